#include "analysis/responses.hpp"

#include <numeric>

#include "analysis/carry_in.hpp"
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
      dues_(find_dues(model)),
      busy_periods_(model.callbacks.size()),
      methods_(model.callbacks.size(), ""),
      paths_(model.pools.size()),
      work_(model, contention, flow, times_),
      busy_(work_) {
  for (const Callback& callback : model.callbacks) times_.push_back(callback.cost);
  delays_ = times_;
  stretches_.resize(times_.size());
  for (int pass = 0, risen = 1; risen > 0; ++pass) {
    flow.set_lag(find_lag());
    flow.spread(delays_, stretches_);
    if (pass == 0) choose_detail();
    work_.update(is_small_);
    risen = 0;
    for (Id pool = 0; pool < contention.size(); ++pool) {
      if (raise(pool, pass)) ++risen;
    }
  }
}

// Logical time waits for a task that is late, and then catches up, so all its tasks can be released
// late and close together. In a span of logical time it waits at most one response for each call of
// the late tasks. That passes the span by at most one response of each, if their responses fit
// into their periods together.
Ticks Responses::find_lag() {
  Ticks lag = 0;
  double share = 0;
  for (Id id = 0; id < times_.size(); ++id) {
    const Callback& task = model.callbacks[id];
    const Ticks period = task.info.period.count();
    if (!task.latches || times_[id] <= (task.hold > 0 ? task.hold : period)) continue;
    overrunning_ = id;
    lag = plus(lag, times_[id]);
    share += static_cast<double>(times_[id]) / static_cast<double>(period);
  }
  return share < 1 ? lag : unbounded;
}

// The formulas in detail take quadratic time, so the smallest pools get them first.
void Responses::choose_detail() {
  constexpr std::size_t most_in_all = 4 * most_streams_in_detail * most_streams_in_detail;
  std::vector<std::pair<std::size_t, Id>> sizes;
  std::size_t all_streams = 0;
  for (Id pool = 0; pool < contention.size(); ++pool) {
    std::size_t streams = 0;
    for (const Id id : contention[pool].members) streams += flow.releases(id).size();
    all_streams += streams;
    sizes.emplace_back(streams + contention[pool].interferers.size(), pool);
  }
  is_small_ = all_streams <= most_streams_in_detail;
  std::ranges::sort(sizes);
  in_detail_.resize(sizes.size());
  std::size_t spent = 0;
  for (const auto& [streams, pool] : sizes) {
    spent += streams * streams;
    in_detail_[pool] = streams <= most_streams_in_detail && spent <= most_in_all;
  }
}

// Each thread has a reservation of its own, so one that has used it up holds back a call that
// another could run.
bool Responses::has_formulas(Id pool) const {
  const Pool& its = model.pools[pool];
  return supply_of(its).budget > 0 &&
         (its.threads == 1 || (its.threads > 1 && !contention[pool].reserved));
}

bool Responses::raise(Id pool, int pass) {
  const Ids& members = contention[pool].members;
  if (members.empty()) return false;
  std::vector<Limit> coarse(members.size());
  if (has_formulas(pool)) {
    coarse = limits_in_linear_time(pool);
  } else {
    for (const Id id : members) busy_periods_[id] = unbounded;
  }
  const std::vector<Limit> fine =
      has_formulas(pool) && in_detail_[pool] ? limits_in_detail(pool, coarse) : coarse;
  // Held outputs go out between two calls.
  Ticks pause = 0;
  for (const Id id : members) {
    pause = std::max(pause, contention[pool].undisturbed() ? model.callbacks[id].cost : times_[id]);
  }
  bool has_risen = false;
  const auto rise = [&](Ticks& value, Ticks to) {
    if (to <= value) return;
    value = pass >= 2 * most_passes ? unbounded : to;
    has_risen = true;
  };
  for (std::size_t i = 0; i < members.size(); ++i) {
    const Id id = members[i];
    if (flow.rate(id) == 0) continue;
    const Callback& callback = model.callbacks[id];
    const Limit& limit = pass >= most_passes && fine[i].time > times_[id] ? coarse[i] : fine[i];
    if (limit.time >= times_[id]) methods_[id] = limit.method;
    rise(times_[id], limit.time);
    const Ticks held = times_[id] <= callback.hold ? plus(callback.hold, pause) : unbounded;
    rise(delays_[id], callback.hold > 0 ? held : times_[id]);
    const Ticks by_path = paths_[pool] && pass < most_passes ? paths_[pool]->up_to(id) : unbounded;
    rise(stretches_[id].longest_path, by_path);
    rise(stretches_[id].busy_period, busy_periods_[id]);
  }
  return has_risen;
}

