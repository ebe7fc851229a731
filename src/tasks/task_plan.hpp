#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "tasks/input.hpp"

namespace tactus::detail {

/// Why a task has been released.
enum class ReleaseCause { event, period, logical_time };

/// Decides whether a task that has been released is called. The task's runs never overlap.
class Trigger {
public:
  virtual ~Trigger() = default;

  /// The sources whose events release the task.
  [[nodiscard]] virtual std::vector<Source*> sources() const = 0;
  /// `sink` is null if a period releases the task instead.
  virtual void connect(const std::shared_ptr<EventSink>& sink);
  virtual void disconnect();
  virtual bool fires(ReleaseCause cause) = 0;
  /// Whether it decides what its inputs show, and so needs them latched.
  [[nodiscard]] virtual bool selects_messages() const { return false; }
};

/// Fires while one of its inputs has a message that has had neither a call nor a look.
class AnyMessage final : public Trigger {
public:
  [[nodiscard]] std::vector<Source*> sources() const override { return inputs; }
  bool fires(ReleaseCause cause) override;

  std::vector<Source*> inputs;
};

/// Keeps a task's calls apart when it is removed during a call, and added again before that ends.
/// Any thread may call.
class ReentryGuard {
public:
  /// Returns false if a call is under way; `sink` then gets the event again when that has ended.
  [[nodiscard]] bool enter(const std::shared_ptr<EventSink>& sink) noexcept;
  void leave() noexcept;

private:
  os::Mutex mutex_;
  bool is_taken_ = false;
  std::shared_ptr<EventSink> waiting_sink_;
  std::size_t events_ = 0;
};

/// What a task has declared. It does not change while the task is in an executor.
struct TaskPlan {
  /// Throws std::logic_error while it is in one.
  void check_changeable() const;
  void add_input(const std::shared_ptr<Input>& input);
  [[nodiscard]] bool is_trigger(const Input& input) const;

  CallbackInfo info;
  std::vector<std::shared_ptr<Input>> inputs{};
  std::vector<std::shared_ptr<Outbox>> outputs{};
  std::unique_ptr<Trigger> trigger = std::make_unique<AnyMessage>();
  bool latches_inputs = false;
  std::atomic<bool> is_in_executor{false};
  ReentryGuard reentry_guard{};
};

}  // namespace tactus::detail
