#include "trace_writer/writer.hpp"

#include "dispatch/simulation.hpp"
#include "os/log.hpp"
#include "trace_writer/lines.hpp"

namespace tactus::detail {
namespace {

// Workers wake nobody, so the rings are looked at this often. A crash loses as much.
constexpr Duration drain_interval = std::chrono::milliseconds(10);
constexpr std::size_t block_size = 1U << 16U;

}  // namespace

TraceWriter::TraceWriter(const std::string& path, std::size_t capacity)
    : is_virtual(Simulation::active() != nullptr),
      capacity_(capacity),
      origin_(quick_now()),
      creations_before_(is_virtual ? Simulation::active()->creations_before : 0),
      file_(path),
      drainer_("tactus-trace",
               [this] { drainer_.request(drain() ? TimePoint{} : os::now() + drain_interval); }) {
  try {
    // A call that outlasted an earlier trace may have left messages.
    message_ring().drain([](const MessageRecord& /*message*/) {});
    message_ring().take_dropped();
    file_.write(lines::opening(is_virtual, origin_));
    if (!is_virtual) drainer_.request();
  } catch (...) {
    file_.discard();
    throw;
  }
}

// A program that calls tactus::spin_some in a loop makes a new executor each time, so a worker
// takes over the ring and the row of an earlier worker of the same name.
std::shared_ptr<TraceRing> TraceWriter::add_thread(const std::string& name) {
  const os::Guard guard(mutex_);
  const auto [first, last] = threads_by_name_.equal_range(name);
  auto found = std::find_if(first, last, [](const auto& it) { return !it.second->taken; });
  if (found == last) {
    const auto id = static_cast<std::uint32_t>(threads_.size() + 1);
    found = threads_by_name_.emplace(name, std::make_shared<Thread>(id, capacity_));
    threads_.push_back(found->second.get());
    new_descriptions_ += lines::thread(id, name);
  }
  const std::shared_ptr<Thread>& thread = found->second;
  thread->taken = true;
  return {&thread->ring, [thread](TraceRing* /*ring*/) { thread->taken = false; }};
}

std::uint32_t TraceWriter::describe_pool(const ThreadPool& pool) {
  const os::Guard guard(mutex_);
  new_descriptions_ += lines::pool(++pools_, pool);
  return pools_;
}

std::uint32_t TraceWriter::describe_chain(const ChainProgress& chain) {
  const os::Guard guard(mutex_);
  new_descriptions_ += lines::chain(++chains_, static_cast<const ChainRecord&>(chain));
  return chains_;
}

std::uint32_t TraceWriter::describe_callback(const AttachedJob& job) {
  const os::Guard guard(mutex_);
  const auto [id, origin] = callback_ids_.of(job.traits.info);
  const std::uint64_t creation = std::max(job.traits.creation, creations_before_);
  std::string description = lines::callback(id, job, creation - creations_before_);
  if (origin == CallbackIds::Origin::taken_over) {
    new_held_back_[id] = std::move(description);
    return id;
  }
  if (origin == CallbackIds::Origin::made) {
    new_prefixes_.push_back(lines::call_prefix(*job.traits.info));
  } else {
    new_held_back_[id].clear();
  }
  new_descriptions_ += description;
  return id;
}

std::uint32_t TraceWriter::new_group_id() {
  const os::Guard guard(mutex_);
  return ++groups_;
}

bool TraceWriter::drain() {
  const os::Guard file_guard(file_mutex_);
  {
    // Taken together, so that no call is written before what it refers to.
    const os::Guard guard(mutex_);
    ends_.clear();
    for (Thread* thread : threads_) ends_.emplace_back(thread, thread->ring.written());
    text_ += std::exchange(new_descriptions_, {});
    std::ranges::move(new_prefixes_, std::back_inserter(prefixes_));
    new_prefixes_.clear();
    held_back_.resize(prefixes_.size());
    for (auto& [id, text] : std::exchange(new_held_back_, {})) held_back_[id - 1] = std::move(text);
  }
  std::size_t most = 0;
  for (const auto& [thread, end] : ends_) most = std::max(most, write_calls(*thread, end));
  const std::size_t messages = write_messages();
  write_text();
  return most > capacity_ / 4 || messages > MessageRing::capacity / 4;
}

std::size_t TraceWriter::write_messages() {
  const std::size_t count = message_ring().drain(
      [this](const MessageRecord& message) { lines::append(text_, message, origin_); });
  if (const std::uint64_t lost = message_ring().take_dropped()) {
    text_ += lines::dropped_messages(lost);
  }
  return count;
}

// Returns how many records there were.
std::size_t TraceWriter::write_calls(Thread& thread, std::uint64_t end) {
  std::size_t count = 0;
  thread.ring.drain(end, [&](const TraceRecord& record) {
    ++count;
    if ((record.id & TraceRecord::is_pass) != 0) return passes_.push_back(record);
    if (std::string& held = held_back_[record.id - 1]; !held.empty())
      text_ += std::exchange(held, {});
    lines::append(text_, {prefixes_[record.id - 1], thread.id, record, passes_}, origin_);
    passes_.clear();
    if (text_.size() >= block_size) write_text();
  });
  if (const std::uint64_t lost = thread.ring.take_dropped()) {
    text_ += lines::dropped(thread.id, lost);
  }
  return count;
}

// After a failure nothing more is written, so the file is a trace that was cut short.
void TraceWriter::write_text() noexcept {
  try {
    if (!failure_) file_.write(text_);
  } catch (const std::exception& error) {
    failure_ = std::current_exception();
    os::warn(std::string("the trace ends here: ") + error.what());
  }
  text_.clear();
}

void TraceWriter::finish() {
  drainer_.stop();
  drain();
  const os::Guard file_guard(file_mutex_);
  if (failure_) std::rethrow_exception(failure_);
  file_.write(lines::closing);
  file_.complete();
}

}  // namespace tactus::detail
