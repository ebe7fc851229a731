#include <fmt/format.h>

#include <tactus/statistics.hpp>

#include "util/text.hpp"

namespace tactus {

std::string to_string(const Statistics& statistics) {
  using detail::rounded_text;
  using std::to_string;
  using Rows = std::vector<std::vector<std::string>>;

  Rows callbacks{{"callback", "calls", "wait mean", "p99", "worst", "run mean", "p99", "worst",
                  "overwritten", "skipped", "missed"}};
  for (const CallbackStatistics& each : statistics.callbacks) {
    if (each.calls == 0 && each.overwritten == 0) continue;
    callbacks.push_back({tactus::to_string(each.callback), to_string(each.calls),
                         rounded_text(each.waiting.mean), rounded_text(each.waiting.p99),
                         rounded_text(each.waiting.worst), rounded_text(each.running.mean),
                         rounded_text(each.running.p99), rounded_text(each.running.worst),
                         to_string(each.overwritten), to_string(each.skipped_periods),
                         to_string(each.deadline_misses)});
  }
  Rows chains{{"chain", "passes", "mean", "p50", "p99", "worst", "missed"}};
  for (const ChainStatistics& each : statistics.chains) {
    chains.push_back({each.name, to_string(each.passes), rounded_text(each.latency.mean),
                      rounded_text(each.latency.p50), rounded_text(each.latency.p99),
                      rounded_text(each.latency.worst), to_string(each.deadline_misses)});
  }
  Rows pools{{"pool", "threads", "calls", "utilisation"}};
  for (const PoolStatistics& each : statistics.pools) {
    pools.push_back({each.name, to_string(each.threads), to_string(each.calls),
                     fmt::format("{:.1f} %", 100 * each.utilisation)});
  }
  return detail::table_text(callbacks) + "\n" +
         (statistics.chains.empty() ? "" : detail::table_text(chains) + "\n") +
         detail::table_text(pools);
}

}  // namespace tactus
