#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <tactus/statistics.hpp>
#include <vector>

#include "dispatch/tracer.hpp"
#include "dispatch/worker.hpp"
#include "stats/callback_record.hpp"
#include "util/ring.hpp"

namespace tactus::detail {

/// The progress and the figures of one chain of the schedule.
struct ChainRecord : ChainProgress {
  std::string name;
  int priority = 0;
  std::uint32_t trace_id = 0;
  std::uint64_t deadline_misses = 0;
  Histogram latency;
};

/// The start of the worker's call in statistics and traces, which is never before its release.
inline TimePoint start_of_call(const Worker& worker) noexcept {
  return std::max(worker.started, worker.run.event.release);
}

/// Turns each call into statistics, deadline misses and trace records.
///
/// Thread safety: `note_call` needs the lock that guards the job, and all else
/// `Dispatcher::lock_all`. Allocation: never in `note_call`.
class Monitor {
public:
  struct Miss {
    std::shared_ptr<const CallbackInfo> callback;
    std::shared_ptr<const ChainRecord> chain;
    Duration deadline{};
    Duration taken{};
  };

  [[nodiscard]] bool is_on() const noexcept { return counting || tracer != nullptr; }
  void note_call(Worker& worker, TimePoint end) noexcept;

  /// Gives a job its record, if it has none.
  void register_job(AttachedJob& job);
  void unregister_job(AttachedJob& job) noexcept;
  /// Moves the job's own counters into its record.
  static void flush_counters(AttachedJob& job) noexcept;
  /// Copies the first record whose number is above `number`, and sets `number` to that record's.
  /// Returns false if there is none.
  bool copy_next(std::uint64_t& number, CallbackRecord& copy) const;

  bool counting = false;
  TimePoint counting_since{};
  TimePoint pools_since{};  ///< When the schedule last replaced the pools and chains.
  std::shared_ptr<Tracer> tracer;
  std::vector<std::shared_ptr<ChainRecord>> chains;

  /// If set, misses are kept in `misses`, which then needs room, and the first calls this.
  std::function<void()> on_miss;
  Ring<Miss> misses{0};
  std::uint64_t unreported_misses = 0;

private:
  void count(Worker& worker, TimePoint release, TimePoint start, TimePoint end) noexcept;
  void keep(Miss miss) noexcept;

  std::map<std::uint64_t, CallbackRecord> records_;
  std::multimap<std::string, CallbackRecord*> by_name_;
  std::uint64_t records_made_ = 0;
  std::size_t records_unused_ = 0;
};

}  // namespace tactus::detail
