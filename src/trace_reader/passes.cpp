#include "trace_reader/passes.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace tactus::recording {
namespace {

/// The steps of one stage.
struct Stage {
  using Node = std::pair<Index, std::string_view>;  // With its process.

  std::map<CallIndex, Index> by_call;
  std::map<Node, std::set<Index>> by_node;  ///< The callbacks that have a step.
};

bool may_read_stored(const Callback& callback) {
  using enum CallbackKind;
  const CallbackKind kind = callback.info.kind;
  return kind == timer || kind == task || kind == subscription;
}

class Linker {
public:
  Linker(const Recording& recording, const std::vector<std::vector<CallIndex>>& calls)
      : recording_(recording), calls_(calls) {}

  void add_stage(Index number, const std::vector<Index>& members) {
    before_ = std::exchange(stage_, {});
    number_ = number;
    std::vector<Index> readers;
    for (const Index member : members) {
      const std::size_t earlier = steps.size();
      continue_from_senders(member);
      if (steps.size() == earlier && may_read_stored(recording_.callbacks[member])) {
        readers.push_back(member);
      }
    }
    // A stage that is a whole node holds both the subscription that stores and the timer that
    // reads.
    const auto received = stage_.by_node;
    for (const Index member : readers) {
      const Stage::Node node = node_of(member);
      if (before_.by_node.contains(node)) {
        continue_from_stored(member, before_.by_node.at(node), before_);
      } else if (received.contains(node)) {
        continue_from_stored(member, received.at(node), stage_);
      }
    }
  }

  std::vector<Step> steps;

private:
  void continue_from_senders(Index callback) {
    for (const CallIndex call : calls_[callback]) {
      const auto sent_by = before_.by_call.find(recording_[call].sender);
      if (number_ == 0) add(call, none);
      if (sent_by != before_.by_call.end()) add(call, sent_by->second);
    }
  }

  // As in an executor, a call continues the pass of the call that started last before its release,
  // and a callback continues each pass once. A call without a pass overwrites the data too.
  void continue_from_stored(Index callback, const std::set<Index>& writers, const Stage& stage) {
    const auto start_of = [this](CallIndex call) { return recording_[call].start; };
    std::vector<CallIndex> stores;
    for (const Index writer : writers)
      stores.insert(stores.end(), calls_[writer].begin(), calls_[writer].end());
    std::ranges::sort(stores, {}, [&](CallIndex call) { return std::pair(start_of(call), call); });
    auto unread = stores.begin();
    for (const CallIndex call : calls_[callback]) {
      const auto next = std::ranges::lower_bound(stores, recording_[call].release, {}, start_of);
      if (next <= unread) continue;
      unread = next;
      if (const auto step = stage.by_call.find(next[-1]); step != stage.by_call.end())
        add(call, step->second);
    }
  }

  void add(CallIndex at, Index before) {
    const Call& call = recording_[at];
    // The clocks of two machines can put a call before its sender.
    const Duration origin =
        before == none ? call.release : std::min(steps[before].origin, call.start);
    const auto index = static_cast<Index>(steps.size());
    steps.push_back({call, number_, origin, before});
    stage_.by_call.emplace(at, index);
    stage_.by_node[node_of(call.callback)].insert(call.callback);
  }

  [[nodiscard]] Stage::Node node_of(Index callback) const {
    return {recording_.callbacks[callback].process, recording_.callbacks[callback].info.node};
  }

  const Recording& recording_;
  const std::vector<std::vector<CallIndex>>& calls_;
  Index number_ = 0;
  Stage before_, stage_;
};

}  // namespace

std::vector<Step> linked_steps(const Recording& recording, Index chain,
                               const std::vector<std::vector<CallIndex>>& calls) {
  std::map<Index, std::vector<Index>> members;  // By stage.
  for (Index callback = 0; callback < recording.callbacks.size(); ++callback) {
    const auto& links = recording.callbacks[callback].links;
    const auto link = std::ranges::find(links, chain, &Callback::Link::chain);
    if (link != links.end()) members[link->stage].push_back(callback);
  }
  Linker linker(recording, calls);
  for (Index stage = 0; members.contains(stage); ++stage) linker.add_stage(stage, members[stage]);
  return std::move(linker.steps);
}

}  // namespace tactus::recording
