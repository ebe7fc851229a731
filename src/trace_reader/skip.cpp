#include "trace_reader/skip.hpp"

#include <algorithm>

namespace tactus::recording {
namespace {

void skip_passes(Duration time, Chain& chain) {
  std::vector<Index> places;
  std::vector<Step> kept;
  for (Step step : chain.steps) {
    const bool lacks_before = step.before != none && places[step.before] == none;
    places.push_back(step.origin < time || lacks_before ? none : static_cast<Index>(kept.size()));
    if (places.back() == none) continue;
    if (step.before != none) step.before = places[step.before];
    step.call.sender = {};
    kept.push_back(step);
  }
  chain.steps = std::move(kept);
}

}  // namespace

void skip_until(Duration time, Recording& recording) {
  recording.skipped = time;
  recording.taken.clear();
  recording.published.clear();
  std::vector<Index> skipped;
  for (Thread& thread : recording.threads) {
    const auto first =
        std::ranges::find_if(thread.calls, [&](const Call& it) { return it.end >= time; });
    skipped.push_back(static_cast<Index>(first - thread.calls.begin()));
    thread.calls.erase(thread.calls.begin(), first);
  }
  for (Thread& thread : recording.threads) {
    for (Call& call : thread.calls) {
      // What it waited behind before that time is gone.
      call.release = std::max(call.release, std::min(time, call.start));
      if (!call.sender) continue;
      if (call.sender.call >= skipped[call.sender.thread]) {
        call.sender.call -= skipped[call.sender.thread];
      } else {
        call.sender = {};
        call.cause = none;
      }
    }
  }
  for (Chain& chain : recording.chains) skip_passes(time, chain);
}

}  // namespace tactus::recording
