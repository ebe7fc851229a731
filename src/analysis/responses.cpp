#include "analysis/responses.hpp"

#include <numeric>

#include "analysis/chain_formulas.hpp"
#include "core/job.hpp"

namespace tactus::analysis {
namespace {

constexpr auto most_events_kept = static_cast<Ticks>(detail::Job::most_events_kept);

void tighten(std::vector<Limit>& limits, const std::vector<Limit>& others) {
  for (std::size_t i = 0; i < limits.size(); ++i) {
    if (others[i].time <= limits[i].time) limits[i] = others[i];
  }
}

}  // namespace

Responses::Responses(const Model& its_model)
    : model(its_model),
      contention(find_contention(model)),
      flow(model),
      busy_periods_(model.callbacks.size(), unbounded),
      methods_(model.callbacks.size(), ""),
      busy_(model, flow, times_) {
  for (const Callback& callback : model.callbacks) times_.push_back(callback.cost);
  delays_ = times_;
  for (int pass = 0, risen = 1; risen > 0; ++pass) {
    flow.spread(delays_);
    std::size_t streams = 0;
    for (Id id = 0; id < times_.size(); ++id) streams += flow.releases(id).size();
    const bool in_detail = streams <= most_streams_in_detail && pass < most_passes;
    risen = 0;
    for (Id pool = 0; pool < contention.size(); ++pool) {
      if (raise(pool, in_detail, pass >= 2 * most_passes)) ++risen;
    }
  }
}

bool Responses::raise(Id pool, bool in_detail, bool giving_up) {
  const Ids& members = contention[pool].members;
  const Supply supply = supply_of(model.pools[pool]);
  std::vector<Limit> limits(members.size());
  if (model.pools[pool].threads == 1 && supply.budget > 0 && !members.empty()) {
    limits = limits_by_busy_period(pool);
    if (in_detail && contention[pool].interferers.empty() &&
        std::ranges::all_of(members, [&](Id id) { return keeps_event_order(id); })) {
      tighten(limits, limits_by_order(model, members, flow, times_, supply));
    }
  }
  // Held outputs go out between two calls.
  Ticks pause = 0;
  for (const Id id : members) {
    pause = std::max(pause,
                     contention[pool].undisturbed() ? model.callbacks[id].cost : busy_periods_[id]);
  }
  bool has_risen = false;
  const auto rise = [&](Ticks& value, Ticks to) {
    if (to <= value) return;
    value = giving_up ? unbounded : to;
    has_risen = true;
  };
  for (std::size_t i = 0; i < members.size(); ++i) {
    const Id id = members[i];
    if (flow.rate(id) == 0) continue;
    const Callback& callback = model.callbacks[id];
    if (limits[i].time >= times_[id]) methods_[id] = limits[i].method;
    rise(times_[id], limits[i].time);
    const Ticks held = times_[id] <= callback.hold ? plus(callback.hold, pause) : unbounded;
    rise(delays_[id], callback.hold > 0 ? held : times_[id]);
  }
  return has_risen;
}

std::vector<Limit> Responses::limits_by_busy_period(Id pool) {
  const Ids& members = contention[pool].members;
  const std::string& order = model.pools[pool].order;
  // While a shared group is barred, less urgent calls can start again and again.
  const bool has_levels = order == "priority" && !contention[pool].shares_group;
  const auto level_of = [&](Id id) { return has_levels ? model.callbacks[id].priority : 0; };
  std::map<int, Ticks, std::greater<>> lengths;
  for (const Id id : members) lengths[level_of(id)] = unbounded;
  busy_.choose(model.pools[pool], contention[pool]);
  for (auto& [level, length] : lengths) {
    length = busy_.length(level);
    if (length == unbounded) break;
  }
  std::vector<Limit> limits;
  limits.reserve(members.size());
  for (const Id id : members) {
    busy_periods_[id] = lengths[level_of(id)];
    limits.push_back({busy_periods_[id], "busy period"});
  }
  if (order == "round_robin" && contention[pool].undisturbed() && limits[0].time != unbounded) {
    tighten(limits, limits_by_depth(members));
  }
  return limits;
}

// An event that finds k of its callback's events waiting runs within k + 1 rounds: F10.
std::vector<Limit> Responses::limits_by_depth(const Ids& members) const {
  const auto callback = [&](std::size_t index) -> const Callback& {
    return model.callbacks[members[index]];
  };
  std::vector<std::size_t> turns(members.size());
  std::iota(turns.begin(), turns.end(), 0);
  std::ranges::sort(turns, leads, callback);
  RoundPlace place;
  for (const std::size_t index : turns) place.round = plus(place.round, callback(index).cost);
  std::vector<Limit> limits(members.size());
  for (const std::size_t index : turns) {
    place.cost = callback(index).cost;
    const Ticks backlog = std::min(callback(index).depth, busy_.releases(members[index]));
    if (backlog <= most_events_kept) limits[index] = {subscription_step(place, backlog), "rounds"};
    place.ahead = plus(place.ahead, place.cost);
  }
  return limits;
}

// Events beyond those that a job's ring holds get their place in the order later.
bool Responses::keeps_event_order(Id id) const {
  return std::min(model.callbacks[id].depth, demand(flow.releases(id), times_[id])) <=
         most_events_kept;
}

}  // namespace tactus::analysis
