#include "workload/run.hpp"

#include <fstream>
#include <future>
#include <set>
#include <tactus/file_error.hpp>
#include <tactus/trace.hpp>
#include <tactus/virtual_time.hpp>

#include "dispatch/simulation.hpp"
#include "native/context.hpp"
#include "workload/deployment.hpp"

namespace tactus::workload {
namespace {

using namespace std::chrono_literals;
namespace os = detail::os;

constexpr Duration progress_period = 200ms;

struct Blob {
  std::vector<std::uint8_t> data;
};
struct Exchange {
  using Service = Exchange;
  using Request = Blob;
  using Response = Blob;

  static Blob request_of(Transport::Buffer bytes) { return {std::move(bytes)}; }
  static auto& bytes_of(auto& blob) { return blob.data; }
};

class SimulatedTime final : public Timebase {
public:
  explicit SimulatedTime(const RunOptions& options) : options_(options) {}

  [[nodiscard]] TimePoint now() const override { return tactus::now(); }
  [[nodiscard]] Duration epoch() const override { return {}; }
  void spend(const Work& work) override {
    const Duration time =
        options_.time_for_work ? options_.time_for_work(work.nominal()) : work.nominal();
    consume(time);
    spent += time;
    busy_until = std::max(busy_until, now());
  }

  std::chrono::duration<double> spent{};
  TimePoint busy_until{};

private:
  const RunOptions& options_;
};

/// Spins each executor on a thread of its own.
class SpinThreads {
public:
  explicit SpinThreads(const Deployment& deployment) : deployment_(deployment) {}
  ~SpinThreads() { cancel(); }
  SpinThreads(const SpinThreads&) = delete;

  void start() {
    for (const auto& each : deployment_.executors()) {
      spins_.push_back(std::async(std::launch::async, &Executor::spin, each.second.get()));
    }
  }
  /// False once a spin call has returned, for a shutdown or a failure.
  bool sleep_until(TimePoint time) {
    return detail::sleep_until(time) && std::ranges::all_of(spins_, [](const auto& spin) {
             return spin.wait_for(0s) == std::future_status::timeout;
           });
  }
  /// Rethrows what a spin call threw.
  void stop() {
    cancel();
    for (std::future<void>& spin : spins_) spin.get();
  }

private:
  void cancel() {
    for (const auto& each : deployment_.executors()) each.second->cancel();
  }

