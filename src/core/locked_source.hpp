#pragma once

#include <tactus/detail/source.hpp>

#include "os/mutex.hpp"

namespace tactus::detail {

/// A source whose backlog and sink one lock guards, so that `connect` neither loses an event nor
/// reports one twice. Any thread may call. The lock comes before those of sinks.
class LockedSource : public Source {
public:
  /// Without `shared_mutex` the source has a lock of its own.
  explicit LockedSource(SourceTraits its_traits, os::Mutex* shared_mutex = nullptr)
      : Source(std::move(its_traits)),
        mutex_(shared_mutex != nullptr ? *shared_mutex : own_mutex_) {}

  void connect(const std::shared_ptr<EventSink>& sink) override {
    const os::Guard guard(mutex_);
    sink_ = sink;
    report_backlog();
  }
  void disconnect() final {
    const os::Guard guard(mutex_);
    sink_ = nullptr;
  }

protected:
  /// Tells the new `sink_` of what is waiting. It is called under `mutex_`.
  virtual void report_backlog() {}

  os::Mutex& mutex_;
  std::shared_ptr<EventSink> sink_;  ///< Null while the source is disconnected.

private:
  os::Mutex own_mutex_;
};

}  // namespace tactus::detail
