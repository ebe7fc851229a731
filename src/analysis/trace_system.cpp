#include "analysis/trace_system.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/trace_callbacks.hpp"
#include "analysis/trace_schedule.hpp"
#include "workload/reading.hpp"

namespace tactus::analysis {
namespace {

using workload::CallbackSpec;
using workload::NodeSpec;
using workload::TopicEnd;

/// Adds what the callbacks send and read, and the chains.
class Connections {
public:
  Connections(const Observation& seen, TraceCallbacks& callbacks,
              std::vector<std::string>& warnings)
      : seen_(seen), callbacks_(callbacks), system_(callbacks.system), warnings_(warnings) {}

  void add_all() {
    for (const Id id : callbacks_.ids) add_senders(id);
    add_topics();
    const std::vector<std::vector<Ids>> chains = stages_of_chains(seen_.trace);
    for (std::size_t i = 0; i < chains.size(); ++i) add_chain(seen_.trace.chains[i], chains[i]);
    add_outside();
  }

private:
  struct Receiver {
    Id id;
    const Link* link;
    Ticks every;
    Duration transport;
  };

  CallbackSpec& spec(Id id) { return callbacks_.spec(id); }
  [[nodiscard]] bool is_on_a_chain(Id id) const { return !seen_.trace.callbacks[id].links.empty(); }

  [[nodiscard]] Duration mean_transport(const Link& link) const {
    double sum = 0;
    for (const recording::Call* call : link.calls) {
      if (!call->sender) continue;
      sum += static_cast<double>(
          std::max<Ticks>(0, (call->release - seen_.trace[call->sender].end).count()));
    }
    return Duration(std::llround(sum / static_cast<double>(link.calls.size())));
  }

  // Returns false if a system file cannot say it.
  bool add_link(const Link& link, Id id) {
    if (link.closes_loop || !callbacks_.has(link.sender)) return false;
    const auto share = static_cast<double>(link.calls.size()) / static_cast<double>(link.chances);
    const Ticks every = link.is_regular ? link.every : std::max(1LL, std::llround(1 / share));
    if (spec(id).info.kind == CallbackKind::service) {
      if (every > 1 || spec(link.sender).call) return false;
      for (const Id each : seen_.members(link.sender))
        spec(each).call = TopicEnd{spec(id).info.name};
      return true;
    }
    if (every > 1 && (seen_.callbacks[link.sender].join != none || !is_lasting(link.calls)))
      return false;
    receivers_[{link.sender, spec(id).inputs[0].topic}].push_back(
        {id, &link, every, mean_transport(link)});
    return true;
  }

  // A publisher sends alike to all its receivers. It does as the trace shows for one that is on a
  // chain, if any, and has the least transport; for others on a chain the rest counts as work.
  void add_topics() {
    for (const auto& [key, receivers] : receivers_) {
      const Receiver& first = *std::ranges::min_element(receivers, {}, [&](const Receiver& it) {
        return std::tuple(!is_on_a_chain(it.id), it.every, it.transport);
      });
      const Link& link = *first.link;
      const double per_call = static_cast<double>(link.calls.size()) *
                              static_cast<double>(first.every) / static_cast<double>(link.chances);
      for (const Id id : seen_.members(key.first)) {
        spec(id).publish.insert(spec(id).publish.end(),
                                std::clamp<Ticks>(std::llround(per_call), 1, link.per_call),
                                {.topic = key.second,
                                 .every = static_cast<std::size_t>(first.every),
                                 .transport = first.transport});
      }
      for (const Receiver& each : receivers) {
        if (!is_on_a_chain(each.id)) continue;
        spec(each.id).work += std::max(each.transport - first.transport, Duration::zero());
      }
    }
  }

  void add_senders(Id id) {
    if (spec(id).info.period > Duration::zero()) return;
    Calls& rest = from_outside_[id] = seen_.callbacks[id].without_link;
    for (const Link& link : seen_.callbacks[id].links) {
      if (add_link(link, id)) {
        for (const Id member : seen_.members(link.sender)) feeds_.emplace(member, id);
      } else {
        rest.insert(rest.end(), link.calls.begin(), link.calls.end());
      }
    }
  }

  // Lets a callback that no message of the stage before releases read what that has stored or sent.
  bool let_read(Id reader, const Ids& before) {
    if (spec(reader).info.kind == CallbackKind::task) {
      const TopicEnd topic{callbacks_.own_topic(reader, "read"), 1};
      if (spec(reader).reads.empty()) spec(reader).reads.push_back(topic);
      for (const Id sender : before) {
        for (const Id id : seen_.members(sender)) {
          if (read_by_tasks_.emplace(id, reader).second) spec(id).publish.push_back(topic);
        }
      }
      return true;
    }
    Ids stores = seen_.stores_for(reader, before);
    stores.insert(stores.end(), before.begin(), before.end());
    std::erase_if(stores, [&](Id id) {
      return spec(id).info.kind != CallbackKind::subscription ||
             spec(id).info.node != spec(reader).info.node;
    });
    for (const Id store : stores) {
      const std::string& topic = spec(store).info.name;
      if (std::ranges::count(spec(reader).reads, topic, &TopicEnd::topic) == 0) {
        spec(reader).reads.push_back({topic});
      }
    }
    return !stores.empty();
  }

