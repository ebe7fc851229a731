#pragma once

// Workloads written as tasks, which only our executors can run.

#include <tactus/task.hpp>

#include "autoware.hpp"
#include "fusion.hpp"

namespace bench {

template <class Way, class Message>
struct FunctionTask : Way::Task {
  explicit FunctionTask(typename Way::Node& its_node, const std::string& name)
      : Way::Task(Way::home_of_task(its_node), name), node(its_node) {}

  void add_input(const std::string& topic, std::size_t depth, bool triggers) {
    inputs.push_back(Way::template polling<Message>(node, topic, depth));
    triggers ? this->triggered_by(inputs.back()) : this->reads(inputs.back());
  }
  [[nodiscard]] bool has_all_inputs() const {
    return std::ranges::none_of(inputs, [](const auto& input) { return input->read().empty(); });
  }
  void execute() override { body(); }

  typename Way::Node& node;
  std::vector<std::shared_ptr<tactus::PollingSubscription<Message>>> inputs;
  std::function<void()> body;
};

template <class Way>
Figures fusion_as_task(Scene<Way>& scene) {
  const auto task =
      std::make_shared<FunctionTask<Way, typename Way::Number>>(scene.node("fusion"), "fuse");
  task->add_input(fusion::trigger_topic, 1, true);
  for (const char* topic : fusion::fast_topics) task->add_input(topic, 1, false);
  task->body = [&inputs = task->inputs, &fused = scene.counter()] {
    if (!inputs[0]->take().empty() && !inputs[1]->read().empty() && !inputs[2]->read().empty())
      fused.add();
  };
  scene.executor.add(task);
  return fusion::feed_and_measure(scene);
}

template <class Way>
Figures autoware_as_tasks(Scene<Way>& scene) {
  using namespace autoware;
  Results results;
  for (const Stage& stage : stages()) {
    auto& node = scene.node(stage.node);
    auto& player = scene.template make<Player<Way>>(scene, stage, results);
    if (stage.kind == Kind::sensor) {
      scene.timer(node, stage.period, [&player] { player.act(); });
      continue;
    }
    const auto task = std::make_shared<FunctionTask<Way, typename Way::Bytes>>(node, stage.output);
    for (const std::string& topic : stage.inputs) {
      task->add_input(topic, stage.depth(), stage.kind != Kind::cyclic);
    }
    task->body = [&player, &inputs = task->inputs] {
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        for (const auto& message : inputs[i]->take()) player.receive(i, message);
      }
      player.act();
    };
    if (stage.kind == Kind::cyclic) {
      scene.at_start([&scene, &stage, task] { scene.executor.add(task, stage.period); },
                     stage.offset());
    } else if (stage.kind == Kind::fusion) {
      scene.executor.add(task, [&self = *task] { return self.has_all_inputs(); });
    } else {
      scene.executor.add(task);
    }
  }
  return results.figures(scene.options, scene.run());
}

template <class Way>
Figures run_tasks(const Options& options, typename Way::Executor& executor) {
  Scene<Way> scene(options, executor);
  if (options.workload == "fusion") return fusion_as_task(scene);
  if (options.workload == "autoware") return autoware_as_tasks(scene);
  refuse_workload(options);
}

}  // namespace bench
