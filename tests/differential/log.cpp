#include "log.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace differential {

std::string describe_difference(const Records& expected, const Records& seen) {
  std::map<std::string, std::pair<std::vector<int>, std::vector<int>>> both;
  for (const auto& [list, values] : expected) both[list].first = values;
  for (const auto& [list, values] : seen) both[list].second = values;
  std::string text;
  for (const auto& [list, values] : both) {
    if (values.first == values.second) continue;
    text += fmt::format("{}: expected [{}], got [{}]\n", list, fmt::join(values.first, " "),
                        fmt::join(values.second, " "));
  }
  return text;
}

void Log::add(const std::string& list, int value, Keep keep) {
  const std::lock_guard lock(mutex_);
  ++changes_;
  changed_.notify_all();
  if (std::ranges::any_of(forgotten_, [&](const auto& name) { return list.starts_with(name); })) {
    return;
  }
  std::vector<int>& values = records_[list];
  if (keep == Keep::distinct) std::erase(values, value);
  values.insert(keep == Keep::in_order ? values.end() : std::ranges::upper_bound(values, value),
                value);
  if (keep == Keep::highest) values.erase(values.begin(), values.end() - 1);
}

void Log::forget(const std::string& entity) {
  const std::lock_guard lock(mutex_);
  forgotten_.push_back(entity + " ");
  std::erase_if(records_, [&](const auto& list) { return list.first.starts_with(entity + " "); });
}

void Log::touch() {
  const std::lock_guard lock(mutex_);
  ++changes_;
  changed_.notify_all();
}

Records Log::records() const {
  const std::lock_guard lock(mutex_);
  return records_;
}

std::uint64_t Log::changes() const {
  const std::lock_guard lock(mutex_);
  return changes_;
}

bool Log::exceeds(const Records& expected) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(records_, [&](const auto& list) {
    const auto other = expected.find(list.first);
    return other == expected.end() || other->second.size() < list.second.size();
  });
}

void Log::wait_for_change(std::uint64_t seen,
                          std::chrono::steady_clock::time_point deadline) const {
  std::unique_lock lock(mutex_);
  changed_.wait_until(lock, deadline, [&] { return changes_ != seen; });
}

}  // namespace differential
