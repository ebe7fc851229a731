// The trace of the process, and the executors that it records.

#include <fmt/format.h>
#include <unistd.h>

#include <bit>
#include <cstdlib>
#include <stdexcept>
#include <tactus/trace.hpp>

#include "os/log.hpp"
#include "trace_writer/traceable.hpp"
#include "trace_writer/writer.hpp"

namespace tactus {
namespace detail {
namespace {

constexpr std::size_t largest_capacity = std::size_t{1} << 26U;

struct Tracing {
  os::Mutex switching;  // Held while a trace starts or ends, which waits for the file.
  os::Mutex mutex;      // Guards the rest, and comes before a job table's lock.
  std::shared_ptr<TraceWriter> writer;
  std::vector<JobTable*> job_tables;
  std::atomic<pid_t> process{0};  // That started the last trace.
};

Tracing& tracing() { return os::process_wide<Tracing>(); }

// Gives every executor `writer`, and returns the writer that they had.
std::shared_ptr<TraceWriter> install(std::shared_ptr<TraceWriter> writer) {
  const os::Guard guard(tracing().mutex);
  for (JobTable* job_table : tracing().job_tables) job_table->set_tracer(writer);
  return std::exchange(tracing().writer, std::move(writer));
}

void stop_at_exit() {
  if (tracing().process != getpid()) return;  // A forked child does not own the trace.
  try {
    stop_trace();
  } catch (const std::exception& error) {
    os::warn(error.what());
  }
}

}  // namespace

Traceable::Traceable(JobTable& job_table) : job_table_(job_table) {
  const os::Guard guard(tracing().mutex);
  if (const auto& writer = tracing().writer) {
    if (writer->is_virtual == (Simulation::active() != nullptr)) {
      job_table.set_tracer(writer);
    } else {
      os::warn(fmt::format("an executor is left out of the trace, which was started in {} time",
                           writer->is_virtual ? "virtual" : "real"));
    }
  }
  tracing().job_tables.push_back(&job_table);
}

Traceable::~Traceable() {
  const os::Guard guard(tracing().mutex);
  std::erase(tracing().job_tables, &job_table_);
  job_table_.set_tracer(nullptr);
}

}  // namespace detail

void start_trace(const std::string& path, std::size_t capacity) {
  using namespace detail;
  if (capacity == 0 || capacity > largest_capacity) {
    throw std::invalid_argument(
        fmt::format("a trace's capacity must be from 1 to {}, not {}", largest_capacity, capacity));
  }
  const os::Guard guard(tracing().switching);
  if (tracing().writer != nullptr) {
    throw std::logic_error("a trace is being recorded already; call tactus::stop_trace() first");
  }
  const auto writer = std::make_shared<TraceWriter>(path, std::bit_ceil(capacity));
  if (tracing().process.exchange(getpid()) == 0) std::atexit(stop_at_exit);
  try {
    install(writer);
  } catch (...) {
    install(nullptr);  // There was no memory for all rings.
    throw;
  }
}

void stop_trace() {
  const detail::os::Guard guard(detail::tracing().switching);
  if (const auto writer = detail::install(nullptr)) writer->finish();
}

}  // namespace tactus
