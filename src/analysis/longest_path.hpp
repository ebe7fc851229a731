#pragma once

#include <span>
#include <unordered_map>

#include "analysis/window_work.hpp"

namespace tactus::analysis {

/// Bounds calls that release each other in a pool of m threads, under any order and in linear time
/// (Graham 1969, with groups as in Sobhani et al. 2023).
///
/// Until the last of them ends, one of them waits or runs. Then either its group is in use, or m
/// threads work on something else. So they take at most G + (W - G) / m, where G is the work of
/// their groups and W all work. Both are taken from one window, which is long enough for any path.
class LongestPath {
public:
  LongestPath(const WindowWork& work, Id pool);

  /// From the release of a call of the first stage to the end of the last call that it leads to.
  [[nodiscard]] Ticks of(std::span<const Ids> stages) const;
  [[nodiscard]] Ticks response(Id id) const { return bound(weights_.at(id).own); }
  /// The same as `of`, for all paths that end in this callback.
  [[nodiscard]] Ticks up_to(Id id) const { return bound(weights_.at(id).path); }

private:
  struct Weight {
    Ticks own = 0;   // The G of the callback alone,
    Ticks path = 0;  // and of the heaviest path to it.
  };

  Weight weigh(const WindowWork& work, Id pool, const std::vector<Group>& groups, const Ids& parts);
  [[nodiscard]] Ticks time_for_path(Ticks weight) const;
  [[nodiscard]] Ticks bound(Ticks weight) const;

  Ticks threads_;
  Ticks window_ = 0;
  Ticks all_work_ = 0;
  std::unordered_map<Id, Weight> weights_;
};

}  // namespace tactus::analysis
