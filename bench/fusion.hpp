#pragma once

// A node that fuses a 20 Hz trigger with the newest messages of two 1 kHz inputs.

#include <array>

#include "scene.hpp"

namespace bench::fusion {

inline constexpr std::array fast_topics{"imu", "odometry"};
inline constexpr auto trigger_topic = "radar";

/// Feeds the inputs from a thread of its own, and measures the thread of the executor.
template <class Way>
Figures feed_and_measure(Scene<Way>& scene) {
  using Number = typename Way::Number;
  const auto sensors = Way::make_node("sensors", scene.options);
  const auto sender = [&](const char* topic) {
    return [publisher = sensors->template create_publisher<Number>(topic, 1)](std::int64_t tick) {
      auto message = Way::template new_message<Number>(*publisher);
      message->data = tick;
      publisher->publish(std::move(message));
    };
  };
  const std::array fast{sender(fast_topics[0]), sender(fast_topics[1])};
  const auto trigger = sender(trigger_topic);
  const std::jthread feeder([&](const std::stop_token& stop) {
    const Duration start = now();
    for (std::int64_t tick = 1; !stop.stop_requested(); ++tick) {
      std::this_thread::sleep_for(start + tick * 1ms - now());
      for (const auto& send : fast) send(tick);
      if (tick % 50 == 0) trigger(tick);
    }
  });
  const Usage usage = scene.run();
  return {{"thread_cpu_percent", usage.percent(usage.spinner_cpu)},
          {"per_second", usage.per_second()}};
}

template <class Way>
Figures with_callbacks(Scene<Way>& scene) {
  using Number = typename Way::Number;
  using Message = std::shared_ptr<const Number>;
  auto& node = scene.node("fusion");
  std::array<Message, fast_topics.size()> newest;
  for (std::size_t i = 0; i < newest.size(); ++i) {
    scene.template subscribe<Number>(
        node, fast_topics[i], 1, [&slot = newest[i]](Message input) { slot = std::move(input); });
  }
  scene.template subscribe<Number>(node, trigger_topic, 1, [&, &fused = scene.counter()](Message) {
    if (newest[0] != nullptr && newest[1] != nullptr) fused.add();
  });
  return feed_and_measure(scene);
}

}  // namespace bench::fusion
