#pragma once

// The Autoware reference system (ros-realtime/reference-system), apart from any node API.

#include "meters.hpp"

namespace bench::autoware {

inline constexpr std::size_t message_size = 4096;

enum class Kind { sensor, transform, fusion, cyclic, command };

/// One output of a node, and what leads to it. A node with two outputs has two stages.
struct Stage {
  std::string node;
  Kind kind;
  std::vector<std::string> inputs{};
  Duration period{};
  bool hot = false;
  std::string output = node;

  [[nodiscard]] std::size_t depth() const { return kind == Kind::command ? 10 : 1; }
  [[nodiscard]] Duration offset() const { return kind == Kind::cyclic ? 50ms : 0ms; }
};

/// In the original's order of creation, which decides what rclcpp runs first.
const std::vector<Stage>& stages();

/// Counts the primes up to the limit by trial division, as the original does.
void work(const Options& options);

/// The original's figures. Each member belongs to one node, or is atomic.
struct Results {
  Samples hot_path_us;
  Samples planner_period_us;
  Duration planner_began{};
  std::atomic<std::uint64_t> hot_path_drops{0};

  [[nodiscard]] Figures figures(const Options& options, const Usage& usage) const;
};

}  // namespace bench::autoware
