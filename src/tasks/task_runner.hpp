#pragma once

#include <functional>
#include <optional>

#include "tasks/let_clock.hpp"
#include "tasks/task_plan.hpp"

namespace tactus::detail {

/// How a task has been added.
struct TaskOptions {
  std::function<void()> execute{};
  std::function<void(Duration late)> on_overrun{};
  std::function<bool()> condition{};
  std::optional<Duration> period{};
  std::optional<LogicalTime> logical_time{};
};

/// The source of a task, from its adding to an executor until its removal. Its runs never overlap.
class TaskRunner final : public Source {
public:
  /// Claims the task and its inputs, or throws and leaves them as they were.
  TaskRunner(std::shared_ptr<TaskPlan> its_plan, TaskOptions options);
  ~TaskRunner() override { give_up_claims(); }

  [[nodiscard]] bool has_logical_time() const noexcept { return options_.logical_time.has_value(); }

  void connect(const std::shared_ptr<EventSink>& sink) override;
  void disconnect() override;
  bool run() override;

  const std::shared_ptr<TaskPlan> plan;
  std::shared_ptr<LetClock> let_clock;  ///< With logical time, set it before `connect`.

private:
  [[nodiscard]] bool is_periodic() const noexcept { return traits.info->period > Duration::zero(); }
  [[nodiscard]] bool is_latched(const Input& input) const;
  void give_up_claims() noexcept;
  void arm_next_period();
  bool run_in_logical_time();
  bool call(ReleaseCause cause);

  const TaskOptions options_;
  std::vector<Input*> claimed_;
  bool has_claimed_task_ = false;
  std::shared_ptr<LetClock::Member> member_;
  std::shared_ptr<EventSink> sink_;  // A run may outlast `disconnect`, so this is never cleared.
  TimePoint due_ = never;
};

}  // namespace tactus::detail
