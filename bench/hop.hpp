#pragma once

// Workloads that keep an executor busy with messages that callbacks pass on.

#include "scene.hpp"

namespace bench {

/// Two subscriptions of one node, which pass a message back and forth while `go_on` says so.
/// Returns a function that sends such a message.
template <class Way, class GoOn>
auto add_rally(Scene<Way>& scene, const std::string& name, GoOn go_on) {
  using Number = typename Way::Number;
  auto& node = scene.node(name);
  auto* ping = scene.template publisher<Number>(node, name + "/ping", 10);
  auto* pong = scene.template publisher<Number>(node, name + "/pong", 10);
  const auto pass_to = [go_on](auto* next) {
    return [go_on, next](std::unique_ptr<Number> ball) {
      if (go_on(++ball->data)) next->publish(std::move(ball));
    };
  };
  scene.template subscribe<Number>(node, name + "/ping", 10, pass_to(pong));
  scene.template subscribe<Number>(node, name + "/pong", 10, pass_to(ping));
  return [ping] { ping->publish(std::make_unique<Number>()); };
}

template <class Way>
Figures hop(Scene<Way>& scene) {
  using Number = typename Way::Number;
  scene.at_start(add_rally(scene, "hop", [&hops = scene.counter()](std::int64_t) {
    hops.add();
    return true;
  }));
  for (int i = 0; i < scene.options.silent; ++i) {
    scene.template subscribe<Number>(scene.node("hop"), "silent_" + std::to_string(i), 10,
                                     [](std::unique_ptr<Number>) {});
  }
  const Usage usage = scene.run();
  return {{"cpu_ns", usage.ns_per_count(usage.cpu)}};
}

/// Hop in bursts that a trace can keep up with: to drop a record costs less than to keep it.
template <class Way>
Figures hop_bursts(Scene<Way>& scene) {
  constexpr std::int64_t length = 2000;
  Counter& hops = scene.counter();
  Samples costs;
  Duration began{};
  const auto serve = add_rally(scene, "hop", [&](std::int64_t count) {
    if (count == 1) began = now();
    if (count <= length) return true;
    if (scene.measuring()) costs.add(1e3 * in_us(now() - began) / length);
    hops.add(length);
    return false;
  });
  scene.timer(scene.node("hop"), 20ms, serve);
  const Usage usage = scene.run();
  return {{"elapsed_ns", costs.median()}, {"cpu_ns", usage.ns_per_count(usage.cpu)}};
}

/// Eight nodes that are always ready, and take 20 us for each callback.
template <class Way>
Figures independent(Scene<Way>& scene) {
  for (int i = 0; i < 8; ++i) {
    const auto work = [&calls = scene.counter()](std::int64_t) {
      for (const Duration end = now() + 20us; now() < end;) {
      }
      calls.add();
      return true;
    };
    scene.at_start(add_rally(scene, "worker_" + std::to_string(i), work));
  }
  return scene.run().load();
}

}  // namespace bench
