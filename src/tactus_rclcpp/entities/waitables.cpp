// The user's own waitables. A wait set tells what is ready, as in rclcpp. If the waitable has a
// ready callback, that callback says when to look, and each event that it announces gets a call.

#include <rcpputils/scope_exit.hpp>
#include <rmw/impl/cpp/demangle.hpp>

#include "listening/wait_thread.hpp"
#include "tactus_rclcpp/entities/announcements.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

/// A guard condition accepts only the wait set that it first met, and knows that set by its
/// address. So waitables see every set of ours at the same address, and can move between executors.
void add_at_fixed_address(rclcpp::Waitable& waitable, const rcl_wait_set_t& set) {
  static std::mutex mutex;
  static rcl_wait_set_t fixed;
  const std::lock_guard guard(mutex);
  fixed = set;
  waitable.add_to_wait_set(fixed);
}

/// Calls the waitable's wait-set functions only in runs, and so under the rules of its group.
/// Between runs a WaitThread waits on the set that the last run filled, unless the waitable has
/// announced all its events so far.
class WaitableSource final : public Source, public Pollable {
public:
  /// `announcements` may be null.
  WaitableSource(const WaitablePtr& waitable, SourceTraits its_traits, NodeInfo node,
                 std::shared_ptr<Announcements> announcements)
      : Source(std::move(its_traits)),
        waitable_(waitable),
        node_(std::move(node)),
        announcements_(std::move(announcements)),
        uses_ids_(announcements_ != nullptr),
        has_silent_events_(!uses_ids_) {}

  void connect(const SinkPtr& sink) override {
    sink_ = sink;
    node_.poller->add(*this);
    if (announcements_ != nullptr) announcements_->report_to(sink);
    if (announcements_ == nullptr || node_.group) sink->release_if_idle();
  }

  void disconnect() override {
    node_.poller->remove(*this);
    const WaitablePtr waitable = waitable_.lock();
    if (announcements_ != nullptr) announcements_->stop_reporting_to(sink_, waitable.get());
    is_closed_ = true;
    close_unless_running(waitable);
  }

  // A step of a sequence is not polled without cause, since each event would start a round.
  void poll() override {
    if (announcements_ != nullptr && node_.has(waitable_)) announcements_->report_to(sink_);
    if (node_.group || has_silent_events_ || has_failed_.exchange(false)) {
      sink_->release_if_idle();
    }
  }

  void pause() noexcept override {
    const WaitablePtr waitable = waitable_.lock();
    {
      const std::lock_guard guard(mutex_);
      stop_waiting();
    }
    if (is_closed_) close_unless_running(waitable);
  }

  bool run() override {
    const WaitablePtr waitable = waitable_.lock();
    const auto at_end = rcpputils::make_scope_exit([&] {
      if (is_closed_) close_unless_running(waitable);
    });
    std::unique_lock lock(mutex_);
    stop_waiting();
    if (is_closed_ || waitable.use_count() <= 1 || !set_) return false;
    if (!node_.has(waitable_)) {
      hand_back_triggers();
      return false;
    }
    Data data;
    try {
      is_in_hook_ = true;
      const auto leave = rcpputils::make_scope_exit([this] { is_in_hook_ = false; });
      data = take(*waitable);
      if (!data) start_waiting(waitable);
    } catch (...) {
      has_failed_ = true;
      node_.poller->request(*this, Poller::retry_interval);
      throw;
    }
    if (!data) return false;
    if (node_.group || has_silent_events_) sink_->release_if_idle();
    lock.unlock();
    compat::trace_choice();
    sink_->allow_overlap();
    waitable->execute(std::as_const(*data));
    return true;
  }

private:
  using Data = std::optional<std::shared_ptr<void>>;  // Null is valid data.

  Data take(rclcpp::Waitable& waitable) {
    if (uses_ids_) return take_announced(waitable);
    const bool has_results = ready_ != 0;
    if (!(has_results && waitable.is_ready(set_.set))) {
      look(waitable);
      if (!waitable.is_ready(set_.set)) {
        ready_ = 0;
        return std::nullopt;
      }
    }
    ready_ = 0;
    if (announcements_ != nullptr) announcements_->take();
    return waitable.take_data();
  }

  Data take_announced(rclcpp::Waitable& waitable) {
    if (!announcements_->is_listening()) has_silent_events_ = true;
    const std::size_t announced_handles = announcements_->note_look();
    const bool has_looked = ready_ != 0 || look(waitable);
    const Announcements::Ignored ignored(has_looked ? announcements_.get() : nullptr);
    // A guard condition replays all triggers that had no callback, even if a wait set served them.
    if (std::exchange(is_first_look_, false) && has_looked && ready_ == 0) {
      announcements_->drop_backlog();
    }
    if (ready_ > announced_handles && waitable.is_ready(set_.set)) {
      ready_ = 0;
      may_be_announced_late_ = !announcements_->take();
      if (may_be_announced_late_) has_silent_events_ = true;
      return waitable.take_data();
    }
    const std::size_t ready = std::exchange(ready_, 0);
    std::optional<int> id = announcements_->take(true);
    if (id && std::exchange(may_be_announced_late_, false) && ready == 0) {
      id = announcements_->take(true);
    }
    if (!id) return std::nullopt;
    try {
      return waitable.take_data_by_entity_id(*id);
    } catch (const std::runtime_error& error) {
      if (!compat::is_missing_override(error)) throw;
    }
    uses_ids_ = false;
    has_silent_events_ = true;
    ready_ = ready;
    return take(waitable);
  }

