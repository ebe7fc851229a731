#pragma once

#include <rcl/timer.h>

#include "listening/listener.hpp"
#include "tactus_rclpy/job.hpp"

namespace tactus_rclpy {

/// A timer. The source does not hold it, so a reset or a jump of its clock only releases an event.
/// The run that follows has the timer, and plans again.
class TimerSource final : public PythonSource, public Pollable {
public:
  /// The timer must be entered until the source has been attached.
  TimerSource(SourceTraits its_traits, py::handle owner, Executor& executor, rcl_timer_t& timer)
      : PythonSource(std::move(its_traits), owner, executor), timer_(timer) {}

  void connect(const SinkPtr& its_sink) override;
  void disconnect() override;
  /// Finds what rcl does not announce: a step of the system clock.
  void poll() override;

  /// If the timer of `handle` is due, tells rcl of the call and returns its times. Plans the next.
  std::optional<rcl_timer_call_info_t> take(py::handle handle);

private:
  rcl_timer_t& timer_;  // Valid while its handle says so.
  std::optional<KeyedListener> resets_;
  std::optional<KeyedListener> jumps_;
};

}  // namespace tactus_rclpy
