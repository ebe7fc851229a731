#pragma once

#include <atomic>
#include <tactus/executor.hpp>

#include "workload/transport.hpp"

namespace tactus::workload {

/// A SyntheticCallback as a callback of a native node.
class NativeBinding {
public:
  NativeBinding(SyntheticCallback& synthetic, Node& node, const Node::GroupPtr& group,
                Executor& executor, Transport& transport);
  NativeBinding(const NativeBinding&) = delete;

  /// Starts its timer or period, which stops by itself at the callback's end.
  void start(TimePoint start);

  /// These two may be asked while it is called.
  [[nodiscard]] std::uint64_t calls() const { return ended_; }
  /// It is in no call, and only a message can cause another.
  [[nodiscard]] bool is_idle() const { return !ticks_ && ended_ == begun_; }

private:
  class BoundTask;

  template <class Receive>
  void run_call(Receive receive, Transport::Buffer* reply = nullptr);
  void add_outputs(Node& node, const Node::GroupPtr& group, Transport& transport);
  void add_task_inputs(Node& node, Transport& transport);
  [[nodiscard]] bool holds_outputs() const {
    return synthetic_.spec.let == LogicalTime::inputs_and_outputs;
  }
  void stop();

  SyntheticCallback& synthetic_;
  Executor& executor_;
  std::atomic<bool> ticks_{false};
  std::atomic<std::uint64_t> begun_{0};
  std::atomic<std::uint64_t> ended_{0};
  std::vector<Transport::Send> outputs_;
  std::vector<Transport::Polled> inputs_;
  std::shared_ptr<Task> task_;
  std::shared_ptr<Timer> timer_;
  std::shared_ptr<void> endpoint_;
};

}  // namespace tactus::workload
