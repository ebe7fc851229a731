#pragma once

#include <optional>

#include "scheduler/job_table.hpp"

namespace tactus::detail {

/// A single-threaded executor keeps its one thread under a schedule for a whole robot, whatever
/// pools that has. So the thread that spins takes the OS policy and CPUs of the pool to which the
/// schedule sends the executor's callbacks, and gets its own back when the spin call ends. This is
/// the internal job that changes them, since only a worker is sure to be on that thread.
///
/// Thread safety: any thread may call `note_change`, and the spinning one the rest.
class CallerPolicy final : public Source {
public:
  CallerPolicy(const JobTable& job_table, std::shared_ptr<const AppliedSchedule> schedule);

  /// Call it when callbacks have come, gone or moved.
  void note_change();
  /// Gives the thread back what it had before the spin call.
  void restore();

  void connect(const std::shared_ptr<EventSink>& sink) override { sink_ = sink; }
  void disconnect() override {}
  /// Throws std::runtime_error if the OS refuses, unless the schedule allows a warning.
  bool run() override;

private:
  [[nodiscard]] std::string choose_pool() const;
  void adopt(const ThreadPolicy& policy);

  const JobTable& job_table_;
  const std::shared_ptr<const AppliedSchedule> schedule_;
  std::shared_ptr<EventSink> sink_;
  std::atomic<bool> has_changed_{true};
  std::string pool_;
  std::optional<ThreadPolicy> callers_;  // Set while the thread has the policy of `pool_`.
};

}  // namespace tactus::detail
