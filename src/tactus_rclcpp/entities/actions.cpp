// Action clients and servers. Each is a few services, clients and subscriptions, and we listen to
// those one by one. A server's own `set_on_ready_callback` starts a thread that can abort the
// process at shutdown, and leaves its services calling freed functions while it is destroyed.
//
// Only rclcpp_action's headers are used, so that a program without actions does not load it.

#include "tactus_rclcpp/entities/sources.hpp"

#ifdef TACTUS_HAS_RCLCPP_ACTION

#include <algorithm>
#include <deque>
#include <rclcpp_action/client.hpp>
#include <rclcpp_action/server.hpp>
#include <rcpputils/scope_exit.hpp>
#include <span>

#include "listening/reader.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

using ClientId = rclcpp_action::ClientBase::EntityType;
using ServerId = rclcpp_action::ServerBase::EntityType;

/// Stands for the owner of a handle that outlives its slot.
struct Everlasting {
  std::shared_ptr<const void> owner = std::make_shared<char>();
};

/// Protected members of ClientBase or ServerBase.
template <class Base>
struct Members : Base {
  static ListenerSlot slot(const WaitablePtr& action, typename Base::EntityType id,
                           RclHandle handle) {
    auto& it = static_cast<Base&>(*action);
    std::recursive_mutex& mutex = it.*&Members::listener_mutex_;
    const std::lock_guard guard(mutex);
    auto& functions = it.*&Members::entity_type_to_on_ready_callback_;
    ListenerSlot slot = slot_for(action, mutex, functions[id], handle);
    slot.function = [&functions, id]() -> auto& { return functions[id]; };
    // A client destroys its rcl handles before its functions, and a server after them.
    slot.handle = [entity = slot.entity] {
      return std::is_same_v<Base, rclcpp_action::ClientBase>
                 ? entity.lock()
                 : os::process_wide<Everlasting>().owner;
    };
    return slot;
  }
};

/// One service, client or subscription of an action.
struct Part {
  std::size_t id;
  RclHandle handle;
  ListenerSlot slot;
  std::size_t depth = unbounded;
  /// rclcpp_action drops or misjudges this part's events unless it has handled that part first.
  std::optional<std::size_t> follows{};

  Part after(auto earlier) && {
    follows = static_cast<std::size_t>(earlier);
    return std::move(*this);
  }
};

/// Serves the parts in rounds, so that none starves another. A round has all that was waiting when
/// it began, in the order of the parts.
class ActionSource final : public Source, public Pollable {
public:
  ActionSource(const WaitablePtr& action, SourceTraits its_traits, NodeInfo node, bool is_client,
               const std::vector<Part>& parts)
      : Source(std::move(its_traits)),
        action_(action),
        node_(std::move(node)),
        is_client_(is_client) {
    for (const Part& part : parts) queues_.emplace_back(part, *this);
  }

  void connect(const SinkPtr& sink) override {
    sink_ = sink;
    const auto action = action_.lock();
    if (action == nullptr) return;
    node_.poller->add(*this);
    for (Queue& queue : queues_) queue.reader.connect(*sink, true);
  }

  void disconnect() override {
    for (Queue& queue : queues_) queue.reader.disconnect();
    node_.poller->remove(*this);
  }

  void poll() override {
    const auto action = action_.lock();
    if (action == nullptr || !node_.has(action_)) return;
    for (Queue& queue : queues_) queue.reader.poll();
    if (has_work()) sink_->release_if_idle();
  }

  bool run() override {
    const auto action = action_.lock();
    if (action == nullptr || !node_.has(action_)) {
      has_spent_events_ = true;
      return false;
    }
    Queue* const queue = choose();
    if (queue == nullptr) return false;
    compat::trace_choice();
    ++queue->running;
    const auto finish = rcpputils::make_scope_exit([&] {
      --queue->running;
      if (is_holding_back_.exchange(false)) sink_->release_if_idle();
    });
    const auto data = queue->reader.take([&] { return action->take_data_by_entity_id(queue->id); });
    queue->holds_until = never;
    has_spent_events_ = has_spent_events_ && has_work();
    if (has_spent_events_) sink_->release_if_idle();
    sink_->allow_overlap();
    try {
      action->execute(data);
    } catch (const rclcpp::exceptions::RCLErrorBase&) {
      queue->reader.note_failed_take();  // rclcpp_action reports a failed take only here.
      throw;
    }
    return true;
  }

private:
  struct Queue {
    Queue(const Part& part, ActionSource& owner)
        : id(part.id),
          follows(part.follows),
          reader(part.handle, part.slot, part.depth, owner.node_.poller, owner) {}
    [[nodiscard]] std::size_t waiting() const { return reader.listener().unserved(); }

    const std::size_t id;
    const std::optional<std::size_t> follows;
    Reader reader;
    std::size_t in_round = 0;
    std::atomic<int> running{0};
    TimePoint holds_until = never;
  };

  [[nodiscard]] bool has_work() const { return std::ranges::any_of(queues_, &Queue::waiting); }

  Queue* choose() {
    if (std::ranges::none_of(queues_, &Queue::in_round)) {
      for (Queue& queue : queues_) queue.in_round = queue.waiting();
    }
    // A client drops feedback that overtakes its goal's response, so that never waits for a round.
    if (is_client_) queues_.front().in_round = queues_.front().waiting();
    for (Queue& queue : queues_) {
      if (queue.in_round == 0) continue;
      if (must_wait(queue)) return nullptr;
      --queue.in_round;
      return &queue;
    }
    return nullptr;
  }

