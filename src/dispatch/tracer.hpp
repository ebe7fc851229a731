#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/job.hpp"
#include "os/mutex.hpp"

namespace tactus::detail {

struct ThreadPool;
struct AttachedJob;

/// A call, or a pass along a chain that the next call continues.
struct TraceRecord {
  static constexpr std::uint32_t is_pass = 1U << 31U;

  std::uint32_t id;      ///< The callback's id, or `is_pass` and the chain's id.
  std::uint32_t detail;  ///< The cause of a call, or the stage of a pass.
  TimePoint release;
  TimePoint start;
  TimePoint end;
};

/// Carries records from one worker to the trace writer's thread. It never blocks or allocates.
///
/// Thread safety: one thread writes, under the dispatcher's lock, and one reads, under none.
class TraceRing {
public:
  /// `capacity` must be a power of two.
  explicit TraceRing(std::size_t capacity) : records_(capacity), mask_(capacity - 1) {}

  /// Whether `count` records fit. If not, one call counts as dropped.
  bool make_room(std::size_t count) noexcept {
    if (pushed_ + count > room_end_) room_end_ = read_.load(std::memory_order_acquire) + mask_ + 1;
    if (pushed_ + count <= room_end_) return true;
    dropped_.fetch_add(1, std::memory_order_relaxed);
    return false;
  }
  void push(const TraceRecord& record) noexcept {
    // The reader's core had this cache line last, and the next unlock would wait for it.
    constexpr std::size_t ahead = 16;
    os::prefetch_to_write(&records_[(pushed_ + ahead) & mask_]);
    records_[pushed_++ & mask_] = record;
  }
  void publish() noexcept { written_.store(pushed_, std::memory_order_release); }
  [[nodiscard]] bool half_full() const noexcept { return pushed_ - read_ > mask_ / 2; }

  // The reader's side.
  [[nodiscard]] std::uint64_t written() const { return written_.load(std::memory_order_acquire); }
  template <class Visit>
  void drain(std::uint64_t end, Visit visit) {
    for (std::uint64_t at = read_; at != end; ++at) visit(records_[at & mask_]);
    read_.store(end, std::memory_order_release);
  }
  std::uint64_t take_dropped() noexcept { return dropped_.exchange(0); }

private:
  std::vector<TraceRecord> records_;
  const std::uint64_t mask_;
  // The writer's counters have their own cache line, since the reader reads the above all the time.
  alignas(64) std::uint64_t pushed_ = 0;
  std::uint64_t room_end_ = 0;
  std::atomic<std::uint64_t> written_{0};
  std::atomic<std::uint64_t> dropped_{0};
  alignas(64) std::atomic<std::uint64_t> read_{0};
};

/// What an executor needs of a trace. Each `describe` function writes its subject to the trace and
/// returns its id. A callback keeps its id when it moves. Any thread may call, under no lock of the
/// dispatcher's; virtual time calls `flush` under it.
class Tracer {
public:
  virtual ~Tracer() = default;
  virtual std::shared_ptr<TraceRing> add_thread(const std::string& name) = 0;
  virtual std::uint32_t describe_pool(const ThreadPool& pool) = 0;
  virtual std::uint32_t describe_chain(const ChainProgress& chain) = 0;
  virtual std::uint32_t describe_callback(const AttachedJob& job) = 0;
  virtual std::uint32_t new_group_id() = 0;
  /// Empties the rings now, for virtual time, which has no thread to do that.
  virtual void flush() = 0;
};

}  // namespace tactus::detail
