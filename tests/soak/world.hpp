#pragma once

#include <thread>
#include <vector>

#include "soak/cell.hpp"

namespace tactus::test {

/// Two spinning executors of one preset, the cells they share, and threads that disturb them.
/// One thread may call.
class World {
public:
  explicit World(const Subject& subject);
  /// Shuts the way in down in the midst of traffic.
  ~World();
  World(const World&) = delete;

  /// Disturbs it for so long, and then waits until all is accounted for.
  void stress(Duration duration);
  [[nodiscard]] Tally tally() const;

private:
  [[nodiscard]] std::vector<std::jthread> start_disturbers();
  void disturb(bool from_callback);
  void disturb_executor(Cell& cell, bool from_callback);
  void create(Cell& cell, bool from_callback);
  void stop_stock_executors();
  void misbehave();
  void spin(AnyExecutor& executor);
  void spin_somehow(AnyExecutor& executor);
  [[nodiscard]] Schedule some_schedule() const;

  const std::unique_ptr<Way> way_;
  const Subject subject_;
  Cell::Executors executors_;
  std::vector<std::unique_ptr<Cell>> cells_;

  std::atomic<bool> is_calm_{true};
  std::atomic<int> misbehaving_{0};
  /// Spin calls that time out would cover up a lost wake-up.
  std::atomic<bool> only_blocks_{false};
  /// rclcpp does not allow a shutdown while entities are being created.
  std::atomic<bool> may_create_{true};
  std::atomic<int> creating_{0};
  /// rclcpp_action throws if a shutdown interrupts a goal.
  std::atomic<bool> may_send_goals_{true};
  std::atomic<int> spinning_{0};
  std::atomic<bool> is_down_{false};
  /// One exception at a time, since a spin call can rethrow only one.
  std::atomic<bool> is_throwing_{false};
  std::atomic<std::uint64_t> disturbances_{0};
  std::atomic<std::uint64_t> exceptions_{0};
  std::vector<std::jthread> spinners_;
};

}  // namespace tactus::test
