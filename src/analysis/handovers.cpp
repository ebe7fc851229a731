#include "analysis/handovers.hpp"

#include <set>

namespace tactus::analysis {
namespace {

using recording::Call;

Ticks longest_gap(std::vector<Duration> times) {
  std::ranges::sort(times);
  Duration longest{};
  for (std::size_t i = 1; i < times.size(); ++i)
    longest = std::max(longest, times[i] - times[i - 1]);
  return longest.count();
}

// By callback and start: the calls that the trace counts to a pass.
struct Continued {
  Duration since;  // The end of the call before, or else the origin of the pass.
  bool is_linked;
};
using Steps = std::map<std::pair<Id, Duration>, Continued>;

MeasuredHandover measure(const Ids& from, const Ids& to, const Steps& steps,
                         const Observation& seen) {
  const std::set<Id> senders(from.begin(), from.end());
  Calls earlier;
  std::vector<Duration> starts;
  for (const Id id : senders) {
    for (const SeenCall& each : seen.callbacks[id].calls) {
      earlier.push_back(each.call);
      starts.push_back(each.call->start);
    }
  }
  std::ranges::sort(earlier, {},
                    [](const Call* call) { return std::pair(call->start, call->end); });
  const Ticks until_replaced = longest_gap(std::move(starts));

  MeasuredHandover handover;
  for (const Id id : to) {
    std::vector<Duration> releases;
    std::size_t reads = 0;
    auto unread = earlier.begin();
    for (const SeenCall& each : seen.callbacks[id].calls) {
      const Call& call = *each.call;
      releases.push_back(call.release);
      if (senders.contains(call.cause)) {
        unread =
            std::max(unread, std::ranges::upper_bound(earlier, call.release, {}, &Call::start));
        const Duration sent = call.sender ? seen.trace[call.sender].end : call.release;
        handover.transport = std::max(handover.transport, (call.release - sent).count());
        continue;
      }
      // It takes up what the stage before has stored, and each pass only once.
      const auto next = std::ranges::lower_bound(earlier, call.release, {}, &Call::start);
      const Duration last_end = next == earlier.begin() ? -recording::longest_time : next[-1]->end;
      Duration since = call.release;
      if (next > unread) {
        unread = next;
        since = last_end;
        ++reads;
      }
      // An executor also counts passes through a task whose condition did not hold, which leaves no
      // call in the trace.
      if (const auto step = steps.find({id, call.start}); step != steps.end()) {
        const auto [known, is_linked] = step->second;
        since = std::min(since, is_linked ? known : std::max(known, last_end));
      }
      handover.stored = std::max(handover.stored, (call.release - since).count());
    }
    // With another phasing, stored data waits until the next call, or until newer data comes.
    if (reads > 1 && 2 * reads >= std::min(releases.size(), earlier.size())) {
      handover.stored =
          std::max(handover.stored, std::min(longest_gap(std::move(releases)), until_replaced));
    }
    const Ticks period = seen.trace.callbacks[id].info.period.count();
    handover.stored = std::max(handover.stored, period);
    if (reads == 0 && period == 0) continue;
    for (const Id store : seen.stores_for(id, from)) {
      handover.stores.push_back(store);
      for (const Link& link : seen.callbacks[store].links) {
        if (!senders.contains(link.sender) && seen.callbacks[link.sender].join == none) continue;
        handover.transport = std::max(handover.transport, link.transport);
      }
    }
  }
  return handover;
}

}  // namespace

std::vector<MeasuredHandover> measure_handovers(const std::vector<Ids>& stages,
                                                std::span<const recording::Step> steps,
                                                const Observation& seen) {
  Steps by_call;
  for (const recording::Step& step : steps) {
    const bool is_linked = step.before != recording::none;
    by_call[{step.call.callback, step.call.start}] = {
        is_linked ? steps[step.before].call.end : step.origin, is_linked};
  }
  std::vector<MeasuredHandover> handovers(stages.size());
  for (std::size_t stage = 1; stage < stages.size(); ++stage) {
    handovers[stage] = measure(stages[stage - 1], stages[stage], by_call, seen);
  }
  return handovers;
}

}  // namespace tactus::analysis
