#pragma once

#include <functional>
#include <list>
#include <tactus/context.hpp>
#include <tactus/time.hpp>

namespace tactus::detail {

/// While it exists, each shutdown calls `wake`, which may only count and wake a thread.
class ShutdownHook {
public:
  explicit ShutdownHook(std::function<void()> wake);
  ~ShutdownHook();
  ShutdownHook(const ShutdownHook&) = delete;

private:
  std::list<std::function<void()>>::iterator entry_;
};

/// `init`, for a program whose signals belong to someone else.
void init_without_signals(int argc, const char* const* argv);

/// Returns false, and at once, on shutdown. In virtual time it moves the clock.
bool sleep_until(TimePoint time);

}  // namespace tactus::detail
