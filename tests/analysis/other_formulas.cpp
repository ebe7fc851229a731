#include "analysis/other_formulas.hpp"

#include <numeric>

namespace tactus::analysis {
namespace {

// The latest read at or before `time`, in a steady state that has no beginning.
Ticks last_read(const LetTask& task, Ticks time) {
  const Ticks phase = (time - task.offset) % task.period;
  return time - (phase < 0 ? phase + task.period : phase);
}

// The largest `latency(read)` over the reads of `task` in one hyperperiod of `chain`.
template <typename Latency>
Ticks worst_job(std::span<const LetTask> chain, const LetTask& task, Latency latency) {
  Ticks hyperperiod = 1;
  Ticks reach = 0;
  for (const LetTask& each : chain) {
    hyperperiod = times(hyperperiod, each.period / std::gcd(hyperperiod, each.period));
    reach = plus(reach, each.offset, each.period, each.deadline);
    // Below this, the plain arithmetic of the callers cannot overflow.
    if (plus(hyperperiod, reach) > farthest_deadline) return unbounded;
  }
  return Search().largest(
      hyperperiod, [&](Ticks time) { return time + task.period; },
      [&](Ticks time) { return latency(task.offset + time); });
}

}  // namespace

Ticks quick_priority_response(const Task& task, Tasks higher, Ticks blocking) {
  const Ticks response =
      Search().least(1, [&](Ticks x) { return plus(task.cost, blocking, demand(higher, x)); });
  return response <= task.period ? response : unbounded;
}

Ticks prioritised_chain_latency(std::span<const Segment> segments, Ticks period) {
  Search search;
  Ticks sum = 0;
  for (const Segment& segment : segments) {
    sum = plus(sum, search.least(1, [&](Ticks x) {
      return plus(segment.blocking, segment.cost, demand(segment.higher, x));
    }));
  }
  return sum > period ? plus(sum, period) : sum;
}

Ticks single_executor_reaction(std::span<const RoundStep> chain, Ticks round) {
  Ticks sum = 0;
  for (const RoundStep& step : chain) {
    const Ticks own = step.period > 0 ? excess(plus(step.period, round, round), step.cost) : round;
    sum = plus(sum, own, step.trigger_path);
  }
  return sum;
}

Ticks timer_step(const RoundPlace& place, Ticks period) {
  return plus(place.round, std::max(plus(period, place.ahead), place.cost));
}

Ticks let_data_age(std::span<const LetTask> chain) {
  return worst_job(chain, chain.back(), [&](Ticks last) {
    Ticks read = last;
    for (auto writer = chain.rbegin() + 1; writer != chain.rend(); ++writer) {
      read = last_read(*writer, read - writer->deadline);
    }
    return last + chain.back().deadline - read;
  });
}

Ticks let_reaction_time(std::span<const LetTask> chain) {
  return worst_job(chain, chain.front(), [&](Ticks missed) {
    Ticks ready = missed + 1;
    for (const LetTask& reader : chain) {
      ready = last_read(reader, ready + reader.period - 1) + reader.deadline;
    }
    return ready - missed;
  });
}

}  // namespace tactus::analysis
