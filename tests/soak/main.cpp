// Stresses every preset of both ways in, and checks that each message is accounted for, that
// nothing hangs and that memory is flat.

#include <malloc.h>

#include <charconv>
#include <string_view>

#include "os/chore.hpp"
#include "soak/checks.hpp"
#include "soak/world.hpp"

#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
extern "C" std::size_t __sanitizer_get_current_allocated_bytes();
#define HEAP_IN_USE __sanitizer_get_current_allocated_bytes()
#else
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

// One long life shows growth within an executor, and many short ones what each leaves behind.
void soak(WayIn way_in, Preset preset, Duration duration) {
  under_test = fmt::format("{} {}", name_of(way_in), name_of(preset));
  const TimePoint start = os::now();
  HeapWatch within;
  Tally tally;
  {
    World world(way_in, preset);
    for (; !within.is_done(start + duration * 4 / 5); within.sample()) {
      world.stress(std::min<Duration>(duration / 20, 10ms * (1 + pick(20))));
    }
    tally = world.tally();
  }
  HeapWatch between;
  int shutdowns = 1;
  for (; !between.is_done(start + duration); between.sample(), ++shutdowns) {
    World(way_in, preset).stress(1ms);
  }
  const long growth = std::max(within.growth_kb(), between.growth_kb());
  fmt::print("{:<14}{:>11}{:>13}{:>14}{:>12}{:>11}{:>11}\n", under_test, tally.delivered,
             tally.overwritten, tally.disturbances, tally.exceptions, shutdowns, growth);
  std::fflush(stdout);
  // Pools of threads, messages and statistics grow up to the greatest load that they have seen.
  require(growth < (way_in == WayIn::native ? 512 : 4096), "memory is flat");
}

void soak_all(Duration duration) {
  std::vector ways{WayIn::native};
  if (open(WayIn::dropin) != nullptr) {
    ways.push_back(WayIn::dropin);
  } else {
    fmt::print("Skipping {} presets: {}.\n", all_presets.size(), why_no_dropin);
  }
  os::Chore watchdog("watchdog", [&watchdog] {
    require(os::now() - last_progress.load() < 2 * longest_stall, "nothing hangs");
    watchdog.request(os::now() + 1s);
  });
  watchdog.request();
  fmt::print(
      "executor        delivered  overwritten  disturbances  exceptions  shutdowns  growth/kB\n");
  for (const WayIn way : ways) {
    for (const Preset preset : all_presets) {
      soak(way, preset, duration / (std::ssize(ways) * std::ssize(all_presets)));
    }
  }
}

bool parse(std::string_view text, std::uint32_t& number) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end();
}

}  // namespace
}  // namespace tactus::test

int main(int argc, char** argv) {
  using namespace tactus::test;
  std::uint32_t seconds = 60;
  std::uint32_t seed = 1;
  for (int i = 1; i < argc; i += 2) {
    const std::string_view flag = argv[i];
    if ((flag != "--seconds" && flag != "--seed") || i + 1 == argc ||
        !parse(argv[i + 1], flag == "--seed" ? seed : seconds)) {
      fmt::print(stderr, "usage: tactus-soak [--seconds N] [--seed N], each a whole number\n");
      return 2;
    }
  }
  next_seed = seed << 20U | seed >> 12U;
  soak_all(std::chrono::seconds(seconds));
}
