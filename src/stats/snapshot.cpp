#include "stats/snapshot.hpp"

#include <functional>
#include <map>

namespace tactus::detail {
namespace {

// Each row takes one of `more` at most, so two timers of one name stay apart.
template <class Row, class Name, class Add>
void add_rows(std::vector<Row>& rows, const std::vector<Row>& more, Name name_of, Add add) {
  std::multimap<std::string, std::size_t> unpaired;
  for (std::size_t i = 0; i < rows.size(); ++i) unpaired.emplace(std::invoke(name_of, rows[i]), i);
  for (const Row& row : more) {
    const auto [first, last] = unpaired.equal_range(std::invoke(name_of, row));
    if (first == last) {
      rows.push_back(row);
    } else {
      add(rows[unpaired.extract(first).mapped()], row);
    }
  }
}

}  // namespace

void StatsSnapshot::add(const StatsSnapshot& later) {
  elapsed += later.elapsed;
  elapsed_for_pools += later.elapsed_for_pools;
  const auto name_of = [](const CallbackRecord& row) { return to_string(*row.info); };
  add_rows(callbacks, later.callbacks, name_of, [](auto& sum, const auto& row) {
    sum.overwritten += row.overwritten;
    sum.skipped += row.skipped;
    sum.deadline_misses += row.deadline_misses;
    sum.waiting.add(row.waiting);
    sum.running.add(row.running);
  });
  add_rows(chains, later.chains, &Chain::name, [](Chain& sum, const Chain& row) {
    sum.deadline_misses += row.deadline_misses;
    sum.latency.add(row.latency);
  });
  add_rows(pools, later.pools, &Pool::name, [](Pool& sum, const Pool& row) {
    sum.threads = std::max(sum.threads, row.threads);
    sum.calls += row.calls;
    sum.busy += row.busy;
  });
}

Statistics StatsSnapshot::summary() const {
  Statistics result{elapsed};
  for (const CallbackRecord& row : callbacks) {
    result.callbacks.push_back({*row.info, row.pool, row.running.count(), row.waiting.summary(),
                                row.running.summary(), row.overwritten, row.skipped,
                                row.deadline_misses});
  }
  for (const Chain& row : chains) {
    result.chains.push_back(
        {row.name, row.latency.count(), row.latency.summary(), row.deadline_misses});
  }
  for (const Pool& row : pools) {
    const double available = static_cast<double>(std::max(elapsed_for_pools, Duration(1)).count()) *
                             static_cast<double>(row.threads);
    result.pools.push_back(
        {row.name, row.threads, row.calls, static_cast<double>(row.busy.count()) / available});
  }
  return result;
}

}  // namespace tactus::detail
