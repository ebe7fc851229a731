#include "analysis/orders.hpp"

#include "analysis/response_formulas.hpp"

namespace tactus::analysis {
namespace {

// Spares a search that could only run into its limit.
bool overloads(const Task& task, Tasks others) {
  const auto load = [](const Task& each) {
    return static_cast<double>(each.cost) / static_cast<double>(each.period);
  };
  double sum = load(task);
  for (const Task& other : others) sum += load(other);
  return sum > 1 + 1e-12;
}

class Formulas {
public:
  Formulas(const Model& model, const Ids& members, const Flow& flow,
           const std::vector<Ticks>& responses, const std::vector<Due>& dues)
      : model_(model), responses_(responses), due_(dues) {
    for (const Id id : members) {
      for (const Task& each : flow.releases(id)) {
        parts_.push_back({id, {model.callbacks[id].cost, each.period, each.jitter}});
      }
    }
  }

  // The largest bound over the tasks that release a callback; the rest of them are its rivals.
  template <typename Formula>
  [[nodiscard]] Ticks worst(Id id, Formula formula) const {
    Ticks bound = 0;
    for (const Part& part : parts_) {
      if (part.id == id) bound = std::max(bound, formula(part));
    }
    return bound;
  }

  [[nodiscard]] Ticks fifo() const {
    if (parts_.empty()) return 0;
    std::vector<Task> tasks = all_but(parts_[0]);
    if (overloads(parts_[0].task, tasks)) return unbounded;
    tasks.push_back(parts_[0].task);
    return fifo_response(tasks);
  }

  // A callback whose queue is full when its call ends goes behind those that wait. That delays only
  // its own events, so `in_turn` holds for it until its queue has been full once.
  [[nodiscard]] Ticks requeued(Id id, Ticks in_turn) const {
    const Callback& callback = model_.callbacks[id];
    if (in_turn == unbounded) return 0;
    if (callback.has_unseen_events) return any_order(id, {});
    Ticks most_pending = 0;  // At the end of a call, with the event of that call.
    for (const Part& part : parts_) {
      if (part.id == id) most_pending = plus(most_pending, releases(part.task, plus(in_turn, 1)));
    }
    if (most_pending <= callback.depth) return 0;
    // A deep queue can be full at every end, so an event can be put back long after its release.
    if (callback.depth > 1) return any_order(id, {});
    // At depth 1 the event came during the call, so it is put back by at most that call's length.
    if (std::ranges::count(parts_, id, &Part::id) > 1) return plus(in_turn, callback.cost);
    return worst(id, [&](const Part& own) {
      if (in_turn <= excess(own.task.period, own.task.jitter)) return Ticks{0};
      return std::min(requeued_response(own.task, all_but(own)), plus(in_turn, own.task.cost));
    });
  }

  [[nodiscard]] Ticks any_order(Id id, Supply supply) const {
    return worst(id, [&](const Part& own) {
      const std::vector<Task> others = all_but(own);
      return overloads(own.task, others) ? unbounded : polled_response(own.task, others, 0, supply);
    });
  }

  [[nodiscard]] Ticks priority(Id id) const {
    const auto rank = [&](Id each) {
      return std::pair(model_.callbacks[each].priority, model_.callbacks[each].stage);
    };
    return worst(id, [&](const Part& own) {
      std::vector<Task> higher;
      Ticks blocking = 0;
      for (const Part& other : parts_) {
        if (rank(other.id) < rank(id)) {
          blocking = std::max(blocking, other.task.cost);
        } else if (&other != &own) {
          higher.push_back(other.task);
        }
      }
      if (overloads(own.task, higher)) return unbounded;
      return fixed_priority_response(own.task, higher, blocking, TimeModel::dense);
    });
  }

