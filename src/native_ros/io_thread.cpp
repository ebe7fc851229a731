#include "native_ros/io_thread.hpp"

#include <algorithm>

#include "os/clock.hpp"

namespace tactus::ros::detail {

void IoThread::run_due_tasks() {
  for (;;) {
    const os::Guard running(running_);
    os::Lock lock(mutex_);
    if (due_.empty()) return;
    const auto first = std::ranges::min_element(due_, {}, [](auto& each) { return each.second; });
    if (first->second > os::now()) return background_.request(first->second);
    const IoTask& task = *first->first;
    due_.erase(first);
    lock.unlock();
    task.work_();
  }
}

void IoTask::request(TimePoint time) {
  time = std::max(time, os::now());  // So that tasks take turns.
  {
    const os::Guard guard(io_thread_.mutex_);
    if (is_stopped_) return;
    TimePoint& due = io_thread_.due_.try_emplace(this, time).first->second;
    due = std::min(due, time);
  }
  io_thread_.background_.request(time);
}

void IoTask::stop() {
  const os::Guard running(io_thread_.running_);
  const os::Guard guard(io_thread_.mutex_);
  is_stopped_ = true;
  io_thread_.due_.erase(this);
}

}  // namespace tactus::ros::detail
