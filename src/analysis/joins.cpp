#include "analysis/joins.hpp"

#include <numeric>
#include <set>

namespace tactus::analysis {
namespace {

using recording::Index;
using Node = std::pair<Index, std::string_view>;  // With its process.

// Fewer can fit by chance.
constexpr std::size_t fewest_firings = 3;

Node node_of(const recording::Callback& callback) { return {callback.process, callback.info.node}; }

// By the lowest of each set: the subscriptions of a node that have a receiver in common.
std::map<Id, Ids> senders_alike(const Observation& seen) {
  Ids leaders(seen.callbacks.size());
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader_of = [&](Id id) {
    while (leaders[id] != id) id = leaders[id] = leaders[leaders[id]];
    return id;
  };
  std::set<Id> senders;
  for (const SeenCallback& receiver : seen.callbacks) {
    std::map<Node, Id> first;
    for (const SeenCall& each : receiver.calls) {
      if (!each.call->sender) continue;
      const Id sender = seen.trace[each.call->sender].callback;
      const recording::Callback& its = seen.trace.callbacks[sender];
      if (its.info.kind != CallbackKind::subscription) continue;
      senders.insert(sender);
      const Id one = leader_of(first.try_emplace(node_of(its), sender).first->second);
      const Id other = leader_of(sender);
      leaders[std::max(one, other)] = std::min(one, other);
    }
  }
  std::map<Id, Ids> sets;
  for (const Id sender : senders) sets[leader_of(sender)].push_back(sender);
  return sets;
}

// Replays the calls. A set can be complete without a sign, if the message was overwritten or the
// stamps did not match; the length of the call tells those two apart.
bool try_join(const Ids& members, Observation& seen) {
  std::vector<SeenCall*> calls;
  Ticks shortest_firing = unbounded;
  for (const Id member : members) {
    for (SeenCall& each : seen.callbacks[member].calls) {
      calls.push_back(&each);
      if (each.sends) shortest_firing = std::min(shortest_firing, each.time.own);
    }
  }
  // Calls without work can share an instant with the one that fires after them.
  std::ranges::sort(calls, {}, [](const SeenCall* each) {
    return std::tuple(each->call->start, each->call->end, each->call);
  });
  std::set<Index> stored;
  std::vector<SeenCall*> firings;
  for (SeenCall* each : calls) {
    stored.insert(each->call->callback);
    const bool is_complete = stored.size() == members.size();
    // Messages may have been stored before the trace began.
    if (each->sends && !is_complete && !firings.empty()) return false;
    if (!each->sends && (!is_complete || each->time.own < shortest_firing / 2)) continue;
    firings.push_back(each);
    stored.clear();
  }
  if (firings.size() < fewest_firings) return false;
  for (SeenCall* each : calls) each->works = false;
  for (SeenCall* each : firings) each->works = true;
  for (const Id member : members) seen.callbacks[member].join = seen.joins.size();
  seen.joins.push_back(members);
  return true;
}

// A selector picks all subscriptions of a node to one topic, and at most one is an input of a join.
bool repeats_a_topic(const std::set<Id>& members, const Observation& seen) {
  std::set<std::string_view> topics;
  for (const Id id : members) topics.insert(seen.trace.callbacks[id].info.name);
  return topics.size() < members.size();
}

}  // namespace

void find_joins(Observation& seen) {
  // An input whose message always comes first never sends. Only a chain tells that it belongs.
  std::map<std::tuple<Node, Index, Index>, Ids> silent;  // By node, chain and stage.
  for (Id id = 0; id < seen.callbacks.size(); ++id) {
    const recording::Callback& callback = seen.trace.callbacks[id];
    const std::vector<SeenCall>& calls = seen.callbacks[id].calls;
    if (callback.info.kind != CallbackKind::subscription || calls.size() < fewest_firings) continue;
    if (std::ranges::any_of(calls, &SeenCall::sends)) continue;
    for (const auto [chain, stage] : callback.links) {
      silent[{node_of(callback), chain, stage}].push_back(id);
    }
  }
  for (const auto& [leader, senders] : senders_alike(seen)) {
    std::set<Id> all(senders.begin(), senders.end());
    for (const Id sender : senders) {
      const recording::Callback& callback = seen.trace.callbacks[sender];
      for (const auto [chain, stage] : callback.links) {
        const auto found = silent.extract({node_of(callback), chain, stage});
        if (!found.empty()) all.insert(found.mapped().begin(), found.mapped().end());
      }
    }
    std::erase_if(all, [&](Id id) { return seen.callbacks[id].join != none; });
    const bool has_more = all.size() > senders.size() && !repeats_a_topic(all, seen);
    if (has_more && try_join({all.begin(), all.end()}, seen)) continue;
    if (senders.size() > 1) try_join(senders, seen);
  }
}

}  // namespace tactus::analysis
