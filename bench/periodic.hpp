#pragma once

// Workloads in which timers publish, and subscribers do nothing but count.

#include "scene.hpp"

namespace bench {

template <class Way>
Figures timer_lateness(Scene<Way>& scene) {
  constexpr Duration period = 1ms;
  Samples lateness;
  std::function<Duration()> until_next;
  auto* timer = scene.timer(scene.node("timer"), period, [&] {
    // The timer's own clock says how late it is: rcl's is not the steady clock of C++.
    const Duration late = period - until_next();
    if (scene.measuring()) lateness.add(in_us(late));
  });
  until_next = [timer] { return timer->time_until_trigger(); };
  const Usage usage = scene.run();
  return {{"lateness_us", lateness.median()}, {"cpu_percent", usage.percent(usage.cpu)}};
}

/// 20 topics at 50 Hz, each with 10 subscribers. Every node has one timer.
template <class Way>
Figures nobleo(Scene<Way>& scene) {
  using Text = typename Way::Text;
  constexpr int topics = 20;
  constexpr int subscribers = 10;
  const int nodes = scene.options.nodes;
  const auto topic = [](int number) { return "topic_" + std::to_string(number); };
  const auto qos = Way::qos(10).best_effort().transient_local();
  const std::string text(70, 'x');
  for (int index = 0; index < nodes; ++index) {
    auto& node = scene.node("node_" + std::to_string(index));
    std::vector<typename Way::template Publisher<Text>*> publishers;
    for (int number = index; number < topics; number += nodes) {
      publishers.push_back(scene.template publisher<Text>(node, topic(number), qos));
    }
    scene.timer(node, 20ms, [publishers, &text] {
      for (auto* publisher : publishers) {
        auto message = Way::template new_message<Text>(*publisher);
        message->data = text;
        publisher->publish(std::move(message));
      }
    });
    const auto count = [&calls = scene.counter()](std::shared_ptr<const Text>) { calls.add(); };
    for (int each = index; each < topics * subscribers; each += nodes) {
      scene.template subscribe<Text>(node, topic(each / subscribers), qos, count);
    }
  }
  return scene.run().load();
}

/// The graph of an iRobot topology file, as run.py spells it out in the options.
template <class Way>
Figures topology(Scene<Way>& scene) {
  using Bytes = typename Way::Bytes;
  for (const auto& [name, topic, bytes, period_us] : scene.options.publishers) {
    auto& node = scene.node(name);
    auto* publisher = scene.template publisher<Bytes>(node, topic, 10);
    scene.timer(node, std::chrono::microseconds(period_us),
                [publisher, size = bytes] { publish_bytes<Way>(*publisher, size, {now()}); });
  }
  std::vector<Counter*> latencies_ns;
  for (const auto& [name, topic] : scene.options.subscribers) {
    Counter* sum = latencies_ns.emplace_back(&scene.template make<Counter>());
    const auto note = [&scene, sum,
                       &calls = scene.counter()](std::shared_ptr<const Bytes> message) {
      if (scene.measuring()) sum->add((now() - header_of(*message).stamp).count());
      calls.add();
    };
    scene.template subscribe<Bytes>(scene.node(name), topic, 10, note);
  }
  const Usage usage = scene.run();
  Duration total{};
  for (const Counter* sum : latencies_ns) total += Duration(sum->value());
  Figures figures = usage.load();
  figures["latency_us"] = usage.ns_per_count(total) / 1e3;
  return figures;
}

}  // namespace bench
