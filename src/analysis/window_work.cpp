#include "analysis/window_work.hpp"

#include <cmath>
#include <unordered_map>

namespace tactus::analysis {
namespace {

constexpr std::size_t most_pools_apart = 64;

}  // namespace

WindowWork::WindowWork(const Model& its_model, const std::vector<Contention>& its_contention,
                       const Flow& its_flow, const std::vector<Ticks>& its_responses)
    : model(its_model),
      contention(its_contention),
      flow(its_flow),
      responses(its_responses),
      in_busy_period_(model.size(), unbounded),
      is_in_one_group_(model.size()) {
  for (Id id = model.callbacks.size(); id < model.size(); ++id) {
    is_in_one_group_[id] = flow.thins_out(id) && model.in_one_exclusive_group(model.inputs(id));
  }
  for (Id pool = 0; pool < contention.size(); ++pool) {
    pool_loads_.push_back(std::min(flow.load(contention[pool].members),
                                   static_cast<double>(model.pools[pool].threads)));
  }
  for (const Contention& each : contention) {
    if (!each.cores || core_loads_.contains(each.cores.get())) continue;
    double& sum = core_loads_[each.cores.get()];
    for (const Id pool : each.cores->pools) sum += pool_loads_[pool];
  }
}

Ticks WindowWork::Line::at(Ticks window) const {
  constexpr double above_rounding_errors = 1 + 1e-9;
  const double work = (burst + rate * static_cast<double>(window)) * above_rounding_errors;
  return work < static_cast<double>(farthest_deadline) ? std::llround(std::ceil(work)) : unbounded;
}

void WindowWork::update(bool is_small) {
  is_small = is_small && model.pools.size() <= most_pools_apart;
  totals_.clear();
  lines_.assign(is_small ? 0 : model.pools.size(), {});
  if (is_small) return;
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    const Callback& callback = model.callbacks[id];
    const auto [each, burst] =
        (callback.join == none ? callback.curve : WorkCurve{}).flattest(callback.cost);
    const auto cost = static_cast<double>(each);
    Line& line = lines_[callback.pool];
    line.burst += static_cast<double>(burst);
    for (const Task& task : flow.outputs(id)) {
      const double rate = task.period > 0 ? cost / static_cast<double>(task.period) : INFINITY;
      line.burst +=
          task.jitter == unbounded ? INFINITY : cost + rate * static_cast<double>(task.jitter);
      line.rate += rate;
    }
  }
  for (const Contention& each : contention) {
    if (!each.cores || each.cores->pools.size() <= most_pools_apart) continue;
    const auto [entry, is_new] = totals_.try_emplace(each.cores.get());
    if (!is_new) continue;
    for (const Id pool : each.cores->pools) {
      entry->second.burst += lines_[pool].burst;
      entry->second.rate += lines_[pool].rate;
    }
  }
}

Ticks WindowWork::of(Id id, Window window) const {
  const Callback& callback = model.callbacks[id];
  const Ticks count = calls(id, window);
  const Ticks storing = flow.work(id, count);
  if (!flow.thins_out(callback.join)) return storing;
  const WorkCurve& curve = model.gate(callback.join).firings;
  if (!is_in_one_group_[callback.join]) {
    const Ticks firings =
        calls(callback.join, {plus(window.length, responses[id]), window.is_busy});
    return plus(storing,
                std::min(times(count, callback.cost - 1), curve.of(firings, callback.cost - 1)));
  }
  const Ids& members = model.inputs(callback.join);
  if (id != members.front()) return storing;
  Ticks fewest = unbounded;
  Ticks most = 0;
  for (const Id member : members) {
    fewest = std::min(fewest, calls(member, window));
    most = std::max(most, calls(member, window));
  }
  // Between two firings, each member has a call.
  const Ticks firings = std::min(
      {most, plus(fewest, 1), window.is_busy ? in_busy_period_[callback.join] : unbounded});
  return plus(storing, curve.of(firings, flow.firing_cost(callback.join)));
}

Ticks WindowWork::of(const Ids& ids, Window window) const {
  Ticks sum = 0;
  for (const Id id : ids) sum = plus(sum, of(id, window));
  return sum;
}

Ticks WindowWork::barring(const Interferer& interferer, Ticks window) const {
  const Id id = interferer.id;
  return times(calls(id, {window}),
               interferer.while_waiting ? responses[id] : model.callbacks[id].cost);
}

std::vector<Share> WindowWork::on_cores_of(Id pool, Ticks window) const {
  const SharedCores& cores = *contention[pool].cores;
  const auto threads_of = [&](Id id) { return static_cast<Ticks>(model.pools[id].threads); };
  if (const auto total = totals_.find(&cores); total != totals_.end()) {
    return {{total->second.at(window), excess(cores.threads, threads_of(pool))}};
  }
  std::vector<Share> shares;
  for (const Id other : cores.pools) {
    if (other == pool) continue;
    shares.push_back(
        {lines_.empty() ? of(contention[other].members, {window}) : lines_[other].at(window),
         threads_of(other)});
  }
  return shares;
}

double WindowWork::load_on_cores_of(Id pool) const {
  return core_loads_.at(contention[pool].cores.get()) - pool_loads_[pool];
}

std::vector<Group> groups_of(const Contention& pool, const Model& model, const Flow& flow) {
  std::vector<Group> groups;
  std::unordered_map<Id, std::size_t> places;
  for (const Id id : pool.members) {
    const Callback& callback = model.callbacks[id];
    if (flow.rate(id) == 0) continue;
    if (!callback.exclusive) {
      groups.push_back({{id}, callback.info.kind == CallbackKind::task});
      continue;
    }
    const auto [place, is_new] = places.try_emplace(callback.group, groups.size());
    (is_new ? groups.emplace_back() : groups[place->second]).members.push_back(id);
  }
  for (const Interferer& each : pool.interferers) {
    const auto place = places.find(model.callbacks[each.id].group);
    if (place != places.end() && flow.rate(each.id) > 0) {
      groups[place->second].interferers.push_back(each);
    }
  }
  return groups;
}

}  // namespace tactus::analysis
