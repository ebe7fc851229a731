#include "dispatch/local_queues.hpp"

#include <string_view>

#include "stats/callback_record.hpp"

namespace tactus::detail {
namespace {

template <class T>
void store_if_changed(std::atomic<T>& word, T value) noexcept {
  if (word.load(std::memory_order_relaxed) != value) word.store(value, std::memory_order_relaxed);
}

bool has_rounds(const ThreadPool& pool) {
  return dynamic_cast<const RoundRobin*>(pool.order.get()) != nullptr;
}

// The halves of an rclcpp subscription share one record of statistics. In a reentrant group two
// workers could have a half each.
bool shares_record(const AttachedJob& job) {
  return !job.group->exclusive && job.record != nullptr && job.record->jobs > 1;
}

}  // namespace

bool LocalQueues::suit(const ThreadPool& pool) {
  const bool is_fifo = dynamic_cast<const StatelessOrder*>(pool.order.get()) != nullptr &&
                       pool.order->name() == std::string_view("fifo");
  return pool.workers.size() > 1 && (is_fifo || has_rounds(pool));
}

LocalQueues::LocalQueues(ThreadPool& pool, Core& core) : pool_(pool), core_(core) {
  for (const auto& worker : pool.workers) {
    LocalQueue& queue = *(worker->local = std::make_unique<LocalQueue>());
    if (has_rounds(pool)) {
      queue.round_robin = &queue.rounds;
    } else {
      queue.order = orders::fifo();
      queue.is_order_stateless = true;
      queue.core.number_events_by_time();
    }
    queue.groups.reserve(most_groups_in_a_queue);
    for (std::size_t i = 0; i < most_groups_in_a_queue; ++i) queue.ready.make_room();
  }
}

void LocalQueues::prepare_choice(Worker& worker, TimePoint now) noexcept {
  if (now >= period_end()) begin_period(now);
  if (!pool_.uses_local_queues) return;
  if (must_share(*worker.local)) recall_ready(worker);
  offer_first_local_job(worker);
  if (pool_.ready.empty()) steal(worker);
}

void LocalQueues::begin_period(TimePoint now) noexcept {
  recall_all();
  std::int64_t calls = 0;
  std::size_t busy_workers = 0;
  for (const auto& worker : pool_.workers) {
    const auto its_calls =
        worker->calls - std::exchange(worker->calls_before_period, worker->calls);
    calls += static_cast<std::int64_t>(its_calls);
    // A worker that the OS has kept off its core for a period is about to contend again.
    if (its_calls != 0 || (pool_.uses_local_queues && !worker->is_parked)) ++busy_workers;
  }
  const Duration elapsed = now - std::exchange(period_start_, now);
  pool_.uses_local_queues = busy_workers > 1 && elapsed <= calls * longest_gap_between_calls;
  store_if_changed(may_have_parked_, !pool_.parked.empty());
  if (pool_.uses_local_queues && pool_.round_robin == nullptr) {
    core_.number_events_by_time();
    store_if_changed(pool_.needs_time, true);
  }
}

// A local job that ranks behind the first shared one stays local. If it moved as well, each choice
// would put a job into the shared queue for the one that it takes, and that queue never run empty.
void LocalQueues::offer_first_local_job(Worker& worker) noexcept {
  LocalQueue& queue = *worker.local;
  synchronize(queue);
  const Job* local = Core::peek(queue);
  const Job* shared = Core::peek(pool_);
  if (local == nullptr || (shared != nullptr && !runs_before(*local, *shared))) return;
  move_to_shared(queue, *local->group);
}

// A queue's lock orders the flag and the search: either the search finds a ready group, or the
// worker that makes it ready finds the flag. So one search is enough while the flag stays set.
void LocalQueues::steal(Worker& thief) noexcept {
  recall_all(thief);
  publish();
  if (may_have_parked_.load(std::memory_order_relaxed)) return;
  may_have_parked_.store(true, std::memory_order_relaxed);
  for (const auto& worker : pool_.workers) recall_ready(*worker);
}

void LocalQueues::note_start(Worker& worker) noexcept {
  AttachedJob& job = *worker.job();
  if (job.running != 1 || !make_local(worker, job)) recall_all(worker);
}

void LocalQueues::finish(Worker& worker, TimePoint now) noexcept {
  if (now >= period_end()) recall_all();  // So that the job goes behind all that have waited.
  if (owner_of(*worker.job()->group) == nullptr) return core_.finish(worker.run);
  synchronize(*worker.local);
  worker.local->core.finish(worker.run);
}

// A group that was ready before stays shared. Otherwise it could be out of sight period after
// period.
void LocalQueues::note_release(AttachedJob& job, Worker* releaser) noexcept {
  if (releaser == nullptr || releaser->pool != &pool_ || releaser->job() == nullptr) return;
  if (owner_of(*releaser->job()->group) != releaser) return;
  const bool is_only_event = job.pending() == 1 && job.group_queue->waiting.size() == 1;
  if (is_only_event && job.running == 0 && !job.group->busy) make_local(*releaser, job);
}

// Only `worker` calls this, and no other worker may be running a job of the group.
bool LocalQueues::make_local(Worker& worker, AttachedJob& job) noexcept {
  MovableGroup& group = job.movable_group();
  LocalQueue& queue = *worker.local;
  if (group.must_stay_shared || group.queues.size() != 1 || group.holds != 0) return false;
  if (shares_record(job) || queue.groups.size() == most_groups_in_a_queue) return false;
  const bool is_ready = job.group_queue->ready_index != not_in_heap;
  if (is_ready && may_have_parked_.load(std::memory_order_relaxed)) return false;
  synchronize(queue);
  Core::move(group, queue);
  group.index_in_owner = queue.groups.size();
  queue.groups.push_back(&group);
  group.owner.store(&worker, std::memory_order_relaxed);
  return true;
}

void LocalQueues::publish() noexcept {
  if (pool_.parked.empty()) store_if_changed(may_have_parked_, false);
  store_if_changed(
      look_at_, pool_.ready.empty() ? std::min(period_end(), Core::next_due(pool_)) : TimePoint{});
}

void LocalQueues::recall(Worker& worker, Group& group) noexcept {
  const os::Guard guard(worker.local->mutex);
  synchronize(*worker.local);
  move_to_shared(*worker.local, group);
}

void LocalQueues::recall_ready(Worker& worker) noexcept {
  LocalQueue& queue = *worker.local;
  if (queue.groups.empty()) return;
  const os::Guard guard(queue.mutex);
  synchronize(queue);
  while (const Job* job = Core::peek(queue)) move_to_shared(queue, *job->group);
}

void LocalQueues::recall_all(Worker& worker) noexcept {
  LocalQueue& queue = *worker.local;
  if (queue.groups.empty()) return;
  const os::Guard guard(queue.mutex);
  synchronize(queue);
  while (!queue.groups.empty()) move_to_shared(queue, *queue.groups.back());
}

void LocalQueues::recall_all() noexcept {
  for (const auto& worker : pool_.workers) recall_all(*worker);
}

void LocalQueues::stop() noexcept {
  recall_all();
  pool_.uses_local_queues = false;
}

void LocalQueues::move_to_shared(LocalQueue& queue, Group& group) noexcept {
  auto& movable = static_cast<MovableGroup&>(group);
  Core::move(group, pool_);
  movable.owner.store(nullptr, std::memory_order_relaxed);
  queue.groups.back()->index_in_owner = movable.index_in_owner;
  queue.groups[movable.index_in_owner] = queue.groups.back();
  queue.groups.pop_back();
  pool_.load += std::exchange(queue.load, {});
}

void LocalQueues::synchronize(LocalQueue& queue) noexcept {
  core_.catch_up(pool_, queue.core, queue);
  queue.core.catch_up(queue, core_, pool_);
}

}  // namespace tactus::detail
