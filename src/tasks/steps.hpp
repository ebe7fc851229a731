#pragma once

#include <functional>

#include "tasks/ready_set.hpp"
#include "tasks/task_plan.hpp"

namespace tactus::detail {

/// The steps of a sequence, and the rule that starts a round of them.
class Steps final : public Trigger {
public:
  struct Step {
    std::shared_ptr<Source> source{};  ///< Null for a plain function.
    Input* input = nullptr;            ///< If the source is one.
    /// Gets the input's message, if any. Empty if the source has the callback.
    std::function<void(const void*)> call{};
    bool always = false;
    std::shared_ptr<ReadySet::Entry> entry{};
  };
  using Rule = std::function<bool(const std::vector<bool>& has_data)>;

  explicit Steps(const TaskPlan& plan) : plan_(plan) {}
  std::size_t add(Step step);
  [[nodiscard]] const std::vector<Step>& all() const noexcept { return steps_; }
  /// Runs the round that `fires` has allowed.
  void run_round();

  [[nodiscard]] std::vector<Source*> sources() const override;
  void connect(const std::shared_ptr<EventSink>& sink) override;
  void disconnect() override;
  bool fires(ReleaseCause cause) override;

  Rule rule;  ///< Without one: each period, or else any data.

private:
  [[nodiscard]] bool has_data(const Step& step);
  void run(const Step& step, bool may_have_data, bool& has_used_data);

  const TaskPlan& plan_;
  std::vector<Step> steps_;
  std::vector<bool> has_data_;
  os::Mutex entries_mutex_;  // A round may outlast `disconnect`, and even the next `connect`.
  ReadySet ready_set_;
};

}  // namespace tactus::detail
