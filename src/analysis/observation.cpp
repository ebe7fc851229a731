#include "analysis/observation.hpp"

#include <fmt/format.h>

#include "analysis/joins.hpp"
#include "analysis/links.hpp"
#include "config/schedule.hpp"

namespace tactus::analysis {
namespace {

using recording::Call;
using recording::Index;
using recording::Recording;

void add_calls(Observation& seen) {
  const Recording& trace = seen.trace;
  const std::vector<std::vector<CallTime>> times = call_times(trace);
  std::vector<std::vector<bool>> sends;
  sends.reserve(trace.threads.size());
  for (const recording::Thread& thread : trace.threads) sends.emplace_back(thread.calls.size());
  for (const recording::Thread& thread : trace.threads) {
    for (const Call& call : thread.calls) {
      if (call.sender) sends[call.sender.thread][call.sender.call] = true;
      seen.first = std::min(seen.first, call.release);
      seen.last = std::max(seen.last, call.end);
    }
  }
  for (const std::vector<recording::CallIndex>& calls : calls_by_callback(trace)) {
    SeenCallback& callback = seen.callbacks.emplace_back();
    for (const auto [thread, call] : calls) {
      callback.calls.push_back({&trace[{thread, call}], times[thread][call], sends[thread][call]});
    }
  }
}

// A trace does not say which pools make up an executor. But each executor has at most one pool of
// a name, so the nth of that name in a process is taken to be of its nth executor.
void add_executors(Observation& seen) {
  const Recording& trace = seen.trace;
  std::vector<Index> processes(trace.pools.size());
  for (const recording::Callback& each : trace.callbacks) {
    if (each.pool != recording::none) processes[each.pool] = each.process;
  }
  std::map<std::pair<Index, std::string>, int> pools_so_far;
  std::map<std::pair<Index, int>, int> numbers;
  std::map<std::string, Id> machines;
  std::map<std::string, int> names;
  for (Id id = 0; id < trace.pools.size(); ++id) {
    const recording::Pool& pool = trace.pools[id];
    const int nth = pools_so_far[{processes[id], pool.name}]++;
    const auto [number, is_new] = numbers.try_emplace({processes[id], nth}, numbers.size());
    seen.executors_of_pools.push_back(number->second);
    Executor& executor = seen.executors[number->second];
    if (is_new) {
      const recording::Process& process = trace.processes[processes[id]];
      const int count = ++names[process.name];
      executor.name = count == 1 ? process.name : fmt::format("{} ({})", process.name, count);
      executor.machine =
          machines.try_emplace(process.origin ? process.origin->boot : "", machines.size())
              .first->second;
    }
    if (pool.name != detail::default_pool) continue;
    executor.threads = std::max<std::size_t>(pool.threads, 1);
    // Any other order has come from a schedule.
    if (pool.order == "fifo") executor.order = pool.order;
  }
  for (Id id = 0; id < seen.callbacks.size(); ++id) {
    const Index pool = trace.callbacks[id].pool;
    if (pool != recording::none) seen.callbacks[id].executor = seen.executors_of_pools[pool];
  }
}

}  // namespace

Observation::Observation(const Recording& its_trace) : trace(its_trace) {
  add_calls(*this);
  add_executors(*this);
  find_joins(*this);
  find_links(*this);
}

std::vector<const SeenCall*> Observation::working_calls(Id sender) const {
  std::vector<const SeenCall*> calls;
  for (const Id id : members(sender)) {
    for (const SeenCall& each : callbacks[id].calls) {
      if (each.works) calls.push_back(&each);
    }
  }
  std::ranges::sort(calls, {},
                    [](const SeenCall* it) { return std::pair(it->call->start, it->call); });
  return calls;
}

Ids Observation::stores_for(Id reader, const Ids& senders) const {
  const recording::Callback& own = trace.callbacks[reader];
  Ids stores;
  for (const Id sender : senders) {
    for (const Id id : callbacks[sender_of(sender)].receivers) {
      const recording::Callback& each = trace.callbacks[id];
      const bool is_beside = each.process == own.process && each.info.node == own.info.node;
      if (is_beside && id != reader && each.info.kind == CallbackKind::subscription) {
        stores.push_back(id);
      }
    }
  }
  return stores;
}

Task Observation::rhythm_of(Calls calls, Ticks period) const {
  std::ranges::sort(calls, {}, &Call::release);
  const auto count = static_cast<Ticks>(calls.size());
  const Ticks span = (last - first).count();
  const Ticks active = (calls.back()->release - calls.front()->release).count();
  // One burst in a long trace is no rate.
  if (period == 0)
    period = std::max<Ticks>(1, active > span / 2 ? active / (count - 1) : span / count);
  Task arrivals{1, period};
  Ticks lead = 0;  // Of a release over the period's grid.
  for (std::size_t i = 1; i < calls.size(); ++i) {
    lead = excess(plus(lead, period), (calls[i]->release - calls[i - 1]->release).count());
    arrivals.jitter = std::max(arrivals.jitter, lead);
  }
  return arrivals;
}

}  // namespace tactus::analysis
