#pragma once

#include <tactus/time.hpp>

namespace tactus {

/// What happens when a task has not ended by its logical deadline. `Task::on_overrun` is called.
enum class Overrun {
  wait,  ///< The executor's logical time waits for it and then catches up: same data, but late.
  drop,  ///< Its outputs of this period are dropped, and periods that begin meanwhile are skipped.
};

/// Logical execution time (LET): a task's inputs are latched at the start of each period, and its
/// outputs are held until `deadline` after that. An executor's periods all count from one instant.
struct LogicalTime {
  explicit LogicalTime(Duration its_period) : period(its_period), deadline(its_period) {}

  Duration period;
  Duration deadline;         ///< Positive, and at most the period.
  bool hold_outputs = true;  ///< Otherwise only the inputs are latched.
  Overrun overrun = Overrun::wait;
};

}  // namespace tactus
