#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>
#include <tactus/schedule.hpp>
#include <unordered_map>
#include <vector>

#include "os/mutex.hpp"

namespace tactus::detail {

/// `*` in the pattern stands for any text. A leading `/` counts on neither side.
bool matches(std::string_view pattern, std::string_view name);
/// Never true of a selector that has a `group_id`.
bool matches(const Selector& selector, const CallbackInfo& callback);

/// What a schedule says about one callback. The job table turns it into a Placement.
struct JobConfig {
  struct Link {
    std::size_t chain;  ///< An index into Schedule::chains,
    std::size_t stage;  ///< and one into its path.
    bool operator==(const Link&) const = default;
  };
  std::string pool = "default";
  int priority = 0;  ///< The highest of its rule's and its chains'.
  int stage = 0;     ///< From 1, on the chain that gave the priority; else 0.
  Duration deadline = forever;
  std::vector<Link> links{};
  bool operator==(const JobConfig&) const = default;
};

/// Applies a schedule to callbacks, and remembers which selectors have picked any. Any thread may
/// call; it has a lock of its own, under which it takes no other.
class Matcher {
public:
  explicit Matcher(Schedule its_schedule);
  Matcher(const Matcher&) = delete;

  /// Returns a config for each of the callbacks that make up one group.
  std::vector<JobConfig> match_rules(std::span<const CallbackInfo* const> group);
  /// Whether a callback's config can depend on the other members of its group.
  [[nodiscard]] bool looks_at_groups() const { return looks_at_groups_; }
  /// A message for each selector that has picked nothing and was not named by an earlier call.
  std::vector<std::string> take_unmatched();
  /// Which selectors have picked a callback, and the names that have been seen, a line for each.
  [[nodiscard]] std::string findings();
  /// Takes in the `findings` of another process's matcher, which has the same schedule.
  void add_findings(const std::string& findings);

  const Schedule schedule;

private:
  struct Use {
    const Selector* selector;
    const Rule* rule;  // Null for a selector on a chain's path, which has a link.
    JobConfig::Link link;
    bool accounted_for = false;
    // The selector picked a callback that an earlier stage of its chain has.
    bool is_shadowed = false;
  };
  std::vector<std::size_t> uses_that_pick(const CallbackInfo& callback);
  JobConfig config_of(std::size_t rule, const std::vector<std::size_t>& picking) const;

  os::Mutex mutex_;
  std::vector<Use> uses_;  // Rules first, in their order.
  // Indexes into `uses_`, so that matching does not cost rules times callbacks.
  std::unordered_map<std::string, std::vector<std::size_t>> by_node_;
  std::vector<std::size_t> with_wildcard_;
  std::unordered_map<std::string, std::vector<std::size_t>> by_group_id_;
  std::set<std::string> seen_;
  bool looks_at_groups_ = false;
};

}  // namespace tactus::detail
