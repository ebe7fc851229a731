#include "meters.hpp"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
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
  return sorted[static_cast<std::size_t>(std::ceil(percent / 100 * static_cast<double>(count()))) - 1];
}

Usage Usage::operator-(const Usage& earlier) const {
  return {elapsed - earlier.elapsed, cpu - earlier.cpu, spinner_cpu - earlier.spinner_cpu,
          count - earlier.count};
}

double Measurement::cpu_ns_per_count() const {
  Samples costs;
  for (const Usage& slice : slices) {
    if (slice.count != 0) costs.add(1e3 * in_us(slice.cpu) / static_cast<double>(slice.count));
  }
  return costs.median();
}

Figures Measurement::load() const {
  return {{"cpu_percent", total.percent(total.cpu)},
          {"resident_kb", resident_kb},
          {"per_second", total.per_second()}};
}

Measurement measure(const Options& options, const Subject& subject, std::atomic<bool>& measuring) {
  using Seconds = std::chrono::duration<double>;
  std::thread spinner(subject.spin);
  clockid_t spinner_clock{};
  pthread_getcpuclockid(spinner.native_handle(), &spinner_clock);
  const auto read = [&] {
    return Usage{now(), cpu_time(), cpu_time(spinner_clock), subject.count()};
  };
  // The odd 12 ms keep the readings away from the instants at which the timers fall due.
  std::this_thread::sleep_for(Seconds(options.warm_up) + 12ms);

  Measurement result;
  measuring = true;
  const Usage first = read();
  Usage last = first;
  for (int slice = 0; slice < subject.slices; ++slice) {
    std::this_thread::sleep_for(Seconds(options.seconds / subject.slices));
    const Usage next = read();
    result.slices.push_back(next - last);
    last = next;
  }
  measuring = false;
  result.total = last - first;
  result.resident_kb = resident_kb();
  subject.cancel();
  spinner.join();
  return result;
}

}  // namespace bench
