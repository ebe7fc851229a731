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

bool compete(const recording::Callback& a, const recording::Callback& b) {
  return a.pool == b.pool || (a.exclusive && a.group == b.group);
}

std::vector<Hop::Obstacle> obstacles_of(const Call& waiting, const Recording& recording) {
  std::map<Index, Hop::Obstacle> by_callback;
  for (const recording::Thread& thread : recording.threads) {
    auto call = std::ranges::lower_bound(thread.calls, waiting.release, {}, &Call::start);
    if (call != thread.calls.begin()) --call;
    for (Duration from = waiting.release; call != thread.calls.end() && call->start < waiting.start;
         ++call) {
      const Duration overlap = std::min(call->end, waiting.start) - std::max(call->start, from);
      if (overlap <= Duration::zero() ||
          !compete(recording.callbacks[call->callback], recording.callbacks[waiting.callback])) {
        continue;
      }
      from = call->end;  // Calls within this one have been counted with it.
      Hop::Obstacle& obstacle = by_callback[call->callback];
      obstacle = {call->callback, obstacle.calls + 1,
                  std::min(obstacle.time + overlap, recording::longest_time)};
    }
  }
  std::vector<Hop::Obstacle> obstacles;
  obstacles.reserve(by_callback.size());
  for (const auto& each : by_callback) obstacles.push_back(each.second);
  std::ranges::sort(obstacles, {},
                    [](const auto& each) { return std::pair(-each.time, each.callback); });
  return obstacles;
}

// The steps that led to `last`. Of several branches, the one that caused the next step counts.
std::vector<Hop> hops_to(const Step& last, const std::vector<Step>& steps,
                         const Recording& recording) {
  std::multimap<Index, const Call*> by_stage;
  for (const Step& step : steps) {
    if (step.origin == last.origin) by_stage.emplace(step.stage, &step.call);
  }
  std::vector<Hop> hops;
  const Call* call = &last.call;
  for (Index stage = last.stage; call != nullptr; --stage) {
    hops.push_back({*call, obstacles_of(*call, recording)});
    const Call& next = *std::exchange(call, nullptr);
    const auto fit = [&](const Call* each) {
      return std::tuple(each->callback == next.cause, each->start);
    };
    for (auto [each, end] = by_stage.equal_range(stage - 1); each != end; ++each) {
      if (each->second->start > next.start) continue;
      if (call == nullptr || fit(each->second) > fit(call)) call = each->second;
    }
  }
  std::ranges::reverse(hops);
  return hops;
}

ChainSummary summarise_chain(const recording::Chain& chain, const Recording& recording) {
  std::vector<Duration> latencies;
  const Step* worst = nullptr;
  for (const Step& step : chain.steps) {
    if (step.stage + 1 != chain.stages) continue;
    latencies.push_back(step.call.end - step.origin);
    if (worst == nullptr || latencies.back() > worst->call.end - worst->origin) worst = &step;
  }
  if (worst == nullptr) return {};
  return {distribution_of(std::move(latencies), chain.deadline), worst->origin,
          hops_to(*worst, chain.steps, recording)};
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
  Distribution result{
      .count = times.size(), .median = percentile(50), .p99 = percentile(99), .max = times.back()};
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
    summary.chains.push_back(summarise_chain(chain, recording));
  }
  return summary;
}

}  // namespace tactus::report