  const Deployment& deployment_;
  std::vector<std::future<void>> spins_;
};

struct Usage {
  Duration elapsed;
  double cores;
};

// A thread that was kept off the CPU can make a busy system look idle.
void deliver_the_rest(const Deployment& deployment, TimePoint limit) {
  for (std::uint64_t calls = ~deployment.calls();
       std::exchange(calls, deployment.calls()) != calls;) {
    for (const auto& each : deployment.executors()) {
      if (const Duration left = limit - os::now(); left > 0s) each.second->spin_all(left);
    }
  }
}

Usage run_in_real_time(const Deployment& deployment, TimePoint start, const RunOptions& options,
                       Duration linger) {
  const Duration cpu_before = os::process_cpu_time();
  const TimePoint end = start + options.duration;
  SpinThreads threads(deployment);
  threads.start();
  while (threads.sleep_until(std::min(end, os::now() + progress_period)) && os::now() < end) {
    if (options.progress) options.progress(os::now() - start);
  }
  const std::chrono::duration<double> cpu = os::process_cpu_time() - cpu_before;
  const Duration elapsed = os::now() - start;

  const TimePoint limit = os::now() + options.drain;
  for (std::uint64_t calls = deployment.calls(); os::now() < limit;) {
    if (!threads.sleep_until(os::now() + linger)) break;
    if (std::exchange(calls, deployment.calls()) == calls && deployment.is_idle()) break;
  }
  threads.stop();
  deliver_the_rest(deployment, limit);
  return {std::min(elapsed, options.duration), cpu / elapsed};
}

Usage simulate(const Deployment& deployment, const SimulatedTime& time, const RunOptions& options) {
  Executor& executor = *deployment.executors().begin()->second;
  const TimePoint start = time.now();
  const auto elapsed = [&] { return std::min(time.now() - start, options.duration); };
  if (options.progress) {
    TimePoint next = os::now() + progress_period;
    const auto report = [&, steps = 0U]() mutable {
      if (++steps % 256 == 0 && os::now() >= next) {
        options.progress(elapsed());
        next = os::now() + progress_period;
      }
      return false;
    };
    executor.spin_until(report, options.duration + options.drain);
  } else {
    executor.spin_for(options.duration + options.drain);
  }
  return {elapsed(), time.spent / std::max({elapsed(), time.busy_until - start, 1ns})};
}

bool measures_the_same(const MeasuredChain& own, const Chain& other) {
  const auto text_of = [](const Selector& selector) { return to_string(selector); };
  return !own.from_start && !own.to_start &&
         std::ranges::equal(own.path, other.path, [&](const auto& one, const auto& another) {
           return std::ranges::is_permutation(one, another, {}, text_of, text_of);
         });
}

// Measures the chains that the scheduler knows, too. Statistics and traces have those under their
// own names, so one that the system defines otherwise gets a second name and its own figures.
void add_chains_of(const RunOptions& traced, const RunOptions& given, System& system) {
  if (!traced.schedule) return;
  const std::size_t scheduled = given.schedule ? given.schedule->chains.size() : 0;
  std::map<std::string, std::size_t> places;
  for (const MeasuredChain& chain : system.chains) places.emplace(chain.name, places.size());
  // They come last, so that processes with and without a trace number the others alike.
  std::vector<MeasuredChain> second;
  for (std::size_t i = 0; i < traced.schedule->chains.size(); ++i) {
    const Chain& chain = traced.schedule->chains[i];
    const auto [place, is_new] = places.emplace(chain.name, places.size());
    if (is_new) {
      system.chains.push_back({chain.name, chain.path, chain.deadline});
    } else if (!measures_the_same(system.chains[place->second], chain)) {
      second.push_back({.name = chain.name + (i < scheduled ? " (schedule)" : " (trace)"),
                        .path = chain.path,
                        .deadline = chain.deadline,
                        .known_as = chain.name});
    }
  }
  for (MeasuredChain& chain : second) {
    // They must not be what puts a callback on too many chains.
    if (system.chains.size() < most_chains_per_callback && !places.contains(chain.name)) {
      system.chains.push_back(std::move(chain));
    }
  }
}

bool orders_by_deadline(const Schedule& schedule) {
  return std::ranges::any_of(schedule.pools, [](const auto& pool) {
    return pool.second.order && std::string_view(pool.second.order()->name()) == "edf";
  });
}

// A trace has only the chains that the scheduler knows. These must change no order.
RunOptions with_traced_chains(RunOptions options, const System& system) {
  options.counts_as_a_trace = options.counts_as_a_trace || !options.trace.empty();
  if (!options.counts_as_a_trace || system.chains.empty()) return options;
  if (!options.schedule) options.schedule.emplace();
  const bool keeps_deadlines = !orders_by_deadline(*options.schedule);
  std::set<std::string> names;
  for (const Chain& chain : options.schedule->chains) names.insert(chain.name);
  for (const MeasuredChain& chain : system.chains) {
    if (names.contains(chain.name)) continue;
    options.schedule->chains.push_back(
        {chain.name, chain.path, 0, keeps_deadlines ? chain.deadline : forever});
  }
  return options;
}

// Of two rows for one name, the later has the definition that the executor knows.
void add_counts_of(const Executor& executor, std::vector<ChainResult>& chains) {
  std::map<std::string_view, ChainResult*> by_name;
  for (ChainResult& chain : chains) by_name[chain.name_in_traces()] = &chain;
  for (const ChainStatistics& counted : executor.statistics().chains) {
    if (const auto chain = by_name.find(counted.name); chain != by_name.end())
      chain->second->in_trace = counted;
  }
}

// getrusage would count the memory of the program that started this one.
std::uint64_t peak_memory_kb() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmHWM:")) return std::stoull(line.substr(line.find(':') + 1));
  }
  return 0;
}

}  // namespace

Results run(System system, const RunOptions& options) {
  const RunOptions traced = with_traced_chains(options, system);
  add_chains_of(traced, options, system);
  std::optional<VirtualTime> virtual_time;
  if (options.virtual_time) {
    virtual_time.emplace();
    detail::Simulation::active()->has_local_queues = options.has_local_queues;
  }
  SimulatedTime simulated_time(options);
  Timebase real_time;
  Timebase& time = options.virtual_time ? simulated_time : real_time;
  TransportOf<Blob, Exchange> in_process;
  Transport& transport = options.transport != nullptr ? *options.transport : in_process;

  CallbackSet callback_set(system, time, {options.work_scale, options.nodes});
  Deployment deployment(system, callback_set, traced, transport);
  // An executor counts no pass that leaves it.
  const bool executor_counts = traced.counts_as_a_trace && !system.chains.empty() &&
                               deployment.executors().size() == 1 && options.nodes.empty();
  if (executor_counts) deployment.executors().begin()->second->enable_statistics();
  transport.connect();
  if (!options.trace.empty()) {
    // Virtual time empties a ring when it is half full, so a small one drops nothing.
    options.virtual_time ? start_trace(options.trace, 4096) : start_trace(options.trace);
  }
  const TimePoint start = time.now();
  callback_set.begin(start, options.duration);
  deployment.start(start);
  Usage usage{};
  try {
    usage = options.virtual_time ? simulate(deployment, simulated_time, options)
                                 : run_in_real_time(deployment, start, options, transport.linger());
  } catch (const EndlessLoop& loop) {
    throw FileError(system.file, loop.line, loop.what());
  }
  if (!options.trace.empty()) stop_trace();

  Results results = callback_set.results();
  if (executor_counts) add_counts_of(*deployment.executors().begin()->second, results.chains);
  results.elapsed = usage.elapsed;
  results.interrupted = !ok();
  results.cpu_percent = 100 * usage.cores;
  results.max_rss_kb = peak_memory_kb();
  return results;
}

}  // namespace tactus::workload