  // Returns whether data can get from one stage to the next.
  bool connect(const Ids& before, const Ids& stage) {
    const std::set<Id> members(stage.begin(), stage.end());
    std::set<Id> fed;
    for (const Id sender : before) {
      for (auto it = feeds_.lower_bound({sender, 0}); it != feeds_.end() && it->first == sender;
           ++it) {
        if (members.contains(it->second)) fed.insert(it->second);
      }
    }
    bool is_connected = !fed.empty();
    for (const Id id : stage) {
      // Beside others that get messages, it is a branch from elsewhere unless it runs by the clock.
      if (fed.contains(id) || (!fed.empty() && spec(id).info.period == Duration::zero())) continue;
      is_connected = let_read(id, before) || is_connected;
    }
    return is_connected;
  }

  void add_chain(const recording::Chain& recorded, std::vector<Ids> stages) {
    workload::MeasuredChain chain{recorded.name, {}, recorded.deadline};
    std::set<std::string> selectors;
    for (std::size_t stage = 0; stage < stages.size(); ++stage) {
      std::erase_if(stages[stage], [&](Id id) { return !callbacks_.has(id); });
      auto& branches = chain.path.emplace_back();
      for (const Id id : stages[stage]) {
        const Selector selector = selector_of(spec(id).info);
        if (selectors.insert(to_string(selector)).second) branches.push_back(selector);
      }
      if (branches.empty() || (stage > 0 && !connect(stages[stage - 1], stages[stage]))) {
        warnings_.push_back(fmt::format(
            "the system lacks the chain {}, since the trace shows no way to its stage {}",
            recorded.name, stage + 1));
        return;
      }
    }
    if (!stages.empty() && chains_.insert(chain.name).second) system_.chains.push_back(chain);
  }

  // A burst, as at start-up, is no rate.
  [[nodiscard]] bool is_lasting(const Calls& calls) const {
    if (calls.size() < 2) return false;
    const auto [first, last] = std::ranges::minmax(calls, {}, &recording::Call::release);
    return last->release - first->release > (seen_.last - seen_.first) / 4;
  }

  // Messages and requests that no callback of the system sends come from timers, on an executor of
  // their own. A topic gets one, at the rate of the receiver that has had the most.
  void add_outside() {
    std::map<std::pair<bool, std::string>, const Calls*> inputs;
    for (const Id id : callbacks_.ids) {
      const auto calls = from_outside_.find(id);
      if (calls == from_outside_.end() || !is_lasting(calls->second)) continue;
      const bool is_service = spec(id).info.kind == CallbackKind::service;
      const Calls*& most =
          inputs[{is_service, is_service ? spec(id).info.name : spec(id).inputs[0].topic}];
      if (most == nullptr || most->size() < calls->second.size()) most = &calls->second;
    }
    if (inputs.empty()) return;
    const int executor = static_cast<int>(system_.executors.size()) + 1;
    system_.executors[executor].name = "(outside)";
    NodeSpec& node =
        system_.nodes.emplace_back(NodeSpec{callbacks_.free_node_name("/outside"), executor});
    for (const auto& [input, calls] : inputs) {
      const Duration period =
          std::max(Duration(seen_.rhythm_of(*calls, 0).period), workload::shortest_period);
      CallbackSpec timer{.info = {CallbackKind::timer, node.name, "", period},
                         .offset = callbacks_.offset_of(calls->front()->release, period)};
      (input.first ? timer.call.emplace() : timer.publish.emplace_back()).topic = input.second;
      node.callbacks.push_back(std::move(timer));
    }
  }

  const Observation& seen_;
  TraceCallbacks& callbacks_;
  workload::System& system_;
  std::vector<std::string>& warnings_;
  std::map<std::pair<Id, std::string>, std::vector<Receiver>> receivers_;  // By sender and topic.
  std::set<std::pair<Id, Id>> feeds_, read_by_tasks_;  // Senders and their receivers.
  std::map<Id, Calls> from_outside_;
  std::set<std::string> chains_;
};

}  // namespace

workload::System system_of(const Observation& seen, std::vector<std::string>& warnings) {
  TraceCallbacks callbacks(seen);
  Connections(seen, callbacks, warnings).add_all();
  return std::move(callbacks.system);
}

}  // namespace tactus::analysis
