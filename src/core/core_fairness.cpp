// Where a job stands after its call, so that it does not start again before those that wait.
//
// Say that a runs, gets more events meanwhile, and b begins to wait. Under round_robin both are
// then in the next round, where a would go first if it is the older callback; `renew_round` puts it
// last in that round. Under other orders a's oldest event may be older than b's; if a cannot keep
// up, `renew_arrival` makes that event count as newer.

#include "core/core.hpp"

namespace tactus::detail {
namespace {

std::size_t count_ready_user_jobs(const RunQueue& run_queue) {
  std::size_t count = 0;
  for (std::size_t group_queue = 0; group_queue < run_queue.ready.size(); ++group_queue) {
    const auto& waiting = run_queue.ready.at(group_queue).waiting;
    for (std::size_t i = 0; i < waiting.size(); ++i) {
      if (waiting.at(i).traits.job_class != JobClass::first) ++count;
    }
  }
  return count;
}

}  // namespace

void Core::let_others_pass(Job& job) noexcept {
  GroupQueue& group_queue = *job.group_queue;
  RoundRobin* rounds = !job.traits.is_internal() ? group_queue.run_queue->round_robin : nullptr;
  const bool has_new_round = rounds != nullptr && renew_round(job, *rounds);
  if (job.events.empty()) return;
  if (!renew_arrival(job) && !has_new_round) return;
  group_queue.run_queue->ready.erase(group_queue);
  group_queue.waiting.erase(job);
  enqueue(job);
}

// A job that cannot keep up always has the oldest event, since a full queue keeps its place when a
// message is overwritten. Returns whether the job has a new arrival.
bool Core::renew_arrival(Job& job) noexcept {
  Event& oldest = job.events[0];
  if (job.periodic) {
    oldest.arrival = ++arrivals_;
    return true;
  }
  if (job.pending() < job.traits.depth) return false;
  // The job goes behind the first event of each waiting job, but not behind their whole backlogs.
  // An event that is part of a batch stays in the batch.
  const std::uint64_t latest =
      oldest.arrival < batch_end_ ? std::min(latest_queued_, batch_end_ - 1) : latest_queued_;
  oldest.arrival = std::max(oldest.arrival, latest);
  job.arrival.requeued = ++requeues_;
  return true;
}

// By kind and creation alone, a job could end one round and begin the next, ahead of one that has
// waited all through its call. Returns whether the job's rank is out of date.
bool Core::renew_round(Job& job, RoundRobin& rounds) noexcept {
  bool others_wait = false;
  if (batch_end_ == 0) {
    others_wait = rounds.others_joined(job);
  } else {
    // The postponed jobs join the round after all that the batch can run.
    rounds.close_round();
    others_wait = std::ranges::any_of(postponed_, [&](const Job* other) {
      return other != &job && other->group_queue->run_queue == job.group_queue->run_queue &&
             !other->traits.is_internal();
    });
  }
  if (others_wait) job.rank_at_end = rounds.rank_at_end();
  return others_wait || job.rank.major != rounds.next_round();
}

// A JobClass::last job releases the user's work, so a job that yields must let that one pass too.
Rank Core::rank_of_internal(const Job& internal_job) noexcept {
  if (internal_job.traits.job_class == JobClass::last) return {INT64_MAX, INT64_MAX - 1};
  return internal_job.yields ? Rank{INT64_MAX, INT64_MAX} : Rank{INT64_MIN, INT64_MIN};
}

void Core::yield(Job& internal_job) noexcept {
  if (internal_job.group_queue == nullptr) return;
  RunQueue& run_queue = *internal_job.group_queue->run_queue;
  run_queue.turns_owed = count_ready_user_jobs(run_queue);
  if (run_queue.turns_owed == 0) return put_internal_jobs_first(run_queue);
  if (!std::exchange(internal_job.yields, true)) run_queue.yielding.push_back(&internal_job);
  enqueue(internal_job);
  update_readiness(*internal_job.group);
}

void Core::put_internal_jobs_first(RunQueue& run_queue) noexcept {
  run_queue.turns_owed = 0;
  for (Job* internal_job : run_queue.yielding) {
    internal_job->yields = false;
    enqueue(*internal_job);
    update_readiness(*internal_job->group);
  }
  run_queue.yielding.clear();
}

}  // namespace tactus::detail
