#include "workload/deployment.hpp"

#include <fmt/format.h>

#include <tactus/file_error.hpp>

#include "config/schedule.hpp"
#include "native/executor/executor_state.hpp"
#include "os/log.hpp"
#include "workload/simulated_executors.hpp"

namespace tactus::workload {
namespace {

// The command line goes before the file.
ExecutorSpec executor_of(const System& system, int number, const RunOptions& options) {
  const auto found = system.executors.find(number);
  ExecutorSpec spec =
      found != system.executors.end() ? found->second : ExecutorSpec{std::to_string(number)};
  if (options.threads > 0) spec.threads = options.threads;
  if (!options.executor) return spec;
  const bool is_multi = options.executor == Preset::multi;
  if (!is_multi && options.threads > 1) {
    throw std::invalid_argument("that executor has one thread; for more, use --executor multi");
  }
  return {spec.name, is_multi ? detail::ExecutorState::thread_count(options.threads) : 1,
          options.executor == Preset::events};
}

std::unique_ptr<Executor> make_executor(const ExecutorSpec& spec, const RunOptions& options) {
  switch (options.executor.value_or(Preset::multi)) {
    case Preset::single: return std::make_unique<SingleThreadedExecutor>();
    case Preset::static_single: return std::make_unique<StaticSingleThreadedExecutor>();
    case Preset::events: return std::make_unique<EventsExecutor>();
    default: break;
  }
  if (spec.is_fifo) return std::make_unique<Executor>(spec.threads, orders::fifo);
  return std::make_unique<MultiThreadedExecutor>(spec.threads);
}

std::unique_ptr<Executor> make_simulated_executor(const CallbackSet& callback_set,
                                                  const std::map<int, ExecutorSpec>& specs,
                                                  const RunOptions& options) {
  const Schedule given = options.schedule.value_or(Schedule{});
  if (options.executor.value_or(Preset::multi) != Preset::multi) {
    detail::refuse_second_thread(given, "single-threaded executor");
  }
  std::vector<std::string> warnings;
  Schedule all = schedule_for_all(given, callback_set, specs, warnings);
  detail::check(all, false);
  const auto schedule = std::make_shared<detail::AppliedSchedule>(std::move(all));
  // Its chains have the selectors that these warnings are about.
  schedule->matcher.take_unmatched();
  std::ranges::for_each(warnings, detail::os::warn);
  auto executor = std::make_unique<Executor>();
  detail::ExecutorState::of(*executor).scheduler.apply_schedule(schedule);
  return executor;
}

auto make_executors(const System& system, const CallbackSet& callback_set,
                    const RunOptions& options) {
  std::map<int, ExecutorSpec> specs;
  std::size_t threads = 0;
  for (const CallbackSet::Node& node : callback_set.nodes) {
    const int number = node.spec.executor;
    if (specs.contains(number)) continue;
    threads += (specs[number] = executor_of(system, number, options)).threads;
  }
  std::map<int, std::unique_ptr<Executor>> executors;
  if (options.virtual_time && specs.size() > 1) {
    executors[0] = make_simulated_executor(callback_set, specs, options);
    return executors;
  }
  if (threads > detail::most_threads) {
    throw std::invalid_argument(
        fmt::format("all executors together can have at most {} threads", detail::most_threads));
  }
  // They share it, so that a selector has to pick a callback of only one of them.
  std::shared_ptr<detail::AppliedSchedule> schedule;
  if (options.schedule) {
    detail::check(*options.schedule, !options.virtual_time);
    schedule = std::make_shared<detail::AppliedSchedule>(*options.schedule);
  }
  for (const auto& [number, spec] : specs) {
    const auto& executor = executors[number] = make_executor(spec, options);
    if (schedule != nullptr)
      detail::ExecutorState::of(*executor).scheduler.apply_schedule(schedule);
  }
  return executors;
}

}  // namespace

Deployment::Deployment(const System& system, CallbackSet& callback_set, const RunOptions& options,
                       Transport& transport)
    : executors_(make_executors(system, callback_set, options)) {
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
        throw FileError(system.file, synthetic.spec.line, error.what());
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
