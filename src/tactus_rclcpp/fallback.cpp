// Waitables that announce nothing, and so need a thread in rcl_wait.

#include <condition_variable>
#include <mutex>
#include <span>
#include <thread>

#include "os/thread.hpp"
#include "tactus_rclcpp/release.hpp"
#include "tactus_rclcpp/sources.hpp"

namespace tactus_rclcpp::detail {
namespace {

/// A guard condition accepts only the wait set that it first met, and knows it by its address.
/// So every set is shown at the same address, and a waitable can move between executors.
void add_at_fixed_address(rclcpp::Waitable& waitable, const rcl_wait_set_t& set) {
  static std::mutex mutex;
  static rcl_wait_set_t stand_in;
  const std::lock_guard guard(mutex);
  stand_in = set;
  waitable.add_to_wait_set(stand_in);
}

/// The waitable's own functions are called only in runs, and so under the rules of its group.
/// Between runs a thread waits on the set that the last run filled, and asks for the next run.
class FallbackSource final : public Source {
public:
  FallbackSource(const rclcpp::Waitable::SharedPtr& waitable, SourceTraits its_traits,
                 const Home& home)
      : Source(std::move(its_traits)), waitable_(waitable), set_(home.context, {.guards = 1}) {
    const bool is_made =
        set_ && rcl_guard_condition_init(&interrupt_, home.context.get(),
                                         rcl_guard_condition_get_default_options()) == RCL_RET_OK;
    if (!is_made && rcl_context_is_valid(home.context.get())) check(RCL_RET_ERROR, "no guard");
    closed_ = !is_made;
  }
  ~FallbackSource() override {
    if (rcl_guard_condition_fini(&interrupt_) != RCL_RET_OK) rcl_reset_error();
  }

  void connect(const PortPtr& port) override {
    const std::lock_guard guard(mutex_);
    port_ = port;
    port->release_if_idle();
  }

  void disconnect() override {
    std::unique_lock lock(mutex_);
    closed_ = true;
    recall_watcher(lock);
    const auto held = std::move(held_);
    // Waiting has used up these triggers, and the next executor needs them.
    for (const auto* guard : std::span(set_.set.guard_conditions,
                                       held != nullptr ? set_.set.size_of_guard_conditions : 0)) {
      if (guard != nullptr) trigger(*const_cast<rcl_guard_condition_t*>(guard));
    }
    changed_.notify_all();
    lock.unlock();
    if (watcher_.joinable()) watcher_.join();
  }

  bool run() override {
    rclcpp::Waitable::SharedPtr waitable;  // Before the lock, so that it is dropped after it.
    std::unique_lock lock(mutex_);
    recall_watcher(lock);
    if (port_ == nullptr || closed_) return false;
    const bool has_results = held_ != nullptr;
    waitable = has_results ? std::move(held_) : waitable_.lock();
    if (waitable.use_count() <= 1) return false;

    if (!(has_results && waitable->is_ready(set_.set)) && !is_ready_now(*waitable)) {
      fill(*waitable);
      watch(waitable);
      return false;
    }
    port_->release_if_idle();
    release::trace_choice();
    const std::shared_ptr<void> data = waitable->take_data();
    lock.unlock();
    port_->allow_overlap();
    waitable->execute(data);
    return true;
  }

private:
  static void trigger(rcl_guard_condition_t& guard) {
    check(rcl_trigger_guard_condition(&guard), "cannot trigger a guard condition");
  }

  void fill(rclcpp::Waitable& waitable) {
    Room room = Room::of(waitable);
    ++room.guards;
    set_.clear(room);
    add_at_fixed_address(waitable, set_.set);
    check(rcl_wait_set_add_guard_condition(&set_.set, &interrupt_, nullptr), "a full wait set");
  }

  bool is_ready_now(rclcpp::Waitable& waitable) {
    fill(waitable);
    set_.wait({});
    return waitable.is_ready(set_.set);
  }

  void watch(const rclcpp::Waitable::SharedPtr& waitable) {
    if (!watcher_.joinable()) watcher_ = std::thread([this] { keep_watch(); });
    held_ = waitable;
    is_watching_ = true;
    changed_.notify_all();
  }

  void recall_watcher(std::unique_lock<std::mutex>& lock) {
    if (!is_watching_) return;
    is_recalled_ = true;
    trigger(interrupt_);
    changed_.notify_all();
    changed_.wait(lock, [&] { return !is_watching_; });
  }

  void keep_watch() {
    tactus::detail::os::set_thread_name("tactus-waitable");
    // The handles must live while we wait, and nothing tells us when their owner lets go.
    constexpr tactus::Duration look_for_owner_every = std::chrono::seconds(1);
    std::unique_lock lock(mutex_);
    for (;;) {
      changed_.wait(lock, [&] { return is_watching_ || closed_; });
      if (!is_watching_) return;
      lock.unlock();
      // If it fails, the run that follows meets the same error, and can report it.
      const rcl_ret_t result = rcl_wait(&set_.set, look_for_owner_every.count());
      if (result != RCL_RET_OK) rcl_reset_error();
      lock.lock();
      // Fast DDS does not let a wait for an event sleep while its subscription holds a message.
      if (result == RCL_RET_TIMEOUT) {
        changed_.wait_for(lock, std::chrono::milliseconds(5), [&] { return is_recalled_; });
      }
      is_watching_ = false;
      if (!std::exchange(is_recalled_, false)) port_->release_if_idle();
      changed_.notify_all();
    }
  }

  const std::weak_ptr<rclcpp::Waitable> waitable_;
  rcl_guard_condition_t interrupt_ = rcl_get_zero_initialized_guard_condition();

  std::mutex mutex_;  // Guards the rest, but the set is the watcher's while it is watching.
  std::condition_variable changed_;
  WaitSet set_;
  PortPtr port_;
  rclcpp::Waitable::SharedPtr held_;  // While the set is watched, or holds its results.
  bool is_watching_ = false;
  bool is_recalled_ = false;
  bool closed_ = false;
  std::thread watcher_;
};

}  // namespace

SourcePtr fallback_source(const rclcpp::Waitable::SharedPtr& waitable, SourceTraits traits,
                          const Home& home) {
  traits.polled = true;
  return std::make_shared<FallbackSource>(waitable, std::move(traits), home);
}

}  // namespace tactus_rclcpp::detail
