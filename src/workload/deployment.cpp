#include "workload/deployment.hpp"

#include <fmt/format.h>

#include <tactus/file_error.hpp>

#include "config/schedule.hpp"
#include "native/executor/executor_state.hpp"

namespace tactus::workload {
namespace {

std::size_t threads_of(const RunOptions& options) {
  if (options.executor == Preset::multi)
    return detail::ExecutorState::thread_count(options.threads);
  if (options.executor && options.threads > 1) {
    throw std::invalid_argument("that executor has one thread; for more, use --executor multi");
  }
  return std::max<std::size_t>(options.threads, 1);
}

std::unique_ptr<Executor> make_executor(const RunOptions& options) {
  const std::size_t threads = threads_of(options);
  switch (options.executor.value_or(Preset::multi)) {
    case Preset::single: return std::make_unique<SingleThreadedExecutor>();
    case Preset::static_single: return std::make_unique<StaticSingleThreadedExecutor>();
    case Preset::events: return std::make_unique<EventsExecutor>();
    default: return std::make_unique<MultiThreadedExecutor>(threads);
  }
}

// Virtual time has one spin call at a time, so pools stand in for a topology's executors.
std::unique_ptr<Executor> make_simulated_executor(const CallbackSet& callback_set,
                                                  const RunOptions& options) {
  if (options.schedule) {
    throw std::invalid_argument(
        "in virtual time, a topology with several executor_ids cannot have a schedule");
  }
  Schedule schedule;
  for (const CallbackSet::Node& node : callback_set.nodes) {
    if (node.spec.executor == callback_set.nodes.front().spec.executor) continue;
    const std::string pool = fmt::format("executor {}", node.spec.executor);
    schedule.pools.try_emplace(pool);
    schedule.callbacks.push_back({.selector = Selector::all_of(node.spec.name), .pool = pool});
  }
  for (auto& pool : schedule.pools) pool.second.threads = threads_of(options);
  auto executor = std::make_unique<Executor>(
      threads_of(options), options.executor == Preset::events ? orders::fifo : orders::round_robin);
  executor->set_schedule(std::move(schedule));
  return executor;
}

auto make_executors(const CallbackSet& callback_set, const RunOptions& options) {
  std::map<int, std::unique_ptr<Executor>> executors;
  for (const CallbackSet::Node& node : callback_set.nodes)
    executors.try_emplace(node.spec.executor);
  if (options.virtual_time && executors.size() > 1) {
    executors.clear();
    executors[0] = make_simulated_executor(callback_set, options);
    return executors;
  }
  if (executors.size() * threads_of(options) > detail::most_threads) {
    throw std::invalid_argument(
        fmt::format("all executors together can have at most {} threads", detail::most_threads));
  }
  // They share it, so that a selector has to pick a callback of only one of them.
  std::shared_ptr<detail::AppliedSchedule> schedule;
  if (options.schedule) {
    detail::check(*options.schedule, !options.virtual_time);
    schedule = std::make_shared<detail::AppliedSchedule>(*options.schedule);
  }
  for (auto& [id, executor] : executors) {
    executor = make_executor(options);
    if (schedule != nullptr)
      detail::ExecutorState::of(*executor).scheduler.apply_schedule(schedule);
  }
  return executors;
}

}  // namespace

Deployment::Deployment(const std::string& file, CallbackSet& callback_set,
                       const RunOptions& options, Transport& transport)
    : executors_(make_executors(callback_set, options)) {
  for (CallbackSet::Node& part : callback_set.nodes) {
    const std::string& name = part.spec.name;
    const std::size_t slash = name.rfind('/');
    const auto node =
        nodes_.emplace_back(transport.node(name.substr(slash + 1), name.substr(0, slash)));
    Executor& executor =
        *(executors_.size() > 1 ? executors_.at(part.spec.executor) : executors_.begin()->second);
    executor.add_node(node);
    std::map<std::string_view, Node::GroupPtr> groups{{"", node->get_default_callback_group()}};
    for (const std::string& group : part.spec.reentrant_groups) {
      groups[group] = node->create_callback_group(CallbackGroupType::Reentrant);
    }
    for (SyntheticCallback& synthetic : part.callbacks) {
      Node::GroupPtr& group = groups[synthetic.spec.group];
      if (!group) group = node->create_callback_group(CallbackGroupType::MutuallyExclusive);
      try {
        bindings_.emplace_back(synthetic, *node, group, executor, transport);
      } catch (const std::invalid_argument& error) {
        throw FileError(file, synthetic.spec.line, error.what());
      }
    }
  }
}

void Deployment::start(TimePoint start) {
  for (NativeBinding& binding : bindings_) binding.start(start);
}

std::uint64_t Deployment::calls() const {
  std::uint64_t calls = 0;
  for (const NativeBinding& binding : bindings_) calls += binding.calls();
  return calls;
}

bool Deployment::is_idle() const { return std::ranges::all_of(bindings_, &NativeBinding::is_idle); }

}  // namespace tactus::workload
