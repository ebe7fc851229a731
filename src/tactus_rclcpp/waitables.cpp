// Waitables that announce their events: action clients and servers, and the user's own.

#include <algorithm>
#include <map>
#include <optional>
#include <rmw/impl/cpp/demangle.hpp>

#include "os/mutex.hpp"
#include "tactus_rclcpp/release.hpp"
#include "tactus_rclcpp/sources.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace os = tactus::detail::os;
namespace action_client = release::action_client;

enum class Role { action_client, action_server, other };

/// Counts a waitable's events by id, and deals them out in rounds, so that no id starves another.
/// Any thread may call.
class Inbox {
public:
  struct Tray {
    int id = 0;
    std::size_t depth = unbounded;
    bool skips_the_round = false;
    std::size_t waiting = 0;
    std::size_t in_round = 0;
  };

  /// A round goes through the trays in this order. Other ids get one when they first come.
  explicit Inbox(std::vector<Tray> trays) : trays_(std::move(trays)) {}

  void add(std::size_t count, int id) {
    const os::Guard guard(mutex_);
    auto tray = std::ranges::find(trays_, id, &Tray::id);
    if (tray == trays_.end()) tray = trays_.insert(tray, {id});
    count = std::min(std::max<std::size_t>(count, 1), tray->depth - tray->waiting);
    tray->waiting += count;
    if (port_ != nullptr) port_->release(count);
  }

  std::optional<int> take() {
    const os::Guard guard(mutex_);
    if (std::ranges::none_of(trays_, &Tray::in_round)) {
      for (Tray& tray : trays_) tray.in_round = tray.waiting;
    }
    for (Tray& tray : trays_) {
      if ((tray.skips_the_round ? tray.waiting : tray.in_round) == 0) continue;
      --tray.waiting;
      if (tray.in_round != 0) --tray.in_round;
      return tray.id;
    }
    return std::nullopt;
  }

  /// Reports what it holds, and all that comes, to `port`, which may be null. Returns how much.
  std::size_t report_to(PortPtr port) {
    const os::Guard guard(mutex_);
    port_.swap(port);
    std::size_t waiting = 0;
    for (const Tray& tray : trays_) waiting += tray.waiting;
    if (port_ != nullptr) port_->release(waiting);
    return waiting;
  }

private:
  os::Mutex mutex_;
  std::vector<Tray> trays_;
  PortPtr port_;
};

/// Keeps a waitable's inbox between two executors, since no event is announced twice. The
/// waitable's own callback owns it, so it is gone before the address can mean another waitable.
class Parking {
public:
  Parking(const rclcpp::Waitable& waitable, std::shared_ptr<Inbox> its_inbox)
      : inbox(std::move(its_inbox)), waitable_(&waitable) {
    const os::Guard guard(lot().mutex);
    lot().places[waitable_] = this;
  }
  ~Parking() {
    const os::Guard guard(lot().mutex);
    const auto place = lot().places.find(waitable_);
    if (place != lot().places.end() && place->second == this) lot().places.erase(place);
  }
  Parking(const Parking&) = delete;

  static std::shared_ptr<Inbox> find(const rclcpp::Waitable& waitable) {
    const os::Guard guard(lot().mutex);
    const auto place = lot().places.find(&waitable);
    return place != lot().places.end() ? place->second->inbox : nullptr;
  }

  const std::shared_ptr<Inbox> inbox;

private:
  struct Lot {
    os::Mutex mutex;
    std::map<const rclcpp::Waitable*, const Parking*> places;
  };
  static Lot& lot() {
    static auto* const instance = new Lot;  // Waitables may outlive any static.
    return *instance;
  }

  const rclcpp::Waitable* const waitable_;
};

class WaitableSource final : public Source {
public:
  WaitableSource(const rclcpp::Waitable::SharedPtr& waitable, SourceTraits its_traits, Role role,
                 std::shared_ptr<Inbox> inbox)
      : Source(std::move(its_traits)), waitable_(waitable), role_(role), inbox_(std::move(inbox)) {}

  void connect(const PortPtr& port) override {
    port_ = port;
    inbox_->report_to(port);
  }

