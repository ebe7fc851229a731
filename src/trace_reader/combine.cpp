#include "trace_reader/combine.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "trace_reader/passes.hpp"
#include "trace_reader/senders.hpp"

namespace tactus::recording {
namespace {

/// From the first release to the last end of some calls.
struct Activity {
  void add(const Activity& more) {
    from = std::min(from, more.from);
    to = std::max(to, more.to);
  }
  [[nodiscard]] bool is_empty() const { return from > to; }
  [[nodiscard]] bool overlaps(const Activity& other) const {
    return from < other.to && other.from < to;
  }

  Duration from = Duration::max();
  Duration to = Duration::min();
};

std::vector<Activity> activity_by_callback(const Recording& trace) {
  std::vector<Activity> activities(trace.callbacks.size());
  for (const Thread& thread : trace.threads) {
    for (const Call& call : thread.calls) activities[call.callback].add({call.start, call.end});
  }
  return activities;
}

// The system clock can be set at any time, so it only places one machine against another.
void set_starts(std::vector<Recording>& traces) {
  std::map<std::string, Duration> boot_times;
  Duration first = Duration::max();
  for (Recording& trace : traces) {
    Process& process = trace.processes.front();
    if (!process.origin) continue;
    const auto& [boot, steady, system] = *process.origin;
    process.start = boot_times.try_emplace(boot, system - steady).first->second + steady;
    process.start = std::max(process.start, Duration::zero());
    first = std::min(first, process.start);
  }
  for (Recording& trace : traces) {
    Process& process = trace.processes.front();
    if (process.origin) process.start = std::min(process.start - first, longest_time);
  }
}

// Needs the traces in the order of their starts.
std::size_t count_runs(const std::vector<Recording>& traces) {
  std::size_t runs = 0;
  Duration end = Duration::min();
  for (const Recording& trace : traces) {
    Activity all;
    for (const Activity& each : activity_by_callback(trace)) all.add(each);
    if (all.is_empty()) continue;
    const Duration start = trace.processes.front().start;
    if (start > end) ++runs;
    end = std::max(end, start + all.to);
  }
  return runs;
}

std::vector<std::string> notes_on(const std::vector<Recording>& traces) {
  std::vector<std::string> cut_short;
  std::vector<std::string> without_clock;
  std::set<std::string> boots;
  for (const Recording& trace : traces) {
    const std::string name = trace.file.substr(trace.file.rfind('/') + 1);
    if (trace.cut_short) cut_short.push_back(name);
    if (const auto& origin = trace.processes.front().origin) {
      boots.insert(origin->boot);
    } else if (!trace.threads.empty()) {
      without_clock.push_back(name);
    }
  }
  std::vector<std::string> notes;
  const auto list = [&](const char* sentence, std::vector<std::string>& names) {
    constexpr std::size_t most_named = 8;
    if (const std::size_t count = names.size(); count > most_named) {
      names.resize(most_named);
      names.back() = fmt::format("and {} more", count - most_named + 1);
    }
    if (!names.empty()) notes.push_back(fmt::format("{}: {}", sentence, fmt::join(names, ", ")));
  };
  list("these traces were cut short, so their ends are missing", cut_short);
  list("these traces do not say when they began, and are drawn from 0", without_clock);
  if (const std::size_t runs = count_runs(traces); runs > 1) {
    notes.push_back(fmt::format(
        "the traces seem to be of {} runs, one after another, and the figures cover them all",
        runs));
  } else if (boots.size() > 1) {
    notes.push_back(
        fmt::format("the traces are of {} machines, so a latency across them includes "
                    "the difference of their system clocks",
                    boots.size()));
  }
  return notes;
}

/// Adds one trace after another to a recording.
class Combiner {
public:
  void add(Recording trace) {
    process_ = static_cast<Index>(whole.processes.size());
    start_ = whole.processes.emplace_back(std::move(trace.processes.front())).start;
    whole.dropped_messages += trace.dropped_messages;
    const std::vector<Activity> activities = activity_by_callback(trace);
    const auto first_callback = static_cast<Index>(whole.callbacks.size());
    add_callbacks(trace, activities);
    const std::vector<Index> chains = add_chains(trace, activities);
    adopt_callbacks(first_callback, trace, chains);
    for (Thread& thread : trace.threads) {
      thread.process = process_;
      for (Call& call : thread.calls) adopt(call);
      whole.threads.push_back(std::move(thread));
    }
    add_messages(trace.taken, whole.taken);
    add_messages(trace.published, whole.published);
  }

  Recording whole;
  std::vector<std::size_t> executors;  ///< By chain: how many have run a call of it.

private:
  // The nth callback of a name in one pool is the nth of that name in an earlier pool, unless the
  // two were in use at the same time.
  void add_callbacks(const Recording& trace, const std::vector<Activity>& activities) {
    struct Known {
      Index index;
      Activity activity;
    };
    std::map<std::pair<std::string, Index>, std::size_t> seen_in_pool;
    std::map<std::pair<std::string, std::size_t>, std::vector<Known>> known;
    callbacks_.clear();
    for (std::size_t i = 0; i < trace.callbacks.size(); ++i) {
      const Callback& callback = trace.callbacks[i];
      const std::string name = to_string(callback.info);
      std::vector<Known>& alike = known[{name, seen_in_pool[{name, callback.pool}]++}];
      auto same = std::ranges::find_if(
          alike, [&](const Known& it) { return !it.activity.overlaps(activities[i]); });
      if (same == alike.end()) {
        same = alike.insert(same, {static_cast<Index>(whole.callbacks.size()), {}});
        whole.callbacks.emplace_back();
      }
      same->activity.add(activities[i]);
      whole.callbacks[same->index] = callback;
      callbacks_.push_back(same->index);
    }
  }

