// Stresses every preset of both ways in, and checks that each message is accounted for, that
// nothing hangs and that memory is flat. rclcpp's own executors are the control.

#include <malloc.h>

#include <charconv>
#include <cstdio>
#include <string_view>

#include "os/background_task.hpp"
#include "soak/checks.hpp"
#include "soak/world.hpp"

#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
extern "C" std::size_t __sanitizer_get_current_allocated_bytes();
constexpr bool is_sanitized = true;
#define HEAP_IN_USE __sanitizer_get_current_allocated_bytes()
#else
constexpr bool is_sanitized = false;
#define HEAP_IN_USE (mallinfo2().uordblks + mallinfo2().hblkhd)
#endif

namespace tactus::test {
namespace {

namespace os = detail::os;

std::atomic<TimePoint> last_progress{os::now()};

/// Compares the heap early and late in a series of like moments.
class HeapWatch {
public:
  void sample() { samples_.push_back(static_cast<long>(HEAP_IN_USE >> 10U)); }

  /// The least of a stretch is what no passing load explains. The first stretch warms up.
  [[nodiscard]] long growth_kb() const {
    const auto quarter = std::ssize(samples_) / 4;
    const auto least_from = [&](auto first) { return *std::min_element(first, first + quarter); };
    return least_from(samples_.end() - quarter) - least_from(samples_.begin() + quarter);
  }
  /// Whether there are enough samples, and `end` has come.
  [[nodiscard]] bool is_done(TimePoint end) const {
    last_progress = os::now();
    return samples_.size() >= 4 && os::now() >= end;
  }

private:
  std::vector<long> samples_;
};

void print_row(const auto&... columns) {
  fmt::print("{:<14}{:>10}{:>13}{:>12}{:>7}{:>12}{:>11}{:>14}{:>12}{:>11}{:>11}\n", columns...);
  std::fflush(stdout);
}

// Pools of threads, messages and statistics grow up to the greatest load that they have seen. Fast
// DDS also keeps the match status of every endpoint that there has been, in a pool that doubles.
long growth_limit_kb(const Subject& subject, const Tally& tally) {
  if (subject.way_in == WayIn::native) return 512;
  constexpr long bytes_per_endpoint = 256;
  const bool has_warmed_up = tally.disturbances >= 20'000;
  return (has_warmed_up ? 768 : 2048) +
         static_cast<long>(tally.endpoints) * bytes_per_endpoint / 1024;
}

// One long life shows growth within an executor, and many short ones what each leaves behind.
void soak(const Subject& subject, Duration duration) {
  under_test = name_of(subject);
  const TimePoint start = os::now();
  HeapWatch within;
  Tally tally;
  {
    World world(subject);
    for (; !within.is_done(start + duration * 4 / 5); within.sample()) {
      world.stress(std::min<Duration>(duration / 20, 10ms * (1 + pick(20))));
    }
    tally = world.tally();
  }
  HeapWatch between;
  int shutdowns = 1;
  for (; !between.is_done(start + duration); between.sample(), ++shutdowns) {
    World(subject).stress(1ms);
  }
  const long growth = std::max(within.growth_kb(), between.growth_kb());
  print_row(under_test, tally.delivered, tally.overwritten, tally.task_calls, tally.goals,
            tally.qos_events, tally.endpoints, tally.disturbances, tally.exceptions, shutdowns,
            growth);
  require(growth < growth_limit_kb(subject, tally), "memory is flat");
}

std::vector<Subject> all_subjects() {
  std::vector<Subject> subjects;
  for (const WayIn way_in : {WayIn::native, WayIn::dropin}) {
    for (const Preset preset : all_presets) subjects.push_back({way_in, preset});
  }
  for (const Preset preset : {Preset::single, Preset::multi}) {
    if (is_sanitized) break;  // In the control it would find only rclcpp's faults.
    subjects.push_back({.way_in = WayIn::dropin, .preset = preset, .is_stock = true});
  }
  const auto lacks_rclcpp = [](auto& it) { return !has_rclcpp && it.way_in == WayIn::dropin; };
  if (std::erase_if(subjects, lacks_rclcpp) != 0) {
    fmt::print("skipped: the soak of the drop-in needs rclcpp and rclcpp_action\n");
  }
  return subjects;
}

void soak_all(const std::vector<Subject>& subjects, Duration duration) {
  os::BackgroundTask watchdog("watchdog", [&watchdog] {
    require(os::now() - last_progress.load() < 2 * longest_stall, "nothing hangs");
    watchdog.request(os::now() + 1s);
  });
  watchdog.request();
  print_row("executor", "delivered", "overwritten", "task calls", "goals", "QoS events",
            "endpoints", "disturbances", "exceptions", "shutdowns", "growth/kB");
  for (const Subject& subject : subjects) soak(subject, duration / std::ssize(subjects));
}

bool parse(std::string_view text, std::uint32_t& number) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end();
}

/// Keeps the subjects whose names contain `part`. Returns whether any is left.
bool narrow(std::vector<Subject>& subjects, std::string_view part) {
  std::erase_if(subjects, [&](auto& it) { return name_of(it).find(part) == std::string::npos; });
  return !subjects.empty();
}

}  // namespace
}  // namespace tactus::test

int main(int argc, char** argv) {
  using namespace tactus::test;
  std::uint32_t seconds = 60;
  std::uint32_t seed = 1;
  std::vector<Subject> subjects = all_subjects();
  const auto apply = [&](std::string_view flag, std::string_view value) {
    if (flag == "--seconds") return parse(value, seconds);
    if (flag == "--seed") return parse(value, seed);
    return flag == "--only" && narrow(subjects, value);
  };
  for (int i = 1; i < argc; i += 2) {
    if (i + 1 == argc || !apply(argv[i], argv[i + 1])) {
      fmt::print(stderr,
                 "usage: tactus-soak [--seconds N] [--seed N] [--only NAME]\n"
                 "N is a whole number. NAME is part of an executor's name, such as \"stock\" or\n"
                 "\"dropin multi\".\n");
      return 2;
    }
  }
  next_seed = seed << 20U | seed >> 12U;
  soak_all(subjects, std::chrono::seconds(seconds));
}