  /// Asks a wait set. Returns false if a waitable that announces its events has nothing for one.
  bool look(rclcpp::Waitable& waitable) {
    ready_ = 0;
    if (!fill(waitable)) return false;
    ready_ = set_.poll();
    return true;
  }

  bool fill(rclcpp::Waitable& waitable) {
    const WaitSetSize size = size_of(waitable);
    if (uses_ids_ && (size == WaitSetSize{} || is_bound_elsewhere_)) return false;
    set_.clear(size);
    const Announcements::Ignored ignored(announcements_.get());
    try {
      add_at_fixed_address(waitable, set_.set);
    } catch (const std::runtime_error& error) {
      is_bound_elsewhere_ = uses_ids_ && compat::is_bound_to_other_wait_set(error);
      if (!is_bound_elsewhere_) throw;
    }
    return !is_bound_elsewhere_;
  }

  void start_waiting(const WaitablePtr& waitable) {
    if (!has_silent_events_ || (node_.group && !node_.poller->may_sleep())) return;
    if (!fill(*waitable) || is_closed_) return;
    if (!thread_.start()) return node_.poller->request(*this, Poller::retry_interval);
    held_ = waitable;
    if (node_.group) node_.poller->pause_after_spin(*this);
  }

  // The caller must have locked the waitable, so that it is not destroyed under our lock.
  void stop_waiting() {
    if (held_ != nullptr) ready_ = thread_.stop();
    held_ = nullptr;
  }

  // A run that is in a function of the waitable closes the source itself when it ends. That
  // function may be the remover, or be blocked on a lock that the remover holds, so this does not
  // wait for it.
  void close_unless_running(const WaitablePtr& waitable) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || is_in_hook_) return;
    stop_waiting();
    if (waitable != nullptr) hand_back_triggers();
    thread_.close();
  }

  // Whoever serves the waitable next needs the triggers that our wait has used up.
  void hand_back_triggers() {
    if (std::exchange(ready_, 0) != 0) set_.restore_triggers();
  }

  const std::weak_ptr<rclcpp::Waitable> waitable_;
  const NodeInfo node_;
  const std::shared_ptr<Announcements> announcements_;
  SinkPtr sink_;

  std::recursive_mutex mutex_;  // Guards the rest. The waitable's functions may remove its node.
  bool uses_ids_;               // Data is taken with `take_data_by_entity_id`.
  std::atomic<bool> has_silent_events_;  // Some events reach only a wait set.
  std::atomic<bool> has_failed_{false};
  bool is_in_hook_ = false;
  bool is_first_look_ = true;
  bool may_be_announced_late_ = false;  // A trigger reaches a wait set before its callback.
  bool is_bound_elsewhere_ = false;     // A guard condition belongs to a stock wait set.
  std::atomic<bool> is_closed_{false};
  WaitSet set_{node_.context};
  std::size_t ready_ = 0;  // Handles that a wait has left in the set, not yet served.
  WaitablePtr held_;       // Keeps the handles alive while the thread waits.
  WaitThread thread_{set_, [this] { sink_->release_if_idle(); }};
};

SourcePtr make_source(const WaitablePtr& waitable, SourceTraits traits, const NodeInfo& node,
                      std::shared_ptr<Announcements> announcements) {
  traits.serial = traits.polled = true;
  if (announcements != nullptr) traits.depth = unbounded;
  return std::make_shared<WaitableSource>(waitable, std::move(traits), node,
                                          std::move(announcements));
}

// No ready callback covers a timer in a wait set. If the waitable throws, its first run will report
// that.
bool may_wait_on_timers(rclcpp::Waitable& waitable) {
  try {
    return waitable.get_number_of_ready_timers() != 0;
  } catch (...) {
    return true;
  }
}

}  // namespace

WaitableSources sources_of(const WaitablePtr& waitable, const NodeInfo& node) {
  if (WaitableSources action = action_sources(waitable, node); action.announced) return action;
  const bool waits_on_timers = may_wait_on_timers(*waitable);
  WaitableSources sources;
  if (!waits_on_timers) {
    for (const auto& timer : compat::timers_of(*waitable)) {
      sources.timers.push_back(source_of(timer, node));
    }
  }
  const bool may_listen = node.uses_ready_callbacks && !waits_on_timers;
  const auto announcements = may_listen ? Announcements::listen_to(waitable) : nullptr;
  (announcements != nullptr ? sources.announced : sources.silent) = make_source(
      waitable, describe({CallbackKind::waitable, node.name, rmw::impl::cpp::demangle(*waitable)}),
      node, announcements);
  return sources;
}

SourcePtr wait_set_source(const WaitablePtr& waitable, SourceTraits traits, const NodeInfo& node) {
  return make_source(waitable, std::move(traits), node, nullptr);
}

}  // namespace tactus_rclcpp::detail