  // Returns the index in `whole` of each of the trace's chains.
  std::vector<Index> add_chains(const Recording& trace, const std::vector<Activity>& activities) {
    std::vector<bool> has_run(trace.chains.size());
    for (std::size_t i = 0; i < trace.callbacks.size(); ++i) {
      if (activities[i].is_empty()) continue;
      for (const Callback::Link& link : trace.callbacks[i].links) has_run[link.chain] = true;
    }
    std::vector<Index> indexes;
    for (const Chain& copy : trace.chains) {
      const auto [entry, is_new] = chains_.try_emplace({copy.name, copy.stages, copy.deadline},
                                                       static_cast<Index>(whole.chains.size()));
      if (is_new) {
        whole.chains.push_back({copy.name, copy.stages, copy.priority, copy.deadline});
        executors.push_back(0);
      }
      if (has_run[indexes.size()] || !copy.steps.empty()) ++executors[entry->second];
      for (Step step : copy.steps) {
        adopt(step.call);
        step.origin = shifted(step.origin);
        whole.chains[entry->second].steps.push_back(step);
      }
      indexes.push_back(entry->second);
    }
    return indexes;
  }

  // Leaves out the pools that no callback is in any more.
  void adopt_callbacks(Index first, const Recording& trace, const std::vector<Index>& chains) {
    std::map<Index, Index> pools;
    std::map<std::uint64_t, std::uint64_t> groups;
    for (Index i = first; i < whole.callbacks.size(); ++i) {
      Callback& callback = whole.callbacks[i];
      callback.process = process_;
      callback.group = groups.try_emplace(callback.group, i + 1).first->second;
      for (Callback::Link& link : callback.links) link.chain = chains[link.chain];
      if (callback.pool != none) pools.emplace(callback.pool, none);
    }
    for (auto& [own, index] : pools) {
      index = static_cast<Index>(whole.pools.size());
      whole.pools.push_back(trace.pools[own]);
    }
    for (Index i = first; i < whole.callbacks.size(); ++i) {
      if (Index& pool = whole.callbacks[i].pool; pool != none) pool = pools[pool];
    }
  }

  void add_messages(std::vector<Message>& messages, std::vector<Message>& all) const {
    for (Message& message : messages) {
      message.callback = callbacks_[message.callback];
      message.call_start = shifted(message.call_start);
      all.push_back(std::move(message));
    }
  }

  void adopt(Call& call) const {
    for (Duration* time : {&call.release, &call.start, &call.end}) *time = shifted(*time);
    call.callback = callbacks_[call.callback];
    if (call.cause != none) call.cause = callbacks_[call.cause];
  }
  [[nodiscard]] Duration shifted(Duration time) const {
    return std::min(time + start_, longest_time);
  }

  std::map<std::tuple<std::string, Index, Duration>, Index> chains_;
  // Of the trace that is being added.
  Index process_ = 0;
  Duration start_{};
  std::vector<Index> callbacks_;  // The index in `whole` of each.
};

// An executor does not look at a message, so its passes are less exact than the links.
std::vector<bool> chains_with_messages(const Recording& whole) {
  std::vector<bool> has_messages(whole.chains.size());
  if (whole.published.empty()) return has_messages;
  for (const Message& message : whole.taken) {
    for (const Callback::Link& link : whole.callbacks[message.callback].links) {
      if (link.stage > 0) has_messages[link.chain] = true;
    }
  }
  return has_messages;
}

}  // namespace

Recording combine(std::vector<Recording> traces, std::string name) {
  set_starts(traces);
  std::ranges::sort(traces, {}, [](const Recording& it) {
    return std::tie(it.processes.front().start, it.file);
  });
  Combiner combiner;
  Recording& whole = combiner.whole;
  whole.file = std::move(name);
  whole.virtual_time = std::ranges::all_of(traces, &Recording::virtual_time);
  if (traces.size() == 1) {
    whole.cut_short = traces.front().cut_short;
    whole.superseded = traces.front().superseded && traces.front().file == whole.file;
  } else {
    whole.notes = notes_on(traces);
  }
  for (Recording& trace : traces) {
    if (std::string& process = trace.processes.front().name; process.empty()) {
      process = trace.file.substr(trace.file.rfind('/') + 1);
    }
    combiner.add(std::move(trace));
  }

  const std::vector<std::vector<CallIndex>> calls = calls_by_callback(whole);
  find_senders(whole, calls);
  const std::vector<bool> has_messages = chains_with_messages(whole);
  for (Index chain = 0; chain < whole.chains.size(); ++chain) {
    if (combiner.executors[chain] < 2 && !has_messages[chain]) continue;
    whole.chains[chain].steps = linked_steps(whole, chain, calls);
    whole.chains[chain].is_linked = true;
  }
  return std::move(whole);
}

}  // namespace tactus::recording
