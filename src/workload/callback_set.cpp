#include "workload/callback_set.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <tactus/file_error.hpp>
#include <unordered_map>

#include "config/matching.hpp"
#include "util/text.hpp"

namespace tactus::workload {
namespace {

using Role = Link::Role;

// How many publishers each topic has, and how many clients each service.
struct Senders {
  void count(const CallbackSpec& callback) {
    for (const TopicEnd& output : callback.publish) ++of_topic[output.topic];
    if (callback.call) ++of_service[callback.call->topic];
  }
  std::unordered_map<std::string_view, std::uint32_t> of_topic;
  std::unordered_map<std::string_view, std::uint32_t> of_service;
};

void check_patterns(const System& system, const std::vector<std::string>& patterns) {
  if (patterns.empty()) return;
  std::vector<std::string> names;
  names.reserve(system.nodes.size());
  for (const NodeSpec& node : system.nodes) names.push_back(node.name);
  for (const std::string& pattern : patterns) {
    const auto picks = [&](const std::string& name) { return detail::matches(pattern, name); };
    if (std::ranges::any_of(names, picks)) continue;
    throw std::invalid_argument(fmt::format("'{}' matches no node of {}; the nearest are {}",
                                            pattern, system.file,
                                            fmt::join(detail::nearest(pattern, names, 3), ", ")));
  }
}

// Senders are numbered in the order of the whole file, so that every process numbers them alike.
void add_outputs(SyntheticCallback& synthetic, Senders& so_far) {
  const CallbackSpec& spec = synthetic.spec;
  for (const TopicEnd& end : spec.publish) {
    synthetic.outputs.push_back({so_far.of_topic[end.topic]++, end.size});
  }
  if (spec.call)
    synthetic.outputs.push_back({so_far.of_service[spec.call->topic]++, spec.call->size});
  if (spec.info.kind == CallbackKind::service) synthetic.outputs.push_back({0, spec.reply.size});
}

void add_meters(SyntheticCallback& synthetic, Senders& all) {
  const CallbackSpec& spec = synthetic.spec;
  const CallbackInfo& info = spec.info;
  const auto add = [&](const std::string& name, std::size_t senders, bool is_sampled) {
    synthetic.inputs.emplace_back(InputResult{info.node, name, info.kind}, senders, is_sampled);
  };
  if (info.period > Duration::zero()) synthetic.timer.emplace(info);
  for (const TopicEnd& end : spec.inputs) add(end.topic, all.of_topic[end.topic], false);
  if (info.kind == CallbackKind::service) add(info.name, all.of_service[info.name], false);
  if (info.kind == CallbackKind::task) {
    for (const TopicEnd& end : spec.reads) add(end.topic, all.of_topic[end.topic], true);
  }
  if (spec.call) {
    synthetic.replies.emplace(InputResult{info.node, spec.call->topic, CallbackKind::client}, 1,
                              false);
  }
}

Link* link_to(SyntheticCallback& synthetic, std::uint32_t chain) {
  const auto found = std::ranges::find(synthetic.links, chain, &Link::chain);
  return found != synthetic.links.end() ? &*found : nullptr;
}

// Lets the chains of `reader` pass through the subscription that stores a message for it.
void link_store(SyntheticCallback& store, const SyntheticCallback& reader) {
  for (const Link& link : reader.links) {
    if (link.role != Role::on_path || &store == &reader) continue;
    if (Link* known = link_to(store, link.chain)) {
      if (known->stage == link.stage) known->ends_chain = false;
    } else if (link.stage > 0) {
      store.links.push_back({link.meter, link.chain, link.stage - 1, Role::carrier});
    }
  }
}

// Any member may complete a join, and then carries on the chains of all.
void link_partners(const std::vector<SyntheticCallback*>& members) {
  std::map<std::uint32_t, Link> shared;
  for (const SyntheticCallback* member : members) {
    for (const Link& link : member->links) shared.emplace(link.chain, link);
    if (shared.size() > most_chains_per_callback) break;  // Which is refused later.
  }
  for (auto [chain, link] : shared) {
    link.role = Role::partner;
    for (SyntheticCallback* member : members) {
      if (link_to(*member, chain) == nullptr) member->links.push_back(link);
    }
  }
}

// Connects the callbacks of a node that hand messages to each other.
void add_slots(CallbackSet::Node& node) {
  std::unordered_map<std::string_view, SyntheticCallback*> subscriptions;
  std::map<std::string_view, std::vector<SyntheticCallback*>> members;
  for (SyntheticCallback& synthetic : node.callbacks) {
    const CallbackSpec& spec = synthetic.spec;
    if (spec.info.kind == CallbackKind::subscription)
      subscriptions.emplace(spec.info.name, &synthetic);
    if (spec.info.kind != CallbackKind::task) synthetic.slots.resize(spec.reads.size());
    if (spec.join.empty()) continue;
    synthetic.join = &node.joins[spec.join];
    synthetic.join->slots.push_back(&synthetic.slots.emplace_back());
    members[spec.join].push_back(&synthetic);
  }
  for (const auto& each : members) link_partners(each.second);
  for (SyntheticCallback& reader : node.callbacks) {
    if (reader.spec.info.kind == CallbackKind::task) continue;
    for (std::size_t i = 0; i < reader.spec.reads.size(); ++i) {
      SyntheticCallback& store = *subscriptions.at(reader.spec.reads[i].topic);
      store.stores_to.push_back(&reader.slots[i]);
      link_store(store, reader);
    }
  }
}

void prepare(CallbackSet::Node& node, const std::string& file) {
  add_slots(node);
  // In a node's default group nothing overlaps.
  const bool has_groups = std::ranges::any_of(
      node.spec.callbacks, [](const CallbackSpec& spec) { return !spec.group.empty(); });
  for (SyntheticCallback& synthetic : node.callbacks) {
    if (synthetic.links.size() > most_chains_per_callback) {
      throw FileError(
          file, synthetic.spec.line,
          fmt::format("a callback can be on at most {} measured chains", most_chains_per_callback));
    }
    if (has_groups) synthetic.mutex = &node.mutex;
    if (synthetic.join != nullptr) synthetic.slots.back().marks.reserve(synthetic.links.size());
    for (Slot* slot : synthetic.stores_to) slot->marks.reserve(synthetic.links.size());
  }
}

}  // namespace

CallbackSet::CallbackSet(const System& system, Timebase& timebase,
                         const CallbackSetOptions& options) {
  check_patterns(system, options.nodes);
  Schedule paths;
  for (const MeasuredChain& chain : system.chains) {
    paths.chains.push_back({chain.name, chain.path});
    chains_.emplace_back(chain);
  }
  detail::Matcher matcher(std::move(paths));
  Senders all;
  for (const NodeSpec& node : system.nodes) {
    for (const CallbackSpec& callback : node.callbacks) all.count(callback);
  }
  Senders so_far;
  const Duration epoch = timebase.epoch();
  for (const NodeSpec& spec : system.nodes) {
    const auto picks = [&](const std::string& it) { return detail::matches(it, spec.name); };
    if (!options.nodes.empty() && std::ranges::none_of(options.nodes, picks)) {
      for (const CallbackSpec& callback : spec.callbacks) so_far.count(callback);
      continue;
    }
    Node& node = nodes.emplace_back(spec);
    for (const CallbackSpec& callback : spec.callbacks) {
      SyntheticCallback& synthetic = node.callbacks.emplace_back(
          SyntheticCallback{callback, timebase, Work(callback, options.work_scale), epoch});
      add_outputs(synthetic, so_far);
      add_meters(synthetic, all);
      const CallbackInfo* const info = &callback.info;
      const auto configs = matcher.match_rules({&info, 1});
      for (const auto [chain, stage] : configs.front().links) {
        synthetic.links.push_back({&chains_[chain], static_cast<std::uint32_t>(chain),
                                   static_cast<std::uint32_t>(stage), Role::on_path,
                                   stage + 1 == system.chains[chain].path.size()});
      }
    }
    prepare(node, system.file);
  }
}

void CallbackSet::begin(TimePoint start, Duration duration) {
  for (Node& node : nodes) {
    for (SyntheticCallback& synthetic : node.callbacks) {
      if (!synthetic.timer) continue;
      // Logical time begins with a period, not with the wait for one.
      const Duration wait =
          synthetic.spec.let == LogicalTime::none ? synthetic.spec.info.period : Duration{};
      synthetic.timer->expect_first(start + synthetic.epoch + synthetic.spec.offset + wait);
      synthetic.end = detail::os::after(start + synthetic.epoch, duration);
    }
  }
}

Results CallbackSet::results() {
  Results results;
  for (const Node& node : nodes) {
    for (const SyntheticCallback& synthetic : node.callbacks) {
      for (const SyntheticCallback::Output& output : synthetic.outputs)
        results.published += output.sent;
      for (const InputMeter& input : synthetic.inputs) results.inputs.push_back(input.result);
      if (synthetic.replies) results.inputs.push_back(synthetic.replies->result);
      if (synthetic.timer) results.timers.push_back(synthetic.timer->result);
    }
  }
  for (const InputResult& input : results.inputs) results.traffic += input.traffic;
  for (ChainMeter& chain : chains_) results.chains.push_back(chain.result());
  return results;
}

}  // namespace tactus::workload
