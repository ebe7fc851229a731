#pragma once

#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <tactus/thread_policy.hpp>

namespace tactus::detail::os {

/// Why the system said no, and how to get the right. Empty on success.
using Refusal = std::optional<std::string>;

/// Puts the calling thread under `policy`.
[[nodiscard]] Refusal adopt(const ThreadPolicy& policy);
/// Changes the policy and priority of any thread of this process, and nothing else.
bool set_priority(std::uint32_t thread, const ThreadPolicy& policy) noexcept;
/// The calling thread's policy and priority.
ThreadPolicy current_priority() noexcept;
/// The CPUs on which the calling thread may run.
std::vector<int> current_cpus();
/// 0 for time-shared policies, the priority for real-time ones, and 100 for `deadline`.
int os_priority_of(const ThreadPolicy& policy) noexcept;

/// Names the calling thread, as far as the kernel's 15 characters go.
void set_thread_name(const std::string& name);
/// Says that the thread `name` could not be started, and what the user loses by that; once a name.
void warn_of_missing_thread(const std::string& name, const std::exception& error, const char* loss);
/// Keeps all memory of the process, present and future, out of swap.
[[nodiscard]] Refusal lock_memory();

/// Whether this machine has that CPU, and it is online.
bool cpu_exists(int cpu);

}  // namespace tactus::detail::os
