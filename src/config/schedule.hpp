#pragma once

// The rules that a schedule must obey, whether it came from a file or from code.

#include <optional>
#include <string>
#include <tactus/schedule.hpp>

namespace tactus::detail {

inline constexpr std::size_t most_threads = 1024;
inline constexpr std::size_t most_pools = 1024;
inline constexpr int highest_priority = 99;
inline constexpr const char* default_pool = "default";
inline constexpr const char* no_group_on_a_path =
    "a path cannot have a 'group_id'; name the node, and its topic or timer";

/// What is wrong, and under which key of a schedule file.
struct ValidationError {
  std::string key;
  std::string cause;
};

/// `on_this_machine`: also require that the pool's CPUs exist.
std::optional<ValidationError> validate(const PoolOptions& pool, bool on_this_machine);
std::optional<ValidationError> validate(const Rule& rule, const Schedule& schedule);
std::optional<ValidationError> validate(const Chain& chain, const Schedule& schedule);

/// Throws std::invalid_argument for the first error.
void check(const Schedule& schedule, bool on_this_machine);

/// Throws std::invalid_argument if `schedule` needs more than the one thread of `executor`.
void refuse_second_thread(const Schedule& schedule, const char* executor);

/// The policy as schedule files spell it.
const char* to_string(OsPolicy policy);

}  // namespace tactus::detail
