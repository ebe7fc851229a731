#pragma once

#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <tactus/tactus.hpp>

#include "support/waiting.hpp"

namespace tactus::test {

/// In arrival order, from 10 ms on: lidar 1 ms, every other time map 2 ms, then filter 3 ms.
struct Robot {
  explicit Robot(Executor& executor) {
    Schedule schedule;
    schedule.callbacks.push_back({.selector = Selector::all_of("map"), .deadline = 2500us});
    schedule.chains.push_back({.name = "hot_path",
                               .path = {{Selector::all_of("lidar")}, {Selector::all_of("filter")}},
                               .deadline = 4ms});
    executor.set_schedule(schedule);
    for (const auto& node : {lidar, map, filter}) executor.add_node(node);
  }

  std::shared_ptr<Node> lidar = std::make_shared<Node>("lidar");
  std::shared_ptr<Node> map = std::make_shared<Node>("map");
  std::shared_ptr<Node> filter = std::make_shared<Node>("filter");
  std::shared_ptr<Publisher<int>> points = lidar->create_publisher<int>("points", 1);
  std::vector<std::shared_ptr<void>> callbacks{
      lidar->create_wall_timer(10ms,
                               [this] {
                                 consume(1ms);
                                 points->publish(1);
                               }),
      map->create_wall_timer(20ms, [] { consume(2ms); }),
      filter->create_subscription<int>("points", 1, [](const int&) { consume(3ms); })};
};

/// A subscription that sends itself the next message, until it has had `calls`.
struct Echo {
  explicit Echo(int calls, const std::string& name = "echo")
      : node(std::make_shared<Node>(name)),
        out(node->create_publisher<int>(name, 1)),
        in(node->create_subscription<int>(name, 1, [this, calls](const int&) {
          if (++received < calls) out->publish(0);
        })) {
    out->publish(0);
  }

  std::atomic<int> received{0};
  std::shared_ptr<Node> node;
  std::shared_ptr<Publisher<int>> out;
  std::shared_ptr<void> in;
};

class Timing : public testing::Test {
protected:
  Timing() {
    init(0, nullptr);
    std::filesystem::create_directory(folder);
  }
  ~Timing() override {
    shutdown();
    std::filesystem::remove_all(folder);
  }

  static std::string text_of(const std::string& path) {
    return (std::ostringstream() << std::ifstream(path).rdbuf()).str();
  }

  const std::string folder = testing::TempDir() + "tactus-timing-" + std::to_string(getpid());
  const std::string file = folder + "/trace.json";
};

}  // namespace tactus::test
