#include "analysis/response_formulas.hpp"

namespace tactus::analysis {
namespace {

Ticks blocking_by(Ticks cost, TimeModel time) {
  return excess(cost, time == TimeModel::discrete ? 1 : 0);
}

// The work of `rivals` if each runs at most `calls(rival)` times.
template <typename Calls>
Ticks work_of(std::span<const Rival> rivals, Calls calls) {
  Ticks sum = 0;
  for (const Rival& rival : rivals) sum = plus(sum, times(rival.task.cost, calls(rival)));
  return sum;
}

Ticks turns(const Rival& rival, Ticks rounds) { return plus(rounds, rival.may_lead ? 1 : 0); }

}  // namespace

Ticks fixed_priority_response(const Task& task, Tasks higher, Ticks blocking, TimeModel time) {
  blocking = blocking_by(blocking, time);
  Search search;
  const Ticks busy =
      search.least(1, [&](Ticks x) { return plus(blocking, demand(task, x), demand(higher, x)); });
  Ticks start = 0;
  const auto response_of = [&](Ticks job) {
    start = search.least(start, [&](Ticks x) {
      return plus(blocking, times(job, task.cost), demand(higher, plus(x, 1)));
    });
    return excess(plus(start, task.cost), excess(times(job, task.period), task.jitter));
  };
  return search.largest(releases(task, busy), [](Ticks job) { return job + 1; }, response_of);
}

Ticks edf_response(const Task& task, Tasks others, TimeModel time) {
  Search search;
  const Ticks busy =
      search.least(1, [&](Ticks x) { return plus(demand(task, x), demand(others, x)); });
  // The bound changes only where the task's deadline passes that of one more job.
  const auto next_offset = [&](Ticks offset) {
    Ticks next = next_release(task, offset);
    for (const Task& other : others) {
      const Ticks lead = task.deadline - other.deadline;
      next = std::min(next, plus(next_release(other, plus(offset, lead)), -lead));
    }
    return next;
  };
  return search.largest(busy, next_offset, [&](Ticks offset) {
    const Ticks deadline = plus(offset, task.deadline);
    Ticks blocking = 0;
    for (const Task& other : others) {
      if (other.deadline > deadline) blocking = std::max(blocking, blocking_by(other.cost, time));
    }
    const Ticks own = excess(demand(task, offset + 1), task.cost - 1);
    const Ticks started = search.least(1, [&](Ticks x) {
      Ticks sum = plus(blocking, own);
      for (const Task& other : others) {
        sum = plus(sum, demand(other, std::min(x, plus(deadline, 1 - other.deadline))));
      }
      return sum;
    });
    return plus(std::max<Ticks>(excess(started, offset), 1), task.cost - 1);
  });
}

Ticks fifo_response(Tasks tasks) {
  Search search;
  const Ticks busy = search.least(1, [&](Ticks x) { return demand(tasks, x); });
  const auto next_offset = [&](Ticks offset) {
    Ticks next = unbounded;
    for (const Task& task : tasks) next = std::min(next, next_release(task, offset));
    return next;
  };
  return search.largest(busy, next_offset,
                        [&](Ticks offset) { return excess(demand(tasks, offset + 1), offset); });
}

Ticks requeued_response(const Task& task, Tasks others) {
  Search search;
  const Ticks busy =
      search.least(1, [&](Ticks x) { return plus(demand(task, x), demand(others, x)); });
  const Ticks gap = excess(task.period, task.jitter);
  const auto next_offset = [&](Ticks offset) {
    Ticks next = unbounded;
    const auto consider = [&](const Task& each, Ticks lead) {
      next = std::min(next, excess(next_release(each, plus(offset, lead)), lead));
    };
    for (const Ticks lead : {Ticks{0}, gap}) {
      consider(task, lead);
      for (const Task& other : others) consider(other, plus(lead, task.cost));
    }
    return next;
  };
  // The job before is released by `offset`, and may itself have joined the queue a call later.
  return search.largest(busy, next_offset, [&](Ticks offset) {
    const Ticks release = plus(offset, gap);
    const Ticks end = plus(demand(task, offset + 1), demand(others, plus(offset, task.cost, 1)));
    if (end < release) return Ticks{0};
    const Ticks queued = std::min(end, plus(release, task.cost));
    return excess(plus(demand(task, plus(release, 1)), demand(others, plus(queued, 1))), release);
  });
}

Ticks polled_response(const Task& task, Tasks others, Ticks blocking, Supply supply) {
  Search search;
  const Ticks busy = search.least(1, [&](Ticks x) {
    return time_for(supply, plus(blocking, demand(task, x), demand(others, x)));
  });
  const auto next_offset = [&](Ticks offset) { return next_release(task, offset); };
  return search.largest(plus(busy, 1), next_offset, [&](Ticks offset) {
    return search.least(1, [&](Ticks response) {
      const Ticks interference = demand(others, plus(offset, excess(response, task.cost), 1));
      const Ticks work = plus(blocking, demand(task, offset + 1), interference);
      return excess(time_for(supply, work), offset);
    });
  });
}

Ticks round_robin_response(const Task& task, Ticks response, std::span<const Rival> rivals) {
  const Ticks rounds = releases(task, response);
  const Ticks started = Search().least(1, [&](Ticks x) {
    const Ticks others = work_of(rivals, [&](const Rival& rival) {
      return std::min(releases(rival.task, plus(x - 1, rival.response)), turns(rival, rounds));
    });
    return plus(1, others, times(task.cost, excess(releases(task, plus(x - 1, response)), 1)));
  });
  return plus(started, task.cost - 1);
}

Ticks busy_window_response(const Task& task, Ticks response, std::span<const Rival> rivals) {
  const Ticks rounds = releases(task, response);
  const auto interference = [&](Ticks window, Ticks offset) {
    return work_of(rivals, [&](const Rival& rival) {
      return std::min(releases(rival.task, window),
                      plus(releases(rival.task, offset), turns(rival, rounds)));
    });
  };
  Search search;
  const Ticks busy =
      search.least(1, [&](Ticks x) { return plus(1, interference(x, x), demand(task, x)); });
  const auto next_offset = [&](Ticks offset) {
    Ticks next = next_release(task, offset);
    for (const Rival& rival : rivals) {
      next = std::min(next, plus(next_release(rival.task, offset - 1), 1));
    }
    return next;
  };
  return search.largest(busy, next_offset, [&](Ticks offset) {
    const Ticks earlier = excess(demand(task, offset + 1), task.cost);
    const Ticks started =
        search.least(1, [&](Ticks x) { return plus(1, interference(x, offset), earlier); });
    return excess(plus(started, task.cost - 1), offset);
  });
}

// If some shares fill their threads all the time, the others have to fill the remaining ones. That
// gives a bound for any choice of shares, and the least for those with the most work a thread.
Ticks all_busy_time(std::vector<Share> shares, Ticks threads) {
  std::erase_if(shares, [](const Share& share) { return share.work == 0 || share.threads == 0; });
  std::ranges::sort(shares, {}, [](const Share& share) {
    return share.work == unbounded ? unbounded : share.work / share.threads;
  });
  Ticks filled = 0;
  for (const Share& share : shares) filled += std::min(share.threads, threads);
  if (filled < threads) return 0;
  Ticks least = unbounded;
  Ticks rest = 0;
  for (const Share& share : shares) {
    filled -= std::min(share.threads, threads);
    rest = plus(rest, share.work);
    if (filled < threads && rest != unbounded) least = std::min(least, rest / (threads - filled));
  }
  return least;
}

}  // namespace tactus::analysis
