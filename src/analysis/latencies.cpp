#include "analysis/latencies.hpp"

#include <fmt/format.h>

#include <unordered_map>
#include <unordered_set>

#include "analysis/chain_formulas.hpp"
#include "analysis/reasons.hpp"

namespace tactus::analysis {
namespace {

constexpr Ticks no_way = -1;  // Less than any time, so that the longest way ignores it.

Ticks then(Ticks way, Ticks more) { return way == no_way ? no_way : plus(way, more); }

// Stages that release each other at once in one pool, which can take less than their sum.
struct Stretch {
  Id pool = none;
  Ticks sum = 0;
  std::vector<Ids> stages{};

  [[nodiscard]] Ticks bound(const Responses& responses) const {
    return pool == none || stages.size() < 2 ? sum : std::min(sum, responses.of(stages));
  }
};

Stretch stretch_of(const Ids& stage, bool from_start, const Responses& responses) {
  Stretch stretch{responses.model.callbacks[stage[0]].pool, 0, {stage}};
  for (const Id id : stage) {
    const Callback& callback = responses.model.callbacks[id];
    const Contention& contention = responses.contention[callback.pool];
    const bool only_runs =
        from_start && callback.hold == 0 && !contention.cores && !contention.reserved;
    stretch.sum = std::max(stretch.sum, only_runs ? callback.cost : responses.of(id));
    if (callback.pool != stretch.pool) stretch.pool = none;
  }
  return stretch;
}

}  // namespace

/// How long data takes from the end of a call of one stage until a later callback has it.
class Latencies::Handover {
public:
  /// `pure`: each call of the senders is part of a pass.
  Handover(const Latencies& all, const Ids& senders, bool pure)
      : all_(all), model_(all.model_), senders_(senders.begin(), senders.end()), pure_(pure) {}

  /// Until the release of the call that takes it up, or as if until then; or `no_way`.
  Ticks to(Id id) {
    const Callback& callback = model_.callbacks[id];
    const Ticks next_call = excess(all_.to_next_end_[id], all_.responses_.of(id));
    Ticks longest = no_way;
    for (const Id topic : callback.triggers) {
      const bool at_once = callback.condition == Condition::any;
      longest = std::max(longest, then(out_of(topic), at_once ? 0 : next_call));
    }
    for (const Id source : callback.reads) {
      Ticks stay = callback.join == none ? next_call : unbounded;
      if (!model_.is_gate(source)) stay = std::min(stay, all_.to_next_end_[source]);
      longest = std::max(longest, then(into(source), stay));
    }
    if (callback.join != none) longest = std::max(longest, out_of(callback.join));
    return longest;
  }

  /// Until the join that it is stored in has fired, or `no_way` if that has none of the senders.
  Ticks out_of(Id id) {
    if (!model_.is_gate(id)) {
      if (!senders_.contains(id)) return no_way;
      return excess(all_.responses_.output_delay(id), all_.responses_.of(id));
    }
    if (const auto known = ways_.find(id); known != ways_.end()) return known->second;
    Ticks longest = no_way;
    for (const Id input : model_.inputs(id)) longest = std::max(longest, out_of(input));
    return ways_[id] = model_.gate(id).is_join ? then(longest, stay_in(id))
                                               : then(longest, model_.gate(id).transport);
  }

  /// Whether each release of a callback, or each output of a gate, is part of a pass.
  bool feeds_purely(Id id) {
    if (const auto known = purity_.find(id); known != purity_.end()) return known->second;
    const auto is_pure = [&](Id input) {
      return model_.is_gate(input) ? feeds_purely(input) : pure_ && senders_.contains(input);
    };
    const Ids& inputs = model_.inputs(id);
    return purity_[id] = model_.is_gate(id) && model_.gate(id).is_join
                             ? std::ranges::any_of(inputs, is_pure)
                             : !inputs.empty() && std::ranges::all_of(inputs, is_pure);
  }

private:
  // Until a topic has it, or a subscription has stored it.
  Ticks into(Id source) {
    if (model_.is_gate(source)) return out_of(source);
    Ticks longest = senders_.contains(source) ? 0 : no_way;
    for (const Id topic : model_.inputs(source)) {
      longest = std::max(longest, then(out_of(topic), all_.responses_.of(source)));
    }
    return longest;
  }

  // A stored message waits for the other inputs, or until the next one replaces it. Where the
  // chain comes in on every input, a pass counts from the latest, so that wait is no part of it.
  [[nodiscard]] Ticks stay_in(Id join) const {
    Ticks on_chain = 0;
    Ticks off_chain = 0;
    Ticks firing = 0;  // On another thread, it can go on after the message is replaced.
    std::size_t members_on_chain = 0;
    for (const Id member : model_.inputs(join)) {
      Ticks& longest = senders_.contains(member) ? on_chain : off_chain;
      longest = std::max(longest, all_.to_next_end_[member]);
      members_on_chain += senders_.count(member);
      if (!all_.responses_.flow.takes_turns(join))
        firing = std::max(firing, all_.responses_.of(member));
    }
    if (pure_ && members_on_chain == model_.inputs(join).size()) return 0;
    return plus(members_on_chain == 1 ? std::min(on_chain, off_chain) : on_chain, firing);
  }

