#pragma once

#include <span>
#include <unordered_map>

#include "analysis/overtaking.hpp"

namespace tactus::analysis {

/// Bounds a call, or calls that release each other, in a pool of m threads. It follows Sobhani et
/// al. 2023, for this scheduler's orders, and for groups and cores that pools share.
///
/// From the first release to the last end, one of these holds at each instant:
///  1. The call runs, or its exclusive group is in use or kept for another pool.
///  2. All m threads run other calls. No thread sleeps while a call may start.
///  3. A thread of the pool is without a core, so all its cores run other threads.
/// Each is bounded by the work in a window that opens at the first release. If the three together
/// are less than the window, the last call has ended within it.
///
/// In 2, a call that is ranked behind cannot start. It has been carried in from before: at most m
/// each time that the callback becomes ready, and m - 1 if a thread has then just ended a call.
class CarryIn {
public:
  static constexpr int most_steps = 200;

  CarryIn(const WindowWork& work, const std::vector<Due>& dues, Id pool);

  /// One call of each stage, each released by the end of the one before at the latest.
  [[nodiscard]] Ticks of(std::span<const Ids> stages) const;

private:
  class Cases;

  [[nodiscard]] bool is_overloaded(Id id) const;

  const WindowWork& work_;
  const Id pool_;
  const Ticks threads_;
  const Overtaking overtaking_;
  const std::vector<Group> groups_;
  std::unordered_map<Id, std::size_t> group_of_;
};

}  // namespace tactus::analysis
