#include "analysis/call_times.hpp"

#include <map>

namespace tactus::analysis {
namespace {

using recording::Call;
using recording::CallIndex;
using recording::Index;
using recording::Recording;
using CallIndexes = std::vector<CallIndex>;

/// When all threads of a pool were in calls.
class AllBusy {
public:
  AllBusy(const Recording& trace, const CallIndexes& calls, std::size_t threads) {
    std::vector<std::pair<Duration, int>> changes;
    for (const CallIndex at : calls) {
      changes.emplace_back(trace[at].start, 1);
      changes.emplace_back(trace[at].end, -1);
    }
    std::ranges::sort(changes);
    Ticks running = 0;
    for (const auto& [time, change] : changes) {
      if (running >= static_cast<Ticks>(threads)) {
        spans_.back().to = time;
      }
      running += change;
      if (running >= static_cast<Ticks>(threads)) spans_.push_back({time, time, until(time)});
    }
  }

  [[nodiscard]] Duration between(Duration from, Duration to) const {
    return until(to) - until(from);
  }

private:
  struct Span {
    Duration from, to;
    Duration before;  // The length of all earlier spans.
  };

  [[nodiscard]] Duration until(Duration time) const {
    const auto next = std::ranges::upper_bound(spans_, time, {}, &Span::from);
    if (next == spans_.begin()) return {};
    return next[-1].before + std::min(time, next[-1].to) - next[-1].from;
  }

  std::vector<Span> spans_;
};

/// Of calls that run one after another, calls `visit(call, waiting_since, free_since)`: since when
/// it or a later one has waited, and when the one before it ended.
template <typename Visit>
void visit_in_turn(const Recording& trace, const CallIndexes& calls, Visit visit) {
  Duration waiting_since = Duration::max();
  for (std::size_t i = calls.size(); i-- > 0;) {
    waiting_since = std::min(waiting_since, trace[calls[i]].release);
    visit(calls[i], waiting_since, i > 0 ? trace[calls[i - 1]].end : -recording::longest_time);
  }
}

class Waits {
public:
  explicit Waits(const Recording& trace) : trace_(trace), lacks_calls_(trace.pools.size()) {
    std::map<Index, CallIndexes> by_pool;
    // An exclusive group, or a task of a reentrant one.
    std::map<std::pair<std::uint64_t, Index>, CallIndexes> by_group;
    for (Index thread = 0; thread < trace.threads.size(); ++thread) {
      CallIndexes calls;
      for (Index i = 0; i < trace.threads[thread].calls.size(); ++i) {
        const CallIndex at = calls.emplace_back(CallIndex{thread, i});
        const recording::Callback& callback = trace.callbacks[trace[at].callback];
        if (callback.pool == recording::none) continue;
        if (trace.threads[thread].dropped > 0) lacks_calls_[callback.pool] = true;
        if (threads_of(at) > 1) by_pool[callback.pool].push_back(at);
        if (callback.exclusive || callback.info.kind == CallbackKind::task) {
          by_group[{callback.group, callback.exclusive ? recording::none : trace[at].callback}]
              .push_back(at);
        }
      }
      add_thread(calls);
    }
    for (auto& [group, calls] : by_group) add_group(calls);
    for (const auto& [pool, calls] : by_pool) {
      all_busy_.try_emplace(pool, trace, calls, trace.pools[pool].threads);
    }
  }

  [[nodiscard]] CallTime of(CallIndex at) const {
    const Call& call = trace_[at];
    const Index pool = trace_.callbacks[call.callback].pool;
    Duration most = call.end - call.start;
    Duration own = most;
    // Calls that are missing may have filled the time before it.
    if (threads_of(at) > 0 && !lacks_calls_[pool]) {
      const Ready& ready = ready_[at.thread][at.call];
      const Duration since = std::min(ready.some_call, call.start);
      most = call.end - since;
      if (threads_of(at) > 1) most -= all_busy_.at(pool).between(since, call.start);
      own = call.end - std::min(ready.this_call, call.start);
    }
    return {std::max<Ticks>(1, most.count()), own.count()};
  }

private:
  // Since when a call could have started in its place, if a thread was free.
  struct Ready {
    Duration some_call;
    Duration this_call;
  };

  [[nodiscard]] std::size_t threads_of(CallIndex at) const {
    const Index pool = trace_.callbacks[trace_[at].callback].pool;
    return pool == recording::none ? 0 : trace_.pools[pool].threads;
  }

  void add_thread(const CallIndexes& calls) {
    std::vector<Ready>& ready = ready_.emplace_back(calls.size());
    visit_in_turn(trace_, calls, [&](CallIndex at, Duration waiting_since, Duration free_since) {
      const Duration release = trace_[at].release;
      ready[at.call] = {threads_of(at) == 1 ? std::max(waiting_since, free_since) : release,
                        std::max(release, free_since)};
    });
  }

  void add_group(CallIndexes& calls) {
    std::ranges::sort(
        calls, {}, [&](CallIndex at) { return std::tuple(trace_[at].start, trace_[at].end, at); });
    visit_in_turn(trace_, calls, [&](CallIndex at, Duration waiting_since, Duration free_since) {
      Ready& ready = ready_[at.thread][at.call];
      ready.this_call = std::max(ready.this_call, free_since);
      if (threads_of(at) > 1) ready.some_call = std::max(waiting_since, free_since);
    });
  }

  const Recording& trace_;
  std::vector<bool> lacks_calls_;  // By pool.
  std::vector<std::vector<Ready>> ready_;
  std::map<Index, AllBusy> all_busy_;
};

}  // namespace

std::vector<std::vector<CallTime>> call_times(const Recording& trace) {
  const Waits waits(trace);
  std::vector<std::vector<CallTime>> times(trace.threads.size());
  for (Index thread = 0; thread < times.size(); ++thread) {
    for (Index call = 0; call < trace.threads[thread].calls.size(); ++call) {
      times[thread].push_back(waits.of({thread, call}));
    }
  }
  return times;
}

}  // namespace tactus::analysis
