#include "meters.hpp"

#include <pthread.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <stdexcept>
#include <thread>

namespace bench {
namespace {

double resident_kb() {
  double size = 0;
  double pages = 0;
  std::ifstream("/proc/self/statm") >> size >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / 1024;
}

std::vector<clockid_t> thread_clocks() {
  std::vector<clockid_t> clocks;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    // As pthread_getcpuclockid makes them, for threads whose handles we do not have.
    clocks.push_back(~std::stoi(task.path().filename()) * 8 + 6);
  }
  return clocks;
}

void await_turn() {
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // Nobody else would ever let it go on.
  std::raise(SIGSTOP);
}

}  // namespace

Duration cpu_time(clockid_t clock) {
  timespec time{};
  if (clock_gettime(clock, &time) != 0) throw std::runtime_error("the spin call ended early");
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

void Samples::need(std::size_t least) const {
  if (count() < least) throw std::runtime_error("too few samples: the work was starved");
}

double Samples::mean() const {
  need(1);
  return std::reduce(values_.begin(), values_.end()) / static_cast<double>(count());
}

double Samples::deviation() const {
  need(2);
  const double centre = mean();
  double squares = 0;
  for (const double value : values_) squares += (value - centre) * (value - centre);
  return std::sqrt(squares / static_cast<double>(count() - 1));
}

double Samples::percentile(double percent) const {
  need(1);
  std::vector<double> sorted = values_;
  std::ranges::sort(sorted);
  return sorted[static_cast<std::size_t>(std::ceil(percent / 100 * static_cast<double>(count()))) -
                1];
}

double Usage::per_second() const { return 1e6 * static_cast<double>(count) / in_us(elapsed); }

double Usage::ns_per_count(Duration total) const {
  if (count == 0) throw std::runtime_error("no callback ran");
  return static_cast<double>(total.count()) / static_cast<double>(count);
}

Figures Usage::load() const {
  return {
      {"cpu_percent", percent(cpu)}, {"resident_kb", resident_kb}, {"per_second", per_second()}};
}

Usage measure(const Options& options, const Subject& subject, std::atomic<bool>& measuring) {
  using Seconds = std::chrono::duration<double>;
  std::thread spinner(subject.spin);
  clockid_t spinner_clock{};
  pthread_getcpuclockid(spinner.native_handle(), &spinner_clock);
  // The odd 12 ms keep the readings away from the instants at which the timers fall due.
  std::this_thread::sleep_for(Seconds(options.warm_up) + 12ms);
  const auto read = [&, clocks = thread_clocks()] {
    // The process's clock has a running thread's time only up to the last tick or reading.
    timespec ignored{};
    for (const clockid_t clock : clocks) clock_gettime(clock, &ignored);
    const Duration own_cpu = cpu_time(CLOCK_THREAD_CPUTIME_ID);
    return Usage{now(), cpu_time() - own_cpu, cpu_time(spinner_clock), subject.count()};
  };

  Usage sum;
  const int slices = std::max(options.turns, 1);
  const Seconds slice(options.seconds / slices);
  for (int i = 0; i < slices; ++i) {
    if (options.turns > 0) {
      await_turn();
      std::this_thread::sleep_for(slice / 5);  // Caches fill, and overdue timers run.
    }
    measuring = true;
    const Usage before = read();
    std::this_thread::sleep_for(slice);
    const Usage after = read();
    measuring = false;
    sum = {sum.elapsed + after.elapsed - before.elapsed, sum.cpu + after.cpu - before.cpu,
           sum.spinner_cpu + after.spinner_cpu - before.spinner_cpu,
           sum.count + after.count - before.count};
  }
  sum.resident_kb = resident_kb();
  if (options.turns > 0) await_turn();  // So that no teardown comes between the last slices.
  subject.cancel();
  spinner.join();
  return sum;
}

}  // namespace bench
