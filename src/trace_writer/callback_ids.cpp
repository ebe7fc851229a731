#include "trace_writer/callback_ids.hpp"

#include <algorithm>

namespace tactus::detail {

CallbackIds::Id CallbackIds::of(const std::shared_ptr<const CallbackInfo>& callback) {
  // Thousands of callbacks can have one name, and all be in use.
  constexpr std::size_t most_searched = 64;
  const auto [entry, is_new] =
      ids_.try_emplace(callback, static_cast<std::uint32_t>(ids_.size() + 1));
  if (!is_new) return {entry->second, Origin::kept};
  std::vector<Ids::iterator>& alike = by_name_[to_string(*callback)];
  for (std::size_t i = 0; i < std::min(alike.size(), most_searched); ++i) {
    if (!alike[i]->first.expired()) continue;
    entry->second = alike[i]->second;
    ids_.erase(alike[i]);
    alike[i] = entry;
    return {entry->second, Origin::taken_over};
  }
  alike.push_back(entry);
  return {entry->second, Origin::made};
}

}  // namespace tactus::detail
