#pragma once

#include <atomic>
#include <tactus/time.hpp>
#include <vector>

#include "os/mutex.hpp"

namespace tactus::detail {

/// A clock that shows what it was last told, and zero before that. Any thread may call.
class DrivenClock {
public:
  class Follower {
  public:
    virtual ~Follower() = default;
    /// Is called under the clock's lock.
    virtual void follow(TimePoint before, TimePoint now) = 0;
  };

  [[nodiscard]] TimePoint now() const noexcept { return now_; }
  void set(TimePoint now) {
    const os::Guard guard(mutex_);
    const TimePoint before = now_.exchange(now);
    for (Follower* follower : followers_) follower->follow(before, now);
  }

  /// It is told at once of what has happened since the clock showed `seen`.
  void add(Follower& follower, TimePoint seen) {
    const os::Guard guard(mutex_);
    followers_.push_back(&follower);
    follower.follow(seen, now_);
  }
  void remove(Follower& follower) {
    const os::Guard guard(mutex_);
    std::erase(followers_, &follower);
  }

private:
  os::Mutex mutex_;
  std::atomic<TimePoint> now_{};
  std::vector<Follower*> followers_;
};

}  // namespace tactus::detail
