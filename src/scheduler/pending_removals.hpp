#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "dispatch/worker.hpp"

namespace tactus::detail {

struct RemovedJob;

/// Jobs that have left their executor but may still be running. Any thread may call.
class PendingRemovals {
public:
  /// What has left any executor earlier and still runs, as a callback that removed itself does.
  /// Must not have the dispatcher's lock.
  static PendingRemovals of_source(const Source& source);
  static PendingRemovals of_group(const GroupId& group);
  static PendingRemovals of_task(const GroupId& group, const std::string& name);
  /// The same, in the groups of that node that no longer exist.
  static PendingRemovals of_dropped_groups(const std::string& node);

  /// Takes note of a job that has left during a run. Needs the dispatcher's lock.
  void add(const std::shared_ptr<AttachedJob>& job);
  void merge(PendingRemovals other);
  /// Returns when they have ended. It leaves out those that cannot end before the caller does:
  /// its own, and those that wait for its own in turn.
  /// Once `is_shutting_down` says so, it waits for less than half a second more: a callback may be
  /// waiting for the shutdown, and the shutdown for the caller.
  void wait(const std::function<bool()>& is_shutting_down = nullptr);
  /// Has `action` called after each of them has ended. Must not have the dispatcher's lock.
  void after_each(const std::function<void()>& action) const;

  /// If another executor still runs a callback of `group`, holds the group until that has ended.
  /// Must not have the dispatcher's lock.
  static void block_until_idle(const std::shared_ptr<AttachedGroup>& group,
                               const std::shared_ptr<Dispatcher>& dispatcher);
  /// Lets the static functions find them. Must not have the dispatcher's lock.
  void announce() const;

private:
  template <class Condition>
  static PendingRemovals of(Condition holds);

  std::vector<std::shared_ptr<RemovedJob>> jobs_;
};

/// The calls that the calling thread is in, the innermost first.
std::vector<AttachedJob*> current_jobs();

}  // namespace tactus::detail