std::vector<Limit> Responses::limits_in_linear_time(Id pool) {
  std::vector<Limit> limits = limits_by_busy_period(pool);
  const Ids& members = contention[pool].members;
  const Ticks threads = parallelism(model.pools[pool], contention[pool]);
  if (threads == 1 || flow.load(members) >= static_cast<double>(threads)) return limits;
  const LongestPath& path = paths_[pool].emplace(work_, pool);
  for (std::size_t i = 0; i < members.size(); ++i) {
    const Ticks time = path.response(members[i]);
    if (time < limits[i].time) limits[i] = {time, "longest path"};
  }
  return limits;
}

std::vector<Limit> Responses::limits_in_detail(Id pool, std::vector<Limit> limits) const {
  const Contention& its = contention[pool];
  if (model.pools[pool].threads == 1 && its.interferers.empty() && !its.cores) {
    if (!keeps_event_order(work_, pool)) return limits;
    const Supply supply = supply_of(model.pools[pool]);
    tighten(limits, limits_by_order(model, its.members, flow, times_, dues_, supply));
  } else if (!its.reserved) {
    const CarryIn carry_in(work_, dues_, pool);
    for (std::size_t i = 0; i < limits.size(); ++i) {
      const Ids alone{its.members[i]};
      if (flow.rate(alone[0]) == 0 || limits[i].time <= times_[alone[0]]) continue;
      const Ticks time = carry_in.of({&alone, 1});
      if (time <= limits[i].time) limits[i] = {time, "carry-in"};
    }
  }
  return limits;
}

Ticks Responses::of(std::span<const Ids> stages) const {
  const Id pool = model.callbacks[stages[0][0]].pool;
  Ticks bound = 0;
  for (const Ids& stage : stages) {
    for (const Id id : stage) bound = std::max(bound, busy_periods_[id]);
  }
  if (paths_[pool]) bound = std::min(bound, paths_[pool]->of(stages));
  if (!in_detail_[pool] || contention[pool].reserved) return bound;
  return std::min(bound, CarryIn(work_, dues_, pool).of(stages));
}

std::vector<Limit> Responses::limits_by_busy_period(Id pool) {
  const Ids& members = contention[pool].members;
  const std::string& order = model.pools[pool].order;
  const bool has_one_thread = model.pools[pool].threads == 1;
  // While a shared group is barred, less urgent calls can start again and again.
  const bool has_levels = order == "priority" && contention[pool].interferers.empty();
  const auto level_of = [&](Id id) { return has_levels ? model.callbacks[id].priority : 0; };
  std::map<int, Ticks, std::greater<>> lengths;
  std::map<int, double> loads;
  for (const Id id : members) {
    lengths[level_of(id)] = busy_periods_[id];
    loads[level_of(id)] += flow.load(id);
  }
  busy_.choose(pool);
  bool is_endless = false;
  double load = 0;
  for (auto& [level, length] : lengths) {
    load += loads[level];
    constexpr double above_rounding_errors = 1 + 1e-9;
    if (!is_endless && length != unbounded && load <= above_rounding_errors) {
      length = busy_.length(level);
    } else {
      length = unbounded;
    }
    is_endless = length == unbounded;
  }
  for (const Id id : members) {
    for (const Id each : {id, model.callbacks[id].join}) {
      if (each != id && !flow.thins_out(each)) continue;
      work_.limit_calls(each, is_endless ? unbounded : busy_.releases(each));
    }
  }
  std::vector<Limit> limits;
  limits.reserve(members.size());
  for (const Id id : members) {
    busy_periods_[id] = lengths[level_of(id)];
    limits.push_back({busy_periods_[id], "busy period"});
  }
  if (order == "round_robin" && has_one_thread && contention[pool].undisturbed() && !is_endless) {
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
    const Ticks events =
        callback(index).has_unseen_events ? unbounded : busy_.releases(members[index]);
    const Ticks backlog = std::min(callback(index).depth, events);
    if (backlog <= most_events_kept) limits[index] = {subscription_step(place, backlog), "rounds"};
    place.ahead = plus(place.ahead, place.cost);
  }
  return limits;
}

}  // namespace tactus::analysis