  const Latencies& all_;
  const Model& model_;
  const std::unordered_set<Id> senders_;
  const bool pure_;
  std::unordered_map<Id, Ticks> ways_;
  std::unordered_map<Id, bool> purity_;
};

Latencies::Latencies(const Responses& responses)
    : responses_(responses),
      model_(responses.model),
      to_next_end_(model_.size(), unbounded),
      to_next_output_(to_next_end_) {
  for (const Id id : responses.flow.order()) {
    Ticks soonest = unbounded;
    Ticks latest = 0;
    for (const Id input : model_.inputs(id)) {
      soonest = std::min(soonest, to_next_output_[input]);
      latest = std::max(latest, to_next_output_[input]);
    }
    if (model_.is_gate(id)) {
      const Gate& gate = model_.gate(id);
      if (gate.outputs_vary) continue;
      to_next_output_[id] =
          plus(times(gate.is_join ? latest : soonest, gate.every), gate.transport);
      continue;
    }
    const Callback& callback = model_.callbacks[id];
    Ticks gap = callback.condition == Condition::any ? soonest : latest;
    if (callback.condition == Condition::unknown) gap = unbounded;
    if (callback.arrivals) gap = plus(callback.arrivals->period, callback.offset);
    if (callback.latches && responses.overrunning() != none) gap = unbounded;
    to_next_end_[id] = sampling_delay(gap, responses.of(id));
    to_next_output_[id] = sampling_delay(gap, responses.output_delay(id));
  }
}

Latency Latencies::of(const Chain& chain) const {
  const auto name = [&](Id id) { return to_string(model_.callbacks[id].info); };
  Ticks total = 0;
  Stretch stretch;
  Latency worst_stage{0, ""};
  Ids senders;
  bool pure = true;
  for (std::size_t stage = 0; stage < chain.stages.size(); ++stage) {
    Ids members = chain.stages[stage];
    std::erase_if(members, [&](Id id) { return responses_.flow.rate(id) == 0; });
    if (members.empty())
      return {unbounded, fmt::format("nothing runs in its stage {}; check its path", stage + 1)};

    Handover handover(*this, senders, pure);
    Ticks wait = model_.measured ? measured_wait(chain.handovers[stage]) : stage == 0 ? 0 : no_way;
    for (const Id id : members) {
      if (responses_.of(id) == unbounded) return {unbounded, name(id) + " has no bound"};
      if (model_.callbacks[id].latches && responses_.overrunning() != none) {
        return {unbounded, overrun_text(responses_)};
      }
      if (!model_.measured) wait = std::max(wait, handover.to(id));
      if (wait == unbounded)
        return {unbounded,
                "its data can wait for any time before " + name(id) + "; analyse a trace of it"};
      pure = pure && (stage == 0 || handover.feeds_purely(id));
    }
    if (wait == no_way) {
      return {unbounded,
              fmt::format("no message leads from its stage {} to the next; check its path", stage)};
    }
    const Stretch here = stretch_of(members, stage == 0 && chain.from_start, responses_);
    if (const Ticks share = plus(wait, here.sum); share > worst_stage.time) {
      worst_stage = {share, fmt::format("the step to the end of {} alone can take {}",
                                        name(members[0]), bound_text(share))};
    }
    if (wait == 0 && here.pool == stretch.pool) {
      stretch.sum = plus(stretch.sum, here.sum);
      stretch.stages.push_back(members);
    } else {
      total = plus(total, stretch.bound(responses_), wait);
      stretch = here;
    }
    senders = std::move(members);
  }
  if (senders.empty()) return {unbounded, "it has no stages"};
  total = plus(total, stretch.bound(responses_));
  if (!model_.measured) total = until_the_end(total, chain, senders, pure);
  return {total,
          total == unbounded ? "its data can wait for any time at its end" : worst_stage.note};
}

Ticks Latencies::measured_wait(const MeasuredHandover& handover) const {
  Ticks storing = 0;
  for (const Id id : handover.stores) storing = std::max(storing, responses_.of(id));
  return plus(handover.transport, storing, handover.stored);
}

// A pass that ends in a join ends when that has fired. One that ends at a start ends a cost
// sooner, since `total` also holds if the last call takes its full time.
Ticks Latencies::until_the_end(Ticks total, const Chain& chain, const Ids& last, bool pure) const {
  Handover handover(*this, last, pure);
  Ticks longest = 0;
  for (const Id id : last) {
    const Callback& callback = model_.callbacks[id];
    longest = std::max(longest, callback.join != none
                                    ? plus(total, handover.out_of(callback.join))
                                    : excess(total, chain.to_start ? callback.cost : 0));
  }
  return longest;
}

}  // namespace tactus::analysis
