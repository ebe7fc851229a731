#pragma once

#include <tactus/logical_time.hpp>

#include "tasks/task_plan.hpp"
#include "util/first_error.hpp"

namespace tactus::detail {

/// The logical time of one executor. At each instant it first sends the outputs of the tasks that
/// end, then latches the inputs of those that begin, and then releases them. As it goes through the
/// instants in order, the data flow does not depend on when it, or any task, really runs.
///
/// Thread safety: any thread may call. It publishes under its lock.
class LetClock final : public Source, public std::enable_shared_from_this<LetClock> {
public:
  struct Member {
    Member(TaskPlan& its_plan, const LogicalTime& its_timing, std::shared_ptr<EventSink> its_sink)
        : plan(its_plan), timing(its_timing), sink(std::move(its_sink)) {}

    TaskPlan& plan;
    const LogicalTime timing;
    const std::shared_ptr<EventSink> sink;
    bool is_on_grid = false;
    TimePoint next_start = never;
    TimePoint end = never;  ///< Of its latest call.
    bool has_outputs_due = false;
    bool is_running = false;  ///< From its release on.
  };

  LetClock();

  void add(std::shared_ptr<Member> member);
  void remove(const std::shared_ptr<Member>& member);
  [[nodiscard]] bool empty() const;
  /// Ends the member's call, and returns how late that is.
  Duration finish(const std::shared_ptr<Member>& member);

  void connect(const std::shared_ptr<EventSink>& sink) override;
  void disconnect() override;
  bool run() override;

private:
  void put_new_members_on_grid(TimePoint now);
  void shift(Duration delay);
  [[nodiscard]] TimePoint next_instant() const;
  [[nodiscard]] bool must_wait_at(TimePoint instant) const;
  void end_at(TimePoint instant, FirstError& errors);
  void start_at(TimePoint instant);

  mutable os::Mutex mutex_;
  std::vector<std::shared_ptr<Member>> members_;
  std::vector<Member*> starting_;
  std::shared_ptr<EventSink> sink_;
  TimePoint epoch_ = never;
  bool is_waiting_ = false;
};

}  // namespace tactus::detail
