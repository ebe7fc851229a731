#include "core/core.hpp"

namespace tactus::detail {
namespace {

GroupQueue& queue_in(Group& group, RunQueue& run_queue) {
  for (const auto& group_queue : group.queues) {
    if (group_queue->run_queue == &run_queue) return *group_queue;
  }
  run_queue.ready.make_room();
  return *group.queues.emplace_back(
      std::make_unique<GroupQueue>(GroupQueue{.run_queue = &run_queue}));
}

// The key picks the pool that gets a shared exclusive group: highest OS priority, then job
// priority, then oldest event. While the group is in a pool's run queue, that pool's key may only
// improve. Otherwise the group could pass to a pool whose workers nobody has woken.
void update_key(GroupQueue& group_queue) {
  const Job& job = group_queue.waiting.top();
  const std::tuple key(-group_queue.run_queue->os_priority, -job.placement.priority, job.arrival);
  group_queue.key = group_queue.ready_index == not_in_heap ? key : std::min(group_queue.key, key);
}

TimePoint first_due_after(const RunQueue& run_queue, std::size_t index, TimePoint time) {
  if (index >= run_queue.timers.size()) return never;
  const Job& timer = run_queue.timers.at(index);
  if (timer.due > time) return timer.due;
  const Duration period = timer.traits.info->period;
  return std::min(
      {period > Duration::zero() ? os::next_on_grid(timer.due, period, time).due : never,
       first_due_after(run_queue, 2 * index + 1, time),
       first_due_after(run_queue, 2 * index + 2, time)});
}

// The pass that `sender` carries in the stage before `link`, or null.
const Run::Pass* pass_before(const ChainLink& link, const Run* sender) {
  if (sender == nullptr) return nullptr;
  const auto pass = std::ranges::find_if(sender->passes, [&](const Run::Pass& each) {
    return each.chain == link.chain && each.stage + 1 == link.stage;
  });
  return pass != sender->passes.end() ? &*pass : nullptr;
}

}  // namespace

void Core::place(Job& job, Placement placement) {
  if (job.group_queue != nullptr) {
    leave_queue(job);
  } else if (++jobs_ > postponed_.capacity()) {
    postponed_.reserve(2 * jobs_);
  }
  RunQueue& run_queue = *placement.run_queue;
  if (job.traits.job_class == JobClass::first) run_queue.yielding.reserve(postponed_.capacity());
  run_queue.round_robin = dynamic_cast<RoundRobin*>(run_queue.order.get());
  run_queue.is_order_stateless = dynamic_cast<StatelessOrder*>(run_queue.order.get()) != nullptr;
  if (placement.run_queue != job.placement.run_queue) job.rank_at_end = {};
  job.placement = std::move(placement);
  for (ChainLink& link : job.placement.links) link.origins = Ring<TimePoint>(job.events.capacity());
  for (std::size_t i = 0; i < job.events.size(); ++i) {
    Event& event = job.events[i];
    event.deadline = os::after(event.release, job.placement.deadline);
    join_passes(job, event);
  }
  job.group_queue = &queue_in(*job.group, *job.placement.run_queue);
  job.group_queue->waiting.make_room();
  job.group_queue->run_queue->timers.make_room();
  arm(job, job.due);
  enqueue(job);
  update_readiness(*job.group);
}

void Core::remove(Job& job) noexcept {
  if (job.group_queue == nullptr) return;
  leave_queue(job);
  job.events.clear();
  job.excess = 0;
  job.arrival = {};
  --jobs_;
}

void Core::leave_queue(Job& job) noexcept {
  GroupQueue& group_queue = *std::exchange(job.group_queue, nullptr);
  RunQueue& run_queue = *group_queue.run_queue;
  run_queue.ready.erase(group_queue);
  run_queue.timers.erase(job);
  run_queue.timers.give_up_room();
  group_queue.waiting.erase(job);
  if (group_queue.waiting.give_up_room() == 0) {
    run_queue.ready.give_up_room();
    std::erase_if(job.group->queues, [&](const auto& each) { return each.get() == &group_queue; });
  }
  if (std::exchange(job.is_postponed, false)) std::erase(postponed_, &job);
  if (std::exchange(job.yields, false)) std::erase(run_queue.yielding, &job);
  update_readiness(*job.group);
}

void Core::release_many(Job& job, std::size_t count, TimePoint now, std::uint32_t cause,
                        const Run* sender) noexcept {
  if (job.group_queue == nullptr) return;
  const std::size_t one_by_one = std::min(count, job.events.capacity());
  for (std::size_t i = 0; i < one_by_one; ++i) release(job, now, cause, sender);
  const std::size_t counted = std::min(count - one_by_one, job.traits.depth - job.pending());
  job.excess += counted;
  if (counted != 0) job.excess_arrival = arrivals_;
  job.overwritten += count - one_by_one - counted;
}

void Core::add_backlog_or_chain_event(Job& job, Event event, const Run* sender) noexcept {
  join_passes(job, event, sender);
  if (job.events.full()) return overflow(job, event);
  job.events.push(event);
  if (job.events.size() > 1) return;
  enqueue(job);
  update_readiness(*job.group);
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
  // The oldest message has been overwritten. Its event stays, so that the job keeps its place, and
  // the second oldest event goes instead.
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
  if (job.group_queue == nullptr) return;
  if (due == never) {
    job.placement.run_queue->timers.erase(job);
  } else {
    job.placement.run_queue->timers.put(job);
  }
}

void Core::move(Group& group, RunQueue& to) noexcept {
  GroupQueue& group_queue = *group.queues.front();
  std::exchange(group_queue.run_queue, &to)->ready.erase(group_queue);
  update_readiness(group);
}

void Core::catch_up(RunQueue& own, const Core& other, const RunQueue& others) noexcept {
  arrivals_ = std::max(arrivals_, other.arrivals_);
  latest_queued_ = std::max(latest_queued_, other.latest_queued_);
  requeues_ = std::max(requeues_, other.requeues_);
  if (own.round_robin != nullptr && others.round_robin != nullptr) {
    own.round_robin->catch_up(*others.round_robin);
  }
}

void Core::fire(Job& timer) noexcept {
  const TimePoint due = timer.due;
  arm(timer, never);
  if (timer.pending() < timer.traits.depth) release(timer, due);
}

TimePoint Core::due_after(const RunQueue& run_queue, TimePoint time) noexcept {
  return first_due_after(run_queue, 0, time);
}

void Core::allow_overlap(Job& job) noexcept {
  if (std::exchange(job.serial_run, nullptr) == nullptr || job.group_queue == nullptr) return;
  enqueue(job);
  update_readiness(*job.group);
}

bool Core::postpone_past_batch(Job& job) noexcept {
  const bool is_in_batch = job.traits.job_class == JobClass::first
                               ? job.last_batch != batches_
                               : job.events[0].arrival < batch_end_ &&
                                     !job.group_queue->run_queue->order->works_in_rounds();
  if (is_in_batch) return false;
  if (!std::exchange(job.is_postponed, true)) postponed_.push_back(&job);
  return true;
}

void Core::end_batch() noexcept {
  batch_end_ = 0;
  for (Job* job : postponed_) {
    job->is_postponed = false;
    enqueue(*job);
    update_readiness(*job->group);
  }
  postponed_.clear();
}

// An exclusive group is in the run queue of one pool only. Otherwise a pool of low priority could
// keep taking the group from one of high priority.
void Core::update_readiness_among_pools(Group& group) noexcept {
  const GroupQueue* chosen = nullptr;
  for (const auto& group_queue : group.queues) {
    if (group_queue->waiting.empty() || group.busy || group.holds != 0) continue;
    update_key(*group_queue);
    if (chosen == nullptr || group_queue->key < chosen->key) chosen = group_queue.get();
  }
  for (const auto& group_queue : group.queues) {
    if (group.exclusive ? group_queue.get() == chosen
                        : !group_queue->waiting.empty() && group.holds == 0) {
      make_ready(*group_queue);
    } else {
      group_queue->run_queue->ready.erase(*group_queue);
    }
  }
}

// An event continues the pass of its sender, if that is a run of the stage before. Any other
// continues the pass which that stage started last, unless the job has already continued it. This
// needs no stamp in the message, so it works for any type and transport.
void Core::join_passes(Job& job, Event& event, const Run* sender) noexcept {
  for (ChainLink& link : job.placement.links) {
    TimePoint origin = event.release;
    if (link.stage > 0) {
      const ChainProgress::Stage& before = link.chain->stages[link.stage - 1];
      const bool is_new = std::exchange(link.starts_seen, before.starts) != before.starts;
      origin = is_new || before.running > 0 ? before.origin : never;
      if (const Run::Pass* pass = pass_before(link, sender)) origin = pass->origin;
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
