#pragma once

#include <exception>
#include <map>

#include "dispatch/tracer.hpp"
#include "os/background_task.hpp"
#include "os/file.hpp"
#include "trace_writer/callback_ids.hpp"

namespace tactus::detail {

/// Writes one trace file. Any thread may call; only `flush` and `finish` wait for the file.
class TraceWriter final : public Tracer {
public:
  /// `capacity` must be a power of two. Throws std::system_error.
  TraceWriter(const std::string& path, std::size_t capacity);

  std::shared_ptr<TraceRing> add_thread(const std::string& name) override;
  std::uint32_t describe_pool(const ThreadPool& pool) override;
  std::uint32_t describe_chain(const ChainProgress& chain) override;
  std::uint32_t describe_callback(const AttachedJob& job) override;
  std::uint32_t new_group_id() override;
  void flush() override { drain(); }
  /// Call once, when no executor has it any more. Throws what a write has thrown.
  void finish();

  const bool is_virtual;

private:
  struct Thread {
    Thread(std::uint32_t its_id, std::size_t capacity) : id(its_id), ring(capacity) {}
    const std::uint32_t id;
    std::atomic<bool> taken{false};
    TraceRing ring;
  };

  /// Returns whether a ring was filling up fast.
  bool drain();
  std::size_t write_calls(Thread& thread, std::uint64_t end);
  std::size_t write_messages();
  void write_text() noexcept;

  const std::size_t capacity_;
  const TimePoint origin_;
  const std::uint64_t creations_before_;

  os::Mutex mutex_;  // Guards these, and is never held across a write.
  std::vector<Thread*> threads_;
  std::multimap<std::string, std::shared_ptr<Thread>> threads_by_name_;
  CallbackIds callback_ids_;
  std::uint32_t pools_ = 0;
  std::uint32_t chains_ = 0;
  std::uint32_t groups_ = 0;
  std::string new_descriptions_;
  std::vector<std::string> new_prefixes_;
  // By id, the description of a callback that took the id over, or nothing to withdraw one. Most
  // such callbacks never run, so it is written only before a call.
  std::map<std::uint32_t, std::string> new_held_back_;

  os::Mutex file_mutex_;  // Guards these, and comes before the other.
  os::OutputFile file_;
  std::exception_ptr failure_;
  std::string text_;
  std::vector<std::string> prefixes_;   // By callback id, less one.
  std::vector<std::string> held_back_;  // Likewise.
  std::vector<TraceRecord> passes_;
  std::vector<std::pair<Thread*, std::uint64_t>> ends_;

  os::BackgroundTask drainer_;
};

}  // namespace tactus::detail