  [[nodiscard]] Ticks rounds(Id id) const {
    if (std::ranges::count(parts_, id, &Part::id) != 1 || model_.callbacks[id].has_unseen_events) {
      return any_order(id, {});
    }
    return worst(id, [&](const Part& own) {
      if (overloads(own.task, all_but(own))) return unbounded;
      std::vector<Rival> rivals;
      for (const Part& other : parts_) {
        if (&other == &own) continue;
        const bool follows = leads(model_.callbacks[id], model_.callbacks[other.id]);
        rivals.push_back({other.task, responses_[other.id], !follows});
      }
      return std::min({round_robin_response(own.task, responses_[id], rivals),
                       busy_window_response(own.task, responses_[id], rivals), any_order(id, {})});
    });
  }

  [[nodiscard]] Ticks edf(Id id) const {
    constexpr Ticks longest = farthest_deadline / 2;
    if (due_.at(id).within > longest) return any_order(id, {});
    return worst(id, [&](const Part& own) {
      std::vector<Task> others;
      for (const Part& other : parts_) {
        if (&other == &own) continue;
        const Due& due = due_.at(other.id);
        Task task = other.task;
        task.deadline = std::min(due.within, farthest_deadline);
        if (due.may_be_sooner && other.id != id) {
          // It can block, and also overtake as soon as it is first among its callback's events.
          others.push_back({task.cost, farthest_deadline, 0, farthest_deadline});
          task.jitter = plus(task.jitter, responses_[other.id]);
          task.deadline = -farthest_deadline;
        }
        others.push_back(task);
      }
      Task task = own.task;
      task.deadline = due_.at(id).within;
      if (overloads(task, others)) return unbounded;
      return std::min(edf_response(task, others, TimeModel::dense), any_order(id, {}));
    });
  }

private:
  struct Part {
    Id id;
    Task task;
  };

  [[nodiscard]] std::vector<Task> all_but(const Part& own) const {
    std::vector<Task> others;
    for (const Part& other : parts_) {
      if (&other != &own) others.push_back(other.task);
    }
    return others;
  }

  const Model& model_;
  const std::vector<Ticks>& responses_;
  const std::vector<Due>& due_;
  std::vector<Part> parts_;
};

}  // namespace

std::vector<Due> find_dues(const Model& model) {
  std::vector<Due> dues(model.callbacks.size());
  for (Id id = 0; id < dues.size(); ++id) dues[id].within = model.callbacks[id].deadline;
  for (const Chain& chain : model.chains) {
    if (!chain.scheduled || chain.deadline == unbounded) continue;
    for (std::size_t stage = 0; stage < chain.stages.size(); ++stage) {
      for (const Id id : chain.stages[stage]) {
        dues[id] = {std::min(dues[id].within, chain.deadline), dues[id].may_be_sooner || stage > 0};
      }
    }
  }
  for (Id id = 0; id < dues.size(); ++id) {
    const Ticks period = model.callbacks[id].info.period.count();
    if (dues[id].within == unbounded && period > 0) dues[id].within = period;
  }
  return dues;
}

std::vector<Limit> limits_by_order(const Model& model, const Ids& members, const Flow& flow,
                                   const std::vector<Ticks>& responses,
                                   const std::vector<Due>& dues, Supply supply) {
  const Formulas formulas(model, members, flow, responses, dues);
  const bool has_core = supply.budget == supply.period;
  const std::string order = has_core ? model.pools[model.callbacks[members[0]].pool].order : "";
  const Ticks in_turn = order == "fifo" ? formulas.fifo() : unbounded;
  const auto limit_of = [&](Id id) -> Limit {
    if (flow.releases(id).empty()) return {};
    if (order == "fifo") return {std::max(in_turn, formulas.requeued(id, in_turn)), "fifo"};
    if (order == "priority") return {formulas.priority(id), "fixed priority"};
    if (order == "edf") return {formulas.edf(id), "edf"};
    if (order == "round_robin") return {formulas.rounds(id), "rounds"};
    return {formulas.any_order(id, supply), "any order"};
  };
  std::vector<Limit> limits(members.size());
  std::ranges::transform(members, limits.begin(), limit_of);
  return limits;
}

}  // namespace tactus::analysis
