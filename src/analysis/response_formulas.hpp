#pragma once

// Published bounds on the time from a release to the end of its call, on threads that do not
// preempt. All but the last are for one thread. Costs are at least 1. Each search takes at most
// Search::most_steps passes over the tasks, and then answers `unbounded`.

#include <vector>

#include "analysis/demand.hpp"

namespace tactus::analysis {

/// Whether a less urgent job can still start at the instant at which a more urgent one arrives.
enum class TimeModel { dense, discrete };

/// F1, fixed priority (Davis et al. 2007). `higher` includes equal priorities; `blocking` is the
/// largest cost among the lower ones.
Ticks fixed_priority_response(const Task& task, Tasks higher, Ticks blocking, TimeModel time);

/// F3, earliest deadline first (Bozhko and Brandenburg 2020).
Ticks edf_response(const Task& task, Tasks others, TimeModel time);

/// F4, first in, first out: one bound for all tasks.
Ticks fifo_response(Tasks tasks);

/// What F4 does not cover: a job that is released during the one before it, and joins the queue
/// only when that ends. 0 if there can be none.
Ticks requeued_response(const Task& task, Tasks others);

/// F5, any order that leaves no work waiting, on a share of a core (Casini et al. 2019).
Ticks polled_response(const Task& task, Tasks others, Ticks blocking, Supply supply);

/// Another callback of an executor that works in rounds.
struct Rival {
  Task task;
  Ticks response = 0;    ///< Its own bound.
  bool may_lead = true;  ///< False if it is known to come later in a round.
};

/// F6, the round-robin bound (Blass et al. 2021). `response` is the task's bound so far: start all
/// at their costs, and recompute them until none changes.
Ticks round_robin_response(const Task& task, Ticks response, std::span<const Rival> rivals);
/// F6, the busy-window bound, which is used in the same way.
Ticks busy_window_response(const Task& task, Ticks response, std::span<const Rival> rivals);

/// Work of which no more than `threads` calls run at once.
struct Share {
  Ticks work = 0;
  Ticks threads = 1;
};
/// For how long `shares` can keep all of so many threads or cores busy: the largest y with
/// threads * y <= the sum of min(work, its threads * y) (Bertogna and Cirinei 2007).
Ticks all_busy_time(std::vector<Share> shares, Ticks threads);

}  // namespace tactus::analysis
