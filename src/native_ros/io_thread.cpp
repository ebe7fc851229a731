#include "native_ros/io_thread.hpp"

#include <algorithm>

#include "os/clock.hpp"

namespace tactus::ros::detail {

void Courier::run_due_errands() {
  for (;;) {
    const os::Guard running(running_);
    os::Lock lock(mutex_);
    if (due_.empty()) return;
    const auto first = std::ranges::min_element(due_, {}, [](auto& each) { return each.second; });
    if (first->second > os::now()) return chore_.request(first->second);
    const Errand& errand = *first->first;
    due_.erase(first);
    lock.unlock();
    errand.work_();
  }
}

void Errand::request(TimePoint time) {
  time = std::max(time, os::now());  // So that errands take turns.
  {
    const os::Guard guard(courier_.mutex_);
    if (is_stopped_) return;
    TimePoint& due = courier_.due_.try_emplace(this, time).first->second;
    due = std::min(due, time);
  }
  courier_.chore_.request(time);
}

void Errand::stop() {
  const os::Guard running(courier_.running_);
  const os::Guard guard(courier_.mutex_);
  is_stopped_ = true;
  courier_.due_.erase(this);
}

}  // namespace tactus::ros::detail
