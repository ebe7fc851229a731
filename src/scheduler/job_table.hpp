#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <unordered_map>

#include "config/applied_schedule.hpp"
#include "dispatch/dispatcher.hpp"
#include "scheduler/pending_removals.hpp"
#include "stats/snapshot.hpp"

namespace tactus::detail {

/// The settings of an executor that its schedule does not give.
struct Preset {
  std::size_t threads = 1;
  OrderFactory order = orders::round_robin;
  const char* one_thread_only = nullptr;  ///< The class's name if it refuses a second thread.
  bool timer_thread = false;
  bool is_static = false;  ///< The class promises to allocate nothing once it spins.
  bool may_use_local_queues = true;
};

/// An executor's jobs, groups and pools. It attaches and detaches sources, and puts each job where
/// the schedule wants it.
///
/// Thread safety: any thread may call, also from callbacks, but not two at once for one source. The
/// table's lock comes before the dispatcher's, and is not held while a source is called.
class JobTable {
public:
  using Sources = std::span<const std::shared_ptr<Source>>;

  JobTable(std::shared_ptr<Dispatcher> dispatcher, Preset preset);

  /// Makes a job for each source, and connects the source to it. If this throws, none is attached.
  void attach(const GroupId& group, Sources sources);
  /// Removes the sources' jobs, so that no further run starts, and disconnects the sources. Returns
  /// the jobs that are still running. Sources that are not here are ignored.
  [[nodiscard]] PendingRemovals detach(Sources sources);

  /// Undoes the holds of `Dispatcher::put_back` for groups whose callback on another executor has
  /// ended. Returns whether some still have to wait.
  bool retry_groups_busy_elsewhere();

  /// Replaces all pools, so nothing may spin. Throws std::invalid_argument and changes nothing if
  /// the schedule needs more threads than the preset allows.
  void apply_schedule(std::shared_ptr<AppliedSchedule> schedule);
  [[nodiscard]] std::shared_ptr<AppliedSchedule> schedule() const;

  /// Whether all jobs run in the default pool, on the thread that spins, wherever the schedule
  /// sends them. A single-threaded preset does that with a schedule for a whole robot.
  [[nodiscard]] bool keeps_one_pool(const AppliedSchedule& schedule) const {
    return preset_.one_thread_only != nullptr && schedule.is_for_whole_robot();
  }
  /// The pools other than the default to which the schedule sends callbacks, each with one node.
  [[nodiscard]] std::map<std::string, std::string> nodes_by_other_pool() const;
  /// `hook` is called, under the table's lock, whenever that answer may have changed.
  void on_other_pools_changed(std::function<void()> hook);

  /// Whether a source may be attached only at its first event: the order takes no account of
  /// arrivals, time is real, and no schedule, statistic or trace knows of callbacks.
  [[nodiscard]] bool allows_late_attaching() const;

  void start_counting();
  void set_tracer(std::shared_ptr<Tracer> tracer);
  [[nodiscard]] StatsSnapshot snapshot() const;
  [[nodiscard]] Statistics statistics() const { return snapshot().summary(); }
  [[nodiscard]] std::vector<CallbackInfo> callbacks() const;

  /// Calls `start` for every pool, now and whenever one is added. Pass nullptr to stop.
  void set_thread_starter(std::function<void(ThreadPool&)> start);
  /// The worker of a thread that spins but belongs to no pool of the schedule.
  Worker& caller_worker() { return *caller_pool_->workers.front(); }

  // The jobs that have these traits. The dispatcher's lock guards both lists.
  std::vector<AttachedJob*> polled;
  std::vector<AttachedJob*> watched;

  /// Called for each callback that is attached. Set it before the first.
  std::function<void(const CallbackInfo&)> on_attach;

private:
  // All but `add_jobs` and `remove_jobs` need `mutex_`.
  std::shared_ptr<AttachedGroup> group_for(const GroupId& id);
  std::vector<std::shared_ptr<AttachedJob>> add_jobs(const GroupId& id, Sources sources);
  PendingRemovals remove_jobs(Sources sources, std::vector<std::shared_ptr<AttachedJob>>& removed);
  void match_rules(const std::vector<AttachedJob*>& jobs, bool place_all);
  void place(AttachedJob& job);
  void note_pool_of(const AttachedJob& job) const;
  void start_priority_proxy(AttachedGroup& group);
  ThreadPool& pool_for(AttachedJob& job);
  ThreadPool& named_pool(const std::string& name, const PoolOptions& options, bool internal);
  ThreadPool& add_pool(const std::string& name, const PoolOptions& options, bool internal);
  std::unique_ptr<ThreadPool> make_pool(const std::string& name, PoolOptions options) const;
  [[nodiscard]] PoolOptions options_of(const std::string& pool) const;
  void observe(ThreadPool& pool);
  void observe(AttachedJob& job);
  void observe_all();
  [[nodiscard]] std::vector<AttachedJob*> jobs_in_order() const;

  const std::shared_ptr<Dispatcher> dispatcher_;
  const Preset preset_;
  mutable os::Mutex mutex_;  // Guards the rest.
  std::shared_ptr<AppliedSchedule> schedule_;
  std::unordered_map<const Source*, std::shared_ptr<AttachedJob>> jobs_;
  std::map<GroupId, std::shared_ptr<AttachedGroup>> groups_;
  std::unique_ptr<ThreadPool> caller_pool_;
  std::function<void(ThreadPool&)> thread_starter_;
  std::function<void()> on_other_pools_changed_;
  std::shared_ptr<Tracer> tracer_;
  std::uint64_t joined_ = 0;
  bool warned_of_idle_priority_ = false;
  bool warned_of_busy_group_ = false;
};

}  // namespace tactus::detail
