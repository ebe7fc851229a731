#pragma once

#include <memory>
#include <tactus/time.hpp>

namespace tactus {

namespace detail {
class Simulation;
}

/// The steady clock, or the simulated one while a VirtualTime exists. Any thread may call.
TimePoint now() noexcept;

/// Stands for work: burns so much CPU time or, in virtual time, takes so long.
void consume(Duration work);

/// While it exists, native nodes and executors live on a simulated clock. A spin call runs the
/// real scheduler with simulated workers, each on a core of its own, and jumps over idle time.
/// Only `consume` takes time, and what a callback sends arrives when it has consumed so far.
///
/// Create it before the nodes, destroy it after them, and use Tactus from one thread meanwhile.
class VirtualTime {
public:
  /// Throws std::logic_error if there is one already.
  VirtualTime();
  ~VirtualTime();
  VirtualTime(const VirtualTime&) = delete;
  VirtualTime& operator=(const VirtualTime&) = delete;

  /// Moves the clock on while nothing spins.
  void advance(Duration duration);
  [[nodiscard]] Duration elapsed() const noexcept;

private:
  std::unique_ptr<detail::Simulation> simulation_;
};

}  // namespace tactus
