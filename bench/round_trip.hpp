#pragma once

// One message that goes back and forth between two processes of the same program.

#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <utility>

#include "scene.hpp"

namespace bench {

/// This program again, with the workload `echo`.
class EchoProcess {
public:
  explicit EchoProcess(const Options& options) {
    const char* words[] = {"bench-echo", "echo", "--executor", options.executor.c_str(),
                           "--seconds",  "3600", "--dds",      nullptr};
    if (posix_spawn(&id_, "/proc/self/exe", nullptr, nullptr, const_cast<char**>(words), environ)) {
      throw std::runtime_error("cannot start the second process");
    }
  }
  ~EchoProcess() {
    kill(id_, SIGKILL);
    waitpid(id_, nullptr, 0);
    // rclcpp's events executor can crash if a message arrives while its subscription ends.
    std::this_thread::sleep_for(100ms);
  }
  EchoProcess(const EchoProcess&) = delete;

private:
  pid_t id_ = 0;
};

/// Sends each message from `from` on to `to`, in the form that the way does not copy. Returns the
/// publisher when the other process has subscribed.
template <class Way, class Note>
auto* add_relay(Scene<Way>& scene, const char* from, const char* to, Note note) {
  using Bytes = typename Way::Bytes;
  auto& node = scene.node(to);
  auto* out = scene.template publisher<Bytes>(node, to, 10);
  scene.template subscribe<Bytes>(node, from, 10, [out, note](std::shared_ptr<const Bytes> ball) {
    note();
    Way::pass_on(*out, std::move(ball));
  });
  for (const Duration limit = now() + 30s; out->get_subscription_count() == 0;) {
    if (now() > limit) throw std::runtime_error("the two processes did not find each other");
    std::this_thread::sleep_for(1ms);
  }
  return out;
}

template <class Way>
Figures echo(Scene<Way>& scene) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  add_relay(scene, "ping", "pong", [] {});
  return scene.run().load();
}

template <class Way>
Figures round_trip(Scene<Way>& scene) {
  const EchoProcess other(scene.options);
  Samples times;
  Duration last = now();
  auto* ping = add_relay(scene, "pong", "ping", [&] {
    const Duration before = std::exchange(last, now());
    if (scene.measuring()) times.add(in_us(last - before));
  });
  scene.at_start(
      [&] { publish_bytes<Way>(*ping, std::max(scene.options.bytes, sizeof(Header)), {}); });
  scene.run();
  return {{"round_trip_us", times.median()}, {"round_trip_mean_us", times.mean()}};
}

}  // namespace bench
