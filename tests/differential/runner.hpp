#pragma once

#include <rclcpp/executor.hpp>
#include <thread>

#include "entity.hpp"

namespace differential {

class QueueWaitable;

/// An executor, and the thread that spins it.
class Runner {
public:
  /// `kind` is a preset, `stock`, or `stock-` and a preset. Without `has_thread`, as in the
  /// reference run, `start` only marks it as running.
  Runner(Context& context, std::string kind, bool has_thread);
  ~Runner();

  void add(Group& group);
  void remove(Group& group);
  /// Call it, while no thread spins, when a group has left or been dropped.
  void clear_wait_set();

  /// Spins on the thread, with the call that the step's options name.
  void start(const Step& step);
  void stop();
  /// Calls `work` while the thread is out of its spin call.
  void while_paused(const std::function<void()>& work);

  /// Makes one spin call that ends by itself: the one that the step's options name. The future
  /// that it may wait for is complete once `done`. False if the call threw.
  bool spin_briefly(const Step& step, const std::function<bool()>& done);
  /// The same for a node that is in no executor. `spin-node NODE none` uses the free functions.
  bool spin_node_briefly(const Step& step, const rclcpp::Node::SharedPtr& node,
                         const std::function<bool()>& done);

  [[nodiscard]] bool is_stock() const { return kind_.starts_with("stock"); }
  [[nodiscard]] bool is_stock_events() const { return kind_ == "stock-events"; }

  /// Whether its entities are served before the next comparison.
  bool is_running = false;

private:
  void make_executor();
  void launch();
  void join();

  Context& context_;
  const std::string kind_;
  const bool has_thread_;
  Step started_by_;
  std::vector<Group*> groups_;
  rclcpp::CallbackGroup::SharedPtr own_group_;
  std::shared_ptr<QueueWaitable> canceller_;
  std::unique_ptr<rclcpp::Executor> executor_;
  std::atomic<bool> must_end_ = false;
  std::thread thread_;
};

}  // namespace differential
