#pragma once

#include <algorithm>

#include "autoware_graph.hpp"
#include "scene.hpp"

namespace bench::autoware {

/// What a stage does, whether callbacks or a task drive it. A stamp is when the LiDAR driver began.
template <class Way>
class Player {
public:
  using Bytes = typename Way::Bytes;

  Player(Scene<Way>& scene, const Stage& stage, Results& results)
      : scene_(scene),
        stage_(stage),
        results_(results),
        ends_hot_path_(stage.node == "ObjectCollisionEstimator"),
        passes_(scene.counter()),
        inputs_(stage.inputs.size()) {
    if (stage.kind == Kind::command) return;
    output_ = scene.template publisher<Bytes>(scene.node(stage.node), stage.output, 1);
  }

  void receive(std::size_t input, const Bytes& message) {
    inputs_[input].newest = header_of(message);
    inputs_[input].filled = true;
  }
  [[nodiscard]] bool has_all_inputs() const { return std::ranges::all_of(inputs_, &Input::filled); }

  void act() {
    const Duration began = now();
    const Duration stamp = stage_.kind == Kind::sensor ? began : consume();
    if (output_ == nullptr) return;
    if (scene_.measuring()) record(began, stamp);
    if (stage_.kind != Kind::sensor) work(scene_.options);
    publish_bytes<Way>(*output_, message_size, {stamp, sequence_++});
  }

private:
  struct Input {
    Header newest;
    bool filled = false;
    std::uint64_t expected = 0;
  };

  // Returns the latest stamp.
  Duration consume() {
    Duration stamp{};
    for (Input& input : inputs_) {
      if (!std::exchange(input.filled, false)) continue;
      const std::uint64_t drops = input.newest.sequence - input.expected;
      if (drops != 0 && stage_.hot && scene_.measuring()) results_.hot_path_drops += drops;
      input.expected = input.newest.sequence + 1;
      stamp = std::max(stamp, input.newest.stamp);
    }
    return stamp;
  }

  void record(Duration began, Duration stamp) {
    if (ends_hot_path_) {
      results_.hot_path_us.add(in_us(began - stamp));
      passes_.add();
    } else if (stage_.kind == Kind::cyclic) {
      const Duration before = std::exchange(results_.planner_began, began);
      if (before != Duration{}) results_.planner_period_us.add(in_us(began - before));
    }
  }

  Scene<Way>& scene_;
  const Stage& stage_;
  Results& results_;
  const bool ends_hot_path_;
  Counter& passes_;
  std::vector<Input> inputs_;
  typename Way::template Publisher<Bytes>* output_ = nullptr;
  std::uint64_t sequence_ = 0;
};

template <class Way>
Figures with_callbacks(Scene<Way>& scene) {
  using Bytes = typename Way::Bytes;
  Results results;
  for (const Stage& stage : stages()) {
    auto& node = scene.node(stage.node);
    auto& player = scene.template make<Player<Way>>(scene, stage, results);
    const bool periodic = stage.period != Duration{};
    for (std::size_t input = 0; input < stage.inputs.size(); ++input) {
      const auto receive = [&player, input, periodic](std::shared_ptr<const Bytes> message) {
        player.receive(input, *message);
        if (!periodic && player.has_all_inputs()) player.act();
      };
      scene.template subscribe<Bytes>(node, stage.inputs[input], stage.depth(), receive);
    }
    if (periodic) {
      const Duration period = scene.options.flat_out ? Duration{} : stage.period;
      scene.timer(node, period, [&player] { player.act(); }, stage.offset());
    }
  }
  return results.figures(scene.options, scene.run());
}

}  // namespace bench::autoware