  // In a reentrant group another worker may still be handling the part that `next` follows. That
  // worker gets 10 ms to finish, but no more, since its callback may be waiting for this very
  // event.
  bool must_wait(const Queue& next) {
    if (!next.follows) return false;
    Queue& earlier = *std::ranges::find(queues_, *next.follows, &Queue::id);
    if (earlier.running == 0) return false;
    const TimePoint now = os::now();
    earlier.holds_until = std::min(earlier.holds_until, now + std::chrono::milliseconds(10));
    is_holding_back_ = true;
    if (earlier.running == 0 || now >= earlier.holds_until) return false;
    has_spent_events_ = true;
    node_.poller->request(*this, earlier.holds_until - now);
    return true;
  }

  const std::weak_ptr<rclcpp::Waitable> action_;
  const NodeInfo node_;
  const bool is_client_;
  std::deque<Queue> queues_;  // A run uses their rounds and times only until it allows overlap.
  SinkPtr sink_;
  std::atomic<bool> is_holding_back_{false};
  bool has_spent_events_ = false;  // Runs have ended without a take, so the job has too few events.
};

template <class Base>
Part part_of(const WaitablePtr& action, typename Base::EntityType id, RclHandle handle,
             std::size_t depth = unbounded) {
  return {static_cast<std::size_t>(id), handle, Members<Base>::slot(action, id, handle), depth};
}

const char* name_of(const rcl_client_t* it) { return rcl_client_get_service_name(it); }
const char* name_of(const rcl_service_t* it) { return rcl_service_get_service_name(it); }
const char* name_of(const rcl_subscription_t* it) { return rcl_subscription_get_topic_name(it); }

/// The handles with these last names, in that order; or nothing, if the action has other parts.
template <class Handle, std::size_t size>
auto named(std::span<const Handle*> handles, const std::array<std::string_view, size>& names)
    -> std::optional<std::array<const Handle*, size>> {
  if (handles.size() != size) return std::nullopt;
  std::array<const Handle*, size> found{};
  for (std::size_t i = 0; i < size; ++i) {
    const auto handle = std::ranges::find_if(handles, [&](const Handle* it) {
      return it != nullptr && std::string_view(name_of(it)).ends_with(names[i]);
    });
    if (handle == handles.end()) return std::nullopt;
    found[i] = *handle;
  }
  return found;
}

constexpr std::array<std::string_view, 3> service_names{"/send_goal", "/cancel_goal",
                                                        "/get_result"};
constexpr std::array<std::string_view, 2> topic_names{"/feedback", "/status"};

SourcePtr make_source(const WaitablePtr& action, const char* service, const NodeInfo& node,
                      bool is_client, const std::vector<Part>& parts) {
  SourceTraits traits =
      describe({CallbackKind::waitable, node.name, action_of(service)}, unbounded);
  traits.serial = traits.watched = true;
  return std::make_shared<ActionSource>(action, std::move(traits), node, is_client, parts);
}

WaitableSources client_sources(const WaitablePtr& it, const rcl_wait_set_t& set,
                               const NodeInfo& node) {
  const auto clients = named(std::span(set.clients, set.size_of_clients), service_names);
  const auto topics = named(std::span(set.subscriptions, set.size_of_subscriptions), topic_names);
  if (!clients || !topics) return {};
  const auto [goal, cancel, result] = *clients;
  const auto [feedback, status] = *topics;
  const auto client = [&](ClientId id, const rcl_client_t* handle) {
    return part_of<rclcpp_action::ClientBase>(it, id, handle);
  };
  const auto subscription = [&](ClientId id, const rcl_subscription_t* handle) {
    return part_of<rclcpp_action::ClientBase>(it, id, handle,
                                              depth_of(*rcl_subscription_get_actual_qos(handle)));
  };
  using enum ClientId;
  return {make_source(
      it, name_of(goal), node, true,
      {client(GoalClient, goal), subscription(FeedbackSubscription, feedback).after(GoalClient),
       subscription(StatusSubscription, status), client(CancelClient, cancel),
       client(ResultClient, result).after(FeedbackSubscription)})};
}

WaitableSources server_sources(const WaitablePtr& it, const rcl_wait_set_t& set,
                               const NodeInfo& node) {
  const auto services = named(std::span(set.services, set.size_of_services), service_names);
  if (!services || set.size_of_timers != 1 || set.timers[0] == nullptr) return {};
  const auto [goal, cancel, result] = *services;
  const auto service = [&](ServerId id, const rcl_service_t* handle) {
    return part_of<rclcpp_action::ServerBase>(it, id, handle);
  };
  using enum ServerId;
  // A server sends its response before it has noted the goal.
  return {
      make_source(it, name_of(goal), node, false,
                  {service(GoalService, goal), service(CancelService, cancel).after(GoalService),
                   service(ResultService, result).after(GoalService)}),
      goal_expiry_source(it, *set.timers[0], static_cast<std::size_t>(Expired), node)};
}

}  // namespace

WaitableSources action_sources(const WaitablePtr& waitable, const NodeInfo& node) {
  const rclcpp::Waitable& it = *waitable;
  const std::string_view type = typeid(it).name();
  const bool is_client = type.starts_with("N13rclcpp_action6ClientI");
  if (!is_client && !type.starts_with("N13rclcpp_action6ServerI")) return {};
  WaitSet parts(node.context);
  if (!parts) return {};
  parts.clear(size_of(*waitable));
  waitable->add_to_wait_set(parts.set);
  return (is_client ? client_sources : server_sources)(waitable, parts.set, node);
}

}  // namespace tactus_rclcpp::detail

#else

// Built without rclcpp_action, we serve an action like any waitable of the user's.
tactus_rclcpp::detail::WaitableSources tactus_rclcpp::detail::action_sources(
    const rclcpp::Waitable::SharedPtr& /*waitable*/, const NodeInfo& /*home*/) {
  return {};
}

#endif
