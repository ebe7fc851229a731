#pragma once

// Workloads that keep an executor busy with work that its own callbacks make.

#include <algorithm>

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
  scene.at_start(add_rally(scene, "hop", [&hops = scene.counter()](std::int64_t) {
    hops.add();
    return true;
  }));
  scene.add_silent_subscriptions(scene.node("hop"));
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

/// Eight messages, each of which goes round its own ring of nodes for ever. In a ring of one, a
/// node publishes to itself.
template <class Way>
Figures independent(Scene<Way>& scene) {
  using Number = typename Way::Number;
  const Duration work = std::chrono::microseconds(scene.options.work_us);
  const int ring = scene.options.ring;
  const auto name = [ring](int index, int step) {
    return "ring_" + std::to_string(index) + "_" + std::to_string(step % ring);
  };
  std::vector<const Counter*> counters;
  for (int index = 0; index < 8; ++index) {
    for (int step = 0; step < ring; ++step) {
      auto& node = scene.node(name(index, step));
      auto* next = scene.template publisher<Number>(node, name(index, step + 1), 10);
      Counter* calls = &scene.counter();
      counters.push_back(calls);
      const auto pass_on = [work, next, calls](const Number& /*message*/) {
        if (work != Duration::zero()) {
          for (const Duration end = now() + work; now() < end;) {
          }
        }
        calls->add();
        next->publish(Number());
      };
      if (scene.options.reentrant) {
        scene.keep(Way::template subscribe_reentrant<Number>(node, name(index, step), pass_on));
      } else {
        scene.template subscribe<Number>(node, name(index, step), 10, pass_on);
      }
      if (step == 0) scene.at_start([next] { next->publish(Number()); });
    }
  }
  Figures figures = scene.run().load();
  const auto [least, most] = std::ranges::minmax(counters, {}, &Counter::value);
  figures["least_share"] = static_cast<double>(least->value()) / static_cast<double>(most->value());
  return figures;
}

/// A timer whose callback replaces it with a new one, as code does that needs a one-shot timer.
template <class Way>
Figures one_shot(Scene<Way>& scene) {
  auto& node = scene.node("one_shot");
  scene.add_silent_subscriptions(node);
  Counter& timers = scene.counter();
  decltype(node.create_wall_timer(1us, std::function<void()>())) timer;
  const std::function<void()> renew = [&] {
    if (timer != nullptr) timer->cancel();
    timers.add();
    timer = node.create_wall_timer(1us, std::function<void()>(renew));
  };
  renew();
  const Usage usage = scene.run();
  return {{"cpu_ns", usage.ns_per_count(usage.cpu)}};
}

}  // namespace bench
