#include "report/summary.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace tactus::report {
namespace {

using recording::Call;
using recording::Recording;
using recording::Step;

std::vector<Call> linked_calls_to(const Step& last, const std::vector<Step>& steps) {
  std::vector<Call> calls{last.call};
  for (Index at = last.before; at != recording::none; at = steps[at].before) {
    calls.push_back(steps[at].call);
  }
  std::ranges::reverse(calls);
  return calls;
}

// An executor records only the origin of a pass. Of several branches, the one that caused the next
// step counts.
std::vector<Call> recorded_calls_to(const Step& last, const std::vector<Step>& steps) {
  std::multimap<Index, const Call*> by_stage;
  for (const Step& step : steps) {
    if (step.origin == last.origin) by_stage.emplace(step.stage, &step.call);
  }
  std::vector<Call> calls;
  const Call* call = &last.call;
  for (Index stage = last.stage; call != nullptr; --stage) {
    calls.push_back(*call);
    const Call& next = *std::exchange(call, nullptr);
    const auto fit = [&](const Call* each) {
      return std::tuple(each->callback == next.cause, each->start);
    };
    for (auto [each, end] = by_stage.equal_range(stage - 1); each != end; ++each) {
      if (each->second->start > next.start) continue;
      if (call == nullptr || fit(each->second) > fit(call)) call = each->second;
    }
  }
  std::ranges::reverse(calls);
  return calls;
}

ChainSummary summarise_chain(const recording::Chain& chain) {
  std::vector<Duration> latencies;
  const Step* worst = nullptr;
  for (const Step& step : chain.steps) {
    if (step.stage + 1 != chain.stages) continue;
    latencies.push_back(step.call.end - step.origin);
    if (worst == nullptr || latencies.back() > worst->call.end - worst->origin) worst = &step;
  }
  if (worst == nullptr) return {};
  return {distribution_of(std::move(latencies), chain.deadline), worst->origin,
          (chain.is_linked ? linked_calls_to : recorded_calls_to)(*worst, chain.steps)};
}

CallbackSummary summarise_calls(const std::vector<const Call*>& calls, Duration deadline) {
  if (calls.empty()) return {};
  const auto between = [&](Duration Call::* from, Duration Call::* to) {
    std::vector<Duration> times;
    times.reserve(calls.size());
    for (const Call* call : calls) times.push_back(call->*to - call->*from);
    return times;
  };
  return {distribution_of(between(&Call::release, &Call::start)),
          distribution_of(between(&Call::start, &Call::end)),
          distribution_of(between(&Call::release, &Call::end), deadline),
          *std::ranges::max(calls, {}, [](const Call* call) { return call->end - call->release; })};
}

}  // namespace

Distribution distribution_of(std::vector<Duration> times, Duration deadline) {
  if (times.empty()) return {};
  std::ranges::sort(times);
  const auto percentile = [&](std::size_t share) {
    return times[(times.size() * share - 1) / 100];
  };
  Distribution result{.count = times.size(),
                      .median = percentile(50),
                      .p95 = percentile(95),
                      .p99 = percentile(99),
                      .max = times.back()};
  double sum = 0;
  for (const Duration time : times) {
    const auto value = static_cast<double>(time.count());
    sum += value;
    ++result
          .bins[static_cast<int>(std::log10(std::max(value, 1.0)) * Distribution::bins_per_decade)];
    if (deadline >= Duration::zero() && time > deadline) ++result.misses;
  }
  result.mean = Duration(std::llround(sum / static_cast<double>(times.size())));
  return result;
}

Summary summarise(const Recording& recording) {
  Summary summary;
  std::vector<std::vector<const Call*>> calls(recording.callbacks.size());
  for (const recording::Thread& thread : recording.threads) {
    for (const Call& call : thread.calls) {
      calls[call.callback].push_back(&call);
      if (call.cause != recording::none) ++summary.edges[{call.cause, call.callback}];
    }
  }
  for (std::size_t i = 0; i < calls.size(); ++i) {
    summary.callbacks.push_back(summarise_calls(calls[i], recording.callbacks[i].deadline));
  }
  for (const recording::Chain& chain : recording.chains) {
    summary.chains.push_back(summarise_chain(chain));
  }
  return summary;
}

std::vector<ChainStatistics> chain_statistics(const Recording& recording) {
  std::vector<ChainStatistics> rows;
  rows.reserve(recording.chains.size());
  for (const recording::Chain& chain : recording.chains) {
    const Distribution times = summarise_chain(chain).latency;
    rows.push_back({chain.name,
                    times.count,
                    {times.mean, times.median, times.p95, times.p99, times.max},
                    times.misses});
  }
  return rows;
}

}  // namespace tactus::report
