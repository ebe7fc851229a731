#include "os/background_task.hpp"

#include "os/clock.hpp"
#include "os/thread.hpp"

namespace tactus::detail::os {

BackgroundTask::BackgroundTask(std::string name, std::function<void()> work, const char* loss)
    : name_(std::move(name)), work_(std::move(work)), loss_(loss) {}

void BackgroundTask::prepare() {
  const Guard guard(mutex_);
  if (stopped_ || has_failed_ || thread_.joinable()) return;
  try {
    thread_ = std::thread([this] { thread_main(); });
  } catch (const std::system_error& error) {
    if (loss_ == nullptr) throw;
    has_failed_ = true;
    warn_of_missing_thread(name_, error, loss_);
  }
}

void BackgroundTask::request(TimePoint time) {
  prepare();
  const Guard guard(mutex_);
  if (time >= due_) return;
  due_ = time;
  changed_.notify_all();
}

void BackgroundTask::stop() {
  std::thread ending;
  {
    const Guard guard(mutex_);
    stopped_ = true;
    changed_.notify_all();
    ending.swap(thread_);
  }
  if (ending.joinable()) ending.join();
}

void BackgroundTask::thread_main() {
  set_thread_name(name_);
  if (os_priority_of(current_priority()) > 0) set_priority(0, {.policy = OsPolicy::other});
  Lock lock(mutex_);
  while (!stopped_) {
    if (now() < due_) {
      changed_.wait(lock, due_);
      continue;
    }
    due_ = never;
    const Unlocked unlocked(lock);
    work_();
  }
}

}  // namespace tactus::detail::os
