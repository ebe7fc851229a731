#include "core/core.hpp"

namespace tactus::detail {
namespace {

Lane& lane_in(Group& group, Pool& pool) {
  for (const auto& lane : group.lanes) {
    if (lane->pool == &pool) return *lane;
  }
  pool.ready.make_room();
  return *group.lanes.emplace_back(std::make_unique<Lane>(Lane{.pool = &pool}));
}

// Ranks of two pools mean nothing to each other, so these decide.
// A lane that has the offer keeps its best claim. Else an event that jumps its queue could pass the
// offer to another pool, where nobody would be woken for it.
void renew_claim(Lane& lane) {
  const Job& job = lane.waiting.top();
  const std::tuple claim(-lane.pool->urgency, -job.placement.priority, job.arrival);
  lane.claim = lane.pool_index == not_in_heap ? claim : std::min(lane.claim, claim);
}

TimePoint first_due_after(const Pool& pool, std::size_t index, TimePoint time) {
  if (index >= pool.timers.size()) return never;
  const Job& timer = pool.timers.at(index);
  if (timer.due > time) return timer.due;
  const Duration period = timer.traits.info->period;
  return std::min({period > Duration::zero() ? os::next_on_grid(timer.due, period, time) : never,
                   first_due_after(pool, 2 * index + 1, time),
                   first_due_after(pool, 2 * index + 2, time)});
}

}  // namespace

void Core::place(Job& job, Placement placement) {
  if (job.lane != nullptr) {
    leave_lane(job);
  } else if (++jobs_ > aside_.capacity()) {
    aside_.reserve(2 * jobs_);
  }
  if (job.traits.turn == Turn::first) placement.pool->yielding.reserve(aside_.capacity());
  placement.pool->round_robin = dynamic_cast<RoundRobin*>(placement.pool->order.get());
  if (placement.pool != job.placement.pool) job.rank_at_end = {};
  job.placement = std::move(placement);
  for (ChainLink& link : job.placement.links) link.origins = Ring<TimePoint>(job.events.capacity());
  for (std::size_t i = 0; i < job.events.size(); ++i) {
    Event& event = job.events[i];
    event.deadline = os::after(event.release, job.placement.deadline);
    join_passes(job, event);
  }
  job.lane = &lane_in(*job.group, *job.placement.pool);
  job.lane->waiting.make_room();
  job.lane->pool->timers.make_room();
  arm(job, job.due);
  enqueue(job);
  offer(*job.group);
}

void Core::remove(Job& job) noexcept {
  if (job.lane == nullptr) return;
  leave_lane(job);
  job.events.clear();
  job.excess = 0;
  job.arrival = {};
  --jobs_;
}

void Core::leave_lane(Job& job) noexcept {
  Lane& lane = *std::exchange(job.lane, nullptr);
  Pool& pool = *lane.pool;
  pool.ready.erase(lane);
  pool.timers.erase(job);
  pool.timers.give_up_room();
  lane.waiting.erase(job);
  if (lane.waiting.give_up_room() == 0) {
    pool.ready.give_up_room();
    std::erase_if(job.group->lanes, [&](const auto& each) { return each.get() == &lane; });
  }
  if (std::exchange(job.set_aside, false)) std::erase(aside_, &job);
  if (std::exchange(job.yields, false)) std::erase(pool.yielding, &job);
  offer(*job.group);
}

void Core::release_many(Job& job, std::size_t count, TimePoint now, std::uint32_t cause) noexcept {
  if (job.lane == nullptr) return;
  const std::size_t one_by_one = std::min(count, job.events.capacity());
  for (std::size_t i = 0; i < one_by_one; ++i) release(job, now, cause);
  const std::size_t counted = std::min(count - one_by_one, job.traits.depth - job.pending());
  job.excess += counted;
  if (counted != 0) job.excess_arrival = arrivals_;
  job.overwritten += count - one_by_one - counted;
}

void Core::add_unusual_event(Job& job, Event event) noexcept {
  join_passes(job, event);
  if (job.events.full()) return overflow(job, event);
  job.events.push(event);
  if (job.events.size() > 1) return;
  enqueue(job);
  offer(*job.group);
}

void Core::overflow(Job& job, const Event& event) noexcept {
  if (job.pending() < job.traits.depth) {
    ++job.excess;
    job.excess_arrival = event.arrival;
    return;
  }
  ++job.overwritten;
  job.excess_arrival = event.arrival;
  if (job.events.size() == 1 || job.excess != 0) return;
  // The oldest event keeps the job's place; the others follow their messages.
  const Event oldest = job.events.pop();
  job.events[0] = oldest;
  job.events.push(event);
}

void Core::refill(Job& job, TimePoint now) noexcept {
  --job.excess;
  Event event{job.excess_arrival, now, os::after(now, job.placement.deadline)};
  join_passes(job, event);
  job.events.push(event);
}

void Core::arm(Job& job, TimePoint due) noexcept {
  job.due = due;
  if (job.lane == nullptr) return;
  if (due == never) {
    job.lane->pool->timers.erase(job);
  } else {
    job.lane->pool->timers.put(job);
  }
}

void Core::fire(Job& timer) noexcept {
  const TimePoint due = timer.due;
  arm(timer, never);
  if (timer.pending() < timer.traits.depth) release(timer, due);
}

TimePoint Core::due_after(const Pool& pool, TimePoint time) noexcept {
  return first_due_after(pool, 0, time);
}

void Core::allow_overlap(Job& job) noexcept {
  if (std::exchange(job.lone_run, nullptr) == nullptr || job.lane == nullptr) return;
  enqueue(job);
  offer(*job.group);
}

bool Core::set_aside(Job& job) noexcept {
  const bool is_in_batch =
      job.traits.turn == Turn::first
          ? job.last_batch != batches_
          : job.events[0].arrival < batch_end_ && !job.lane->pool->order->works_in_rounds();
  if (is_in_batch) return false;
  if (!std::exchange(job.set_aside, true)) aside_.push_back(&job);
  return true;
}

void Core::end_batch() noexcept {
  batch_end_ = 0;
  for (Job* job : aside_) {
    job->set_aside = false;
    enqueue(*job);
    offer(*job->group);
  }
  aside_.clear();
}

// An exclusive group is offered to one pool only, or a low pool could keep it from a high one.
void Core::offer_among_pools(Group& group) noexcept {
  const Lane* chosen = nullptr;
  for (const auto& lane : group.lanes) {
    if (lane->waiting.empty() || group.busy || group.holds != 0) continue;
    renew_claim(*lane);
    if (chosen == nullptr || lane->claim < chosen->claim) chosen = lane.get();
  }
  for (const auto& lane : group.lanes) {
    if (group.exclusive ? lane.get() == chosen : !lane->waiting.empty() && group.holds == 0) {
      lane->pool->ready.put(*lane);
    } else {
      lane->pool->ready.erase(*lane);
    }
  }
}

// An event continues the pass that the stage before started last, unless the job has already
// taken that one up. This needs no stamp in the message, so it works for any type and transport.
void Core::join_passes(Job& job, Event& event) noexcept {
  for (ChainLink& link : job.placement.links) {
    TimePoint origin = event.release;
    if (link.stage > 0) {
      const ChainProgress::Stage& before = link.chain->stages[link.stage - 1];
      const bool is_new = std::exchange(link.starts_seen, before.starts) != before.starts;
      origin = is_new || before.running > 0 ? before.origin : never;
    }
    link.origins.push_over_oldest(origin);
    const TimePoint counted_from = origin == never ? event.release : origin;
    event.deadline = std::min(event.deadline, os::after(counted_from, link.chain->deadline));
  }
}

void Core::start_passes(Job& job, Run& run) noexcept {
  for (ChainLink& link : job.placement.links) {
    ChainProgress::Stage& stage = link.chain->stages[link.stage];
    stage.origin = link.origins.pop();
    ++stage.starts;
    ++stage.running;
    run.passes.push_back({link.chain, link.stage, stage.origin});
  }
}

}  // namespace tactus::detail
