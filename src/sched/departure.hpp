#pragma once

#include <memory>
#include <vector>

#include "sched/worker.hpp"

namespace tactus::detail {

/// Jobs that have left their executor but may still be running. Any thread may call.
class Departure {
public:
  /// Takes note of a job that has left during a run. Needs the dispatcher's lock.
  void add(const std::shared_ptr<LiveJob>& job);
  void merge(Departure other);
  /// Those that have not ended: all, or those of one source.
  [[nodiscard]] Departure unfinished(const SourceTraits* of = nullptr) const;
  /// Returns when they have ended. It leaves out those that cannot end before the caller does:
  /// its own, and those that wait for its own in turn.
  void wait();

  /// If another executor still runs a callback of `group`, holds the group until that has ended.
  /// Must not have the dispatcher's lock.
  static void take_over(const std::shared_ptr<LiveGroup>& group,
                        const std::shared_ptr<Dispatcher>& dispatcher);
  /// Lets `take_over` find them. Must not have the dispatcher's lock.
  void announce() const;

private:
  struct Leaver;
  std::vector<std::shared_ptr<Leaver>> leavers_;
};

/// The calls that the calling thread is in, the innermost first.
std::vector<LiveJob*> current_jobs();

}  // namespace tactus::detail
