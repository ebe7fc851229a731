// Where a job stands after its call, so that it does not start again before those that wait.

#include "core/core.hpp"

namespace tactus::detail {
namespace {

std::size_t count_ready_user_jobs(const Pool& pool) {
  std::size_t count = 0;
  for (std::size_t lane = 0; lane < pool.ready.size(); ++lane) {
    const auto& waiting = pool.ready.at(lane).waiting;
    for (std::size_t i = 0; i < waiting.size(); ++i) {
      if (waiting.at(i).traits.turn != Turn::first) ++count;
    }
  }
  return count;
}

}  // namespace

void Core::let_others_pass(Job& job) noexcept {
  Lane& lane = *job.lane;
  RoundRobin* rounds = job.traits.turn == Turn::by_order ? lane.pool->round_robin : nullptr;
  const bool has_new_round = rounds != nullptr && renew_round(job, *rounds);
  if (job.events.empty()) return;
  if (!renew_arrival(job) && !has_new_round) return;
  lane.pool->ready.erase(lane);
  lane.waiting.erase(job);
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
  // It goes behind the first event of each waiting job, but not behind their whole backlogs.
  // An event that is part of a batch stays in it.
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
    // The jobs that are set aside join the round after all that the batch can run.
    rounds.close_round();
    others_wait = std::ranges::any_of(aside_, [&](const Job* other) {
      return other != &job && other->lane->pool == job.lane->pool &&
             other->traits.turn == Turn::by_order;
    });
  }
  if (others_wait) job.rank_at_end = rounds.rank_at_end();
  return others_wait || job.rank.major != rounds.next_round();
}

// A Turn::last job brings the user's work in, so a job that yields must let that one pass too.
Rank Core::rank_of_own(const Job& own) noexcept {
  if (own.traits.turn == Turn::last) return {INT64_MAX, INT64_MAX - 1};
  return own.yields ? Rank{INT64_MAX, INT64_MAX} : Rank{INT64_MIN, INT64_MIN};
}

void Core::yield(Job& own) noexcept {
  if (own.lane == nullptr) return;
  Pool& pool = *own.lane->pool;
  pool.turns_owed = count_ready_user_jobs(pool);
  if (pool.turns_owed == 0) return put_own_work_first(pool);
  if (!std::exchange(own.yields, true)) pool.yielding.push_back(&own);
  enqueue(own);
  offer(*own.group);
}

void Core::put_own_work_first(Pool& pool) noexcept {
  pool.turns_owed = 0;
  for (Job* own : pool.yielding) {
    own->yields = false;
    enqueue(*own);
    offer(*own->group);
  }
  pool.yielding.clear();
}

}  // namespace tactus::detail
