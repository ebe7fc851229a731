#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "os/mutex.hpp"
#include "os/prefetch.hpp"
#include "trace_writer/messages.hpp"

namespace tactus::detail {

/// A message that a call took or published. The callback and the start name the call.
struct MessageRecord {
  PublisherId publisher{};
  std::int64_t from_ns = 0;  ///< Of a message that was taken: its source time.
  std::int64_t to_ns = 0;
  bool is_taken = false;
  std::uint32_t callback = 0;
  TimePoint call_start{};
};

/// Carries messages from all workers to the trace writer's thread. A worker's own TraceRing cannot,
/// since another thread may end the trace and free that ring while the callback runs.
///
/// Thread safety: any threads push, without a lock, and one at a time drains.
class MessageRing {
public:
  static constexpr std::uint64_t capacity = 16384;

  /// A full ring drops the record and counts it.
  void push(const MessageRecord& record) noexcept {
    std::uint64_t at = claimed_.load(std::memory_order_relaxed);
    do {
      if (at >= read_.load(std::memory_order_acquire) + capacity) {
        dropped_.fetch_add(1, std::memory_order_relaxed);
        return;
      }
    } while (!claimed_.compare_exchange_weak(at, at + 1, std::memory_order_relaxed));
    Slot& slot = slots_[at % capacity];
    slot.record = record;
    slot.number.store(at + 1, std::memory_order_release);
  }

  /// Visits the records up to the first that is still being written, and returns their number.
  template <class Visit>
  std::uint64_t drain(Visit visit) {
    const std::uint64_t first = read_.load(std::memory_order_relaxed);
    std::uint64_t at = first;
    for (; slots_[at % capacity].number.load(std::memory_order_acquire) == at + 1; ++at) {
      visit(slots_[at % capacity].record);
    }
    read_.store(at, std::memory_order_release);
    return at - first;
  }
  std::uint64_t take_dropped() noexcept { return dropped_.exchange(0); }

private:
  struct alignas(os::cache_line) Slot {
    std::atomic<std::uint64_t> number{0};  // Of the record that it holds, counted from 1.
    MessageRecord record;
  };

  std::array<Slot, capacity> slots_;
  alignas(os::cache_line) std::atomic<std::uint64_t> claimed_{0};
  std::atomic<std::uint64_t> dropped_{0};
  alignas(os::cache_line) std::atomic<std::uint64_t> read_{0};
};

/// The first TraceWriter makes it, before any call is traced, and it is never freed.
inline MessageRing& message_ring() { return os::process_wide<MessageRing>(); }

}  // namespace tactus::detail
