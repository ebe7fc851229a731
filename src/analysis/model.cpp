#include "analysis/model.hpp"

#include <map>
#include <tuple>

#include "config/matching.hpp"
#include "config/schedule.hpp"
#include "util/text.hpp"

namespace tactus::analysis {
namespace {

PoolOptions options_of(const Schedule& schedule, const std::string& name) {
  const auto found = schedule.pools.find(name);
  return found != schedule.pools.end() ? found->second : PoolOptions{};
}

// Makes each pool when its first callback comes.
class Pools {
public:
  Pools(const Schedule& schedule, const Setting& setting, Model& model)
      : schedule_(schedule), setting_(setting), executors_(model.executors), pools_(model.pools) {}

  Id of(const Callback& callback, const std::string& name) {
    const PoolOptions options = options_of(schedule_, name);
    const Id group = options.thread_per_group ? callback.group : none;
    const auto [entry, is_new] = ids_.try_emplace({callback.executor, name, group}, pools_.size());
    if (!is_new) return entry->second;

    const OrderFactory order =
        options.order ? options.order : options_of(schedule_, detail::default_pool).order;
    const Executor executor = executor_of(callback);
    Pool pool{name, order ? order()->name() : executor.order, options.threads, options.os};
    pool.machine = executor.machine;
    if (pool.threads == 0) pool.threads = name == detail::default_pool ? executor.threads : 1;
    if (options.thread_per_group && callback.exclusive) pool.threads = 1;
    if (options.thread_per_group) pool.name += " of " + callback.info.node;
    if (!executor.name.empty()) pool.name += " of " + executor.name;
    pools_.push_back(std::move(pool));
    return entry->second;
  }

private:
  // It has a name only if that is needed to tell its pools from others.
  [[nodiscard]] Executor executor_of(const Callback& callback) const {
    const auto found = executors_.find(callback.executor);
    Executor executor = found != executors_.end() ? found->second : Executor{};
    if (found == executors_.end() && callback.executor != 0) {
      executor.name = "executor " + std::to_string(callback.executor);
    } else if (executors_.size() == 1) {
      executor.name.clear();
    }
    if (!setting_.order.empty()) executor.order = setting_.order;
    if (setting_.threads > 0) executor.threads = setting_.threads;
    return executor;
  }

  const Schedule& schedule_;
  const Setting& setting_;
  const std::map<int, Executor>& executors_;
  std::vector<Pool>& pools_;
  std::map<std::tuple<int, std::string, Id>, Id> ids_;
};

void warn_of_idle_priorities(Model& model) {
  for (const Callback& callback : model.callbacks) {
    const Pool& pool = model.pools[callback.pool];
    if (callback.priority == 0 || (pool.order != "round_robin" && pool.order != "fifo")) continue;
    model.warnings.push_back("priorities have no effect in pool '" + pool.name +
                             "', whose order is " + pool.order + "; give it 'order: priority'");
    return;
  }
}

}  // namespace

std::string bound_text(Ticks time) {
  Ticks unit = 1;
  while (time / unit >= 1000 && unit < 1'000'000'000) unit *= 10;
  return detail::rounded_text(Duration(plus(time, unit - 1) / unit * unit));
}

void apply(const Schedule& schedule, const Setting& setting, Model& model) {
  model.cores = setting.cores;
  const std::size_t first_chain = model.chains.size();
  for (const tactus::Chain& chain : schedule.chains) {
    model.chains.push_back({.name = chain.name,
                            .stages = std::vector<Ids>(chain.path.size()),
                            .deadline = ticks(chain.deadline),
                            .scheduled = true});
  }
  std::map<Id, Ids> groups;
  for (Id id = 0; id < model.callbacks.size(); ++id)
    groups[model.callbacks[id].group].push_back(id);

  detail::Matcher matcher(schedule);
  Pools pools(schedule, setting, model);
  for (const auto& [group, members] : groups) {
    std::vector<const CallbackInfo*> infos;
    infos.reserve(members.size());
    for (const Id id : members) infos.push_back(&model.callbacks[id].info);
    const std::vector<detail::JobConfig> configs = matcher.match_rules(infos);
    for (std::size_t i = 0; i < members.size(); ++i) {
      Callback& callback = model.callbacks[members[i]];
      callback.pool = pools.of(callback, configs[i].pool);
      callback.priority = configs[i].priority;
      callback.stage = configs[i].stage;
      callback.deadline = ticks(configs[i].deadline);
      for (const auto& link : configs[i].links) {
        model.chains[first_chain + link.chain].stages[link.stage].push_back(members[i]);
      }
    }
  }
  warn_of_idle_priorities(model);
  for (std::string& message : matcher.take_unmatched())
    model.warnings.push_back(std::move(message));
}

}  // namespace tactus::analysis
