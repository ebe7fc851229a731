#include "dispatch/monitor.hpp"

#include <algorithm>

namespace tactus::detail {
namespace {

void trace(Worker& worker, TimePoint release, TimePoint start, TimePoint end) noexcept {
  TraceRing& ring = *worker.ring;
  if (!ring.make_room(1 + worker.run.passes.size())) return;
  for (const Run::Pass& pass : worker.run.passes) {
    if (pass.origin == never) continue;
    const std::uint32_t id = static_cast<ChainRecord*>(pass.chain)->trace_id | TraceRecord::is_pass;
    ring.push({id, static_cast<std::uint32_t>(pass.stage), pass.origin, {}, {}});
  }
  ring.push(
      {worker.trace_id, static_cast<std::uint32_t>(worker.run.event.cause), release, start, end});
  ring.publish();
}

}  // namespace

void Monitor::note_call(Worker& worker, TimePoint end) noexcept {
  // Monitoring may have begun during the call, or while its event waited.
  if (worker.started == TimePoint{} || end == TimePoint{}) return;
  const TimePoint known = worker.run.event.release;
  const TimePoint release = known == TimePoint{} ? worker.started : known;
  const TimePoint start = start_of_call(worker);
  end = std::max(end, start);
  if (worker.job()->record != nullptr) count(worker, release, start, end);
  if (worker.ring != nullptr && worker.trace_id != 0) trace(worker, release, start, end);
}

void Monitor::count(Worker& worker, TimePoint release, TimePoint start, TimePoint end) noexcept {
  const AttachedJob& job = *worker.job();
  job.record->waiting.add(start - release);
  job.record->running.add(end - start);
  if (ThreadPool* pool = job.pool.load(std::memory_order_relaxed)) {
    (owner_of(*job.group) != nullptr ? worker.local->load : pool->load) += {1, end - start};
  }
  const Duration deadline = job.placement.deadline;
  if (deadline >= Duration::zero() && end - release > deadline) {
    ++job.record->deadline_misses;
    keep({job.traits.info, nullptr, deadline, end - release});
  }
  for (const Run::Pass& pass : worker.run.passes) {
    auto& chain = static_cast<ChainRecord&>(*pass.chain);
    if (pass.origin == never || pass.stage + 1 != chain.stages.size()) continue;
    chain.latency.add(end - pass.origin);
    if (chain.deadline < Duration::zero() || end - pass.origin <= chain.deadline) continue;
    ++chain.deadline_misses;
    keep({job.traits.info, chains[chain.index], chain.deadline, end - pass.origin});
  }
}

void Monitor::keep(Miss miss) noexcept {
  if (!on_miss) return;
  if (misses.full()) {
    ++unreported_misses;
    return;
  }
  misses.push(std::move(miss));
  if (misses.size() == 1) on_miss();
}

void Monitor::register_job(AttachedJob& job) {
  if (!counting || job.traits.is_internal()) return;
  if (job.record == nullptr) {
    const std::string name = to_string(*job.traits.info);
    const auto [first, last] = by_name_.equal_range(name);
    auto found =
        std::find_if(first, last, [&](auto& it) { return it.second->info == job.traits.info; });
    if (found == last)
      found = std::find_if(first, last, [](auto& it) { return it.second->jobs == 0; });
    if (found == last) {
      CallbackRecord& record = records_[++records_made_];
      record.number = records_made_;
      found = by_name_.emplace(name, &record);
    } else if (found->second->jobs == 0) {
      --records_unused_;
    }
    job.record = found->second;
    job.record->info = job.traits.info;
    ++job.record->jobs;
    job.overwritten = job.skipped = 0;
  }
  job.record->pool = job.pool.load()->name;
}

void Monitor::flush_counters(AttachedJob& job) noexcept {
  if (job.record == nullptr) return;
  // Only a subscription loses data to a full queue. Other kinds merge their events.
  if (job.traits.info->kind == CallbackKind::subscription)
    job.record->overwritten += job.overwritten;
  job.record->skipped += job.skipped;
  job.overwritten = job.skipped = 0;
}

void Monitor::unregister_job(AttachedJob& job) noexcept {
  constexpr std::size_t most_unused = 16384;  // Keeps memory flat if names never come back.
  flush_counters(job);
  CallbackRecord* record = std::exchange(job.record, nullptr);
  if (record == nullptr || --record->jobs != 0) return;
  if (record->running.count() + record->overwritten != 0 && records_unused_ < most_unused) {
    ++records_unused_;
    return;
  }
  const auto [first, last] = by_name_.equal_range(to_string(*record->info));
  by_name_.erase(std::find_if(first, last, [&](auto& it) { return it.second == record; }));
  records_.erase(records_.find(record->number));
}

bool Monitor::copy_next(std::uint64_t& number, CallbackRecord& copy) const {
  const auto next = records_.upper_bound(number);
  if (next == records_.end()) return false;
  number = next->first;
  copy = next->second;
  return true;
}

}  // namespace tactus::detail