  void disconnect() override {
    inbox_->report_to(nullptr);
    const auto waitable = waitable_.lock();
    if (waitable == nullptr) return;
    // Fast DDS calls a service's cleared listener if a request arrives meanwhile.
    if (role_ != Role::action_server) {
      try {
        waitable->clear_on_ready_callback();
        if (inbox_->report_to(nullptr) == 0) return;
      } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch)
        // It overrides only the setter, so its callback has to stay.
      }
    }
    waitable->set_on_ready_callback(
        [parking = std::make_shared<Parking>(*waitable, inbox_)](std::size_t count, int id) {
          parking->inbox->add(count, id);
        });
  }

  bool run() override {
    const auto waitable = waitable_.lock();
    const std::optional<int> id = waitable != nullptr ? inbox_->take() : std::nullopt;
    if (!id) return false;
    release::trace_choice();
    const std::shared_ptr<void> data = waitable->take_data_by_entity_id(*id);
    // An action client drops feedback that overtakes the goal's response, or follows its result.
    if (role_ != Role::action_client || *id == action_client::result) port_->allow_overlap();
    waitable->execute(data);
    return true;
  }

private:
  const std::weak_ptr<rclcpp::Waitable> waitable_;
  const Role role_;
  const std::shared_ptr<Inbox> inbox_;
  PortPtr port_;
};

/// What can be learnt of a waitable without linking to the library that defines it.
struct Portrait {
  Role role = Role::other;
  std::string name{};
  std::vector<Inbox::Tray> trays{};
  const rcl_timer_t* expiry_timer = nullptr;
};

std::optional<std::string> action_name(const std::string& goal_service) {
  const std::string_view suffix = "/_action/send_goal";
  if (!goal_service.ends_with(suffix)) return std::nullopt;
  return goal_service.substr(0, goal_service.size() - suffix.size());
}

// An action shows its parts to a wait set. Others are not asked: they might remember the set.
Portrait portrait_of(rclcpp::Waitable& waitable, const Home& home) {
  const Room room = Room::of(waitable);
  const bool like_client = room == Room{.subscriptions = 2, .clients = 3};
  if (like_client || room == Room{.timers = 1, .services = 3}) {
    if (WaitSet scratch(home.context, room); scratch) {
      waitable.add_to_wait_set(scratch.set);
      const auto depth = [&](std::size_t index) {
        return depth_of(*rcl_subscription_get_actual_qos(scratch.set.subscriptions[index]));
      };
      const char* first = like_client ? rcl_client_get_service_name(scratch.set.clients[0])
                                      : rcl_service_get_service_name(scratch.set.services[0]);
      if (const auto name = action_name(first != nullptr ? first : "")) {
        if (!like_client) return {Role::action_server, *name, {}, scratch.set.timers[0]};
        return {Role::action_client,
                *name,
                {{.id = action_client::goal, .skips_the_round = true},
                 {action_client::feedback, depth(0)},
                 {action_client::status, depth(1)},
                 {action_client::cancel},
                 {action_client::result}}};
      }
    }
  }
  return {.name = rmw::impl::cpp::demangle(waitable)};
}

// A waitable that has no events either throws, or does not keep the callback.
bool listen(rclcpp::Waitable& waitable, const std::shared_ptr<Inbox>& inbox) {
  const auto shared = std::make_shared<std::shared_ptr<Inbox>>(inbox);
  try {
    waitable.set_on_ready_callback(
        [shared](std::size_t count, int id) { (*shared)->add(count, id); });
  } catch (const std::exception&) {
    return false;
  }
  return shared.use_count() > 1;
}

}  // namespace

WaitableSources sources_of(const rclcpp::Waitable::SharedPtr& waitable, const Home& home) {
  Portrait portrait = portrait_of(*waitable, home);
  SourceTraits traits =
      tactus::detail::describe({CallbackKind::waitable, home.node, std::move(portrait.name)});
  traits.serial = true;

  std::shared_ptr<Inbox> inbox = Parking::find(*waitable);
  if (inbox == nullptr) inbox = std::make_shared<Inbox>(std::move(portrait.trays));
  const bool has_silent_timers =
      portrait.role == Role::other && waitable->get_number_of_ready_timers() != 0;
  if (has_silent_timers || !listen(*waitable, inbox)) {
    return {nullptr, fallback_source(waitable, std::move(traits), home)};
  }
  traits.depth = unbounded;
  traits.watched = portrait.role != Role::other;
  // One of its callbacks may be waiting for its next reply.
  traits.overlaps_if_stuck = portrait.role == Role::action_client;
  return {std::make_shared<WaitableSource>(waitable, std::move(traits), portrait.role, inbox),
          portrait.expiry_timer != nullptr
              ? goal_expiry_source(waitable, *portrait.expiry_timer, home)
              : nullptr};
}

}  // namespace tactus_rclcpp::detail
