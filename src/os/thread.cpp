#include "os/thread.hpp"

#include <alloca.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "os/log.hpp"

namespace tactus::detail::os {
namespace {

// The argument of sched_setattr(2), which glibc did not wrap before 2.41.
struct Attributes {
  std::uint32_t size = sizeof(Attributes);
  std::uint32_t policy = 0;
  std::uint64_t flags = 0;
  std::int32_t nice = 0;
  std::uint32_t priority = 0;
  std::int64_t runtime = 0;
  std::int64_t deadline = 0;
  std::int64_t period = 0;
};
constexpr std::uint64_t reset_on_fork = 1;

// Indexed by OsPolicy.
constexpr std::array<std::uint32_t, 7> kernel_policies{
    SCHED_OTHER, SCHED_OTHER, SCHED_BATCH, SCHED_IDLE, SCHED_FIFO, SCHED_RR, SCHED_DEADLINE};

std::string reason(int error) { return std::generic_category().message(error); }

std::string explain_refusal(const ThreadPolicy& wanted, int error) {
  if (wanted.policy == OsPolicy::deadline) {
    return fmt::format("SCHED_DEADLINE was refused ({}): {}", reason(error),
                       error == EBUSY ? "the kernel has not that much CPU time left to reserve; "
                                        "lower 'runtime'"
                                      : "it needs root or CAP_SYS_NICE (setcap cap_sys_nice+ep "
                                        "PROGRAM), and leave to run on every CPU");
  }
  if (os_priority_of(wanted) > 0) {
    return fmt::format(
        "real-time priority {0} was refused ({1}): it needs CAP_SYS_NICE or an RLIMIT_RTPRIO of "
        "{0}; add the line 'USER - rtprio {0}' to /etc/security/limits.conf and log in again",
        wanted.os_priority, reason(error));
  }
  return fmt::format(
      "nice {0} was refused ({1}): it needs CAP_SYS_NICE or a higher RLIMIT_NICE; add the line "
      "'USER - nice {0}' to /etc/security/limits.conf and log in again",
      wanted.nice, reason(error));
}

Refusal pin_to(const std::vector<int>& cpus) {
  cpu_set_t wanted;
  cpu_set_t granted;
  CPU_ZERO(&wanted);
  for (const int cpu : cpus) CPU_SET(static_cast<std::size_t>(cpu), &wanted);
  // The kernel drops forbidden CPUs without a word as long as one is left.
  if (sched_setaffinity(0, sizeof wanted, &wanted) == 0 &&
      sched_getaffinity(0, sizeof granted, &granted) == 0 && CPU_EQUAL(&wanted, &granted)) {
    return std::nullopt;
  }
  return fmt::format("CPUs {} were refused: add them to the cpuset of this process or container",
                     cpus);
}

[[gnu::noinline]] Refusal prefault_stack(std::size_t bytes) {
  constexpr std::size_t in_use = 256 << 10;
  constexpr std::size_t page = 4096;
  pthread_attr_t attributes;
  std::size_t size = 0;
  pthread_getattr_np(pthread_self(), &attributes);
  pthread_attr_getstacksize(&attributes, &size);
  pthread_attr_destroy(&attributes);
  if (bytes + in_use > size) {
    return fmt::format("cannot prefault {} bytes of a stack of {}; raise 'ulimit -s'", bytes, size);
  }
  auto* stack = static_cast<volatile char*>(alloca(bytes));
  for (std::size_t at = 0; at < bytes; at += page) stack[at] = 0;
  return std::nullopt;
}

}  // namespace

Refusal adopt(const ThreadPolicy& policy) {
  Refusal refusals;
  const auto note = [&](const Refusal& refusal) {
    if (refusal) refusals = refusals ? *refusals + "; " + *refusal : *refusal;
  };
  const auto take_priority = [&] {
    if (policy.policy != OsPolicy::inherit && !set_priority(0, policy)) {
      note(explain_refusal(policy, errno));
    }
  };
  // On its CPUs, a thread without its priority could be starved by a less urgent real-time one.
  // But a deadline thread may not change its CPUs.
  if (policy.policy != OsPolicy::deadline) take_priority();
  if (!policy.cpus.empty()) note(pin_to(policy.cpus));
  if (policy.prefault_stack > 0) note(prefault_stack(policy.prefault_stack));
  if (policy.policy == OsPolicy::deadline) take_priority();
  return refusals;
}

bool set_priority(std::uint32_t thread, const ThreadPolicy& policy) noexcept {
  const Attributes attributes{.policy = kernel_policies[static_cast<std::size_t>(policy.policy)],
                              // Without this flag a deadline thread may not start threads.
                              .flags = policy.policy == OsPolicy::deadline ? reset_on_fork : 0,
                              .nice = policy.nice,
                              .priority = static_cast<std::uint32_t>(policy.os_priority),
                              .runtime = policy.runtime.count(),
                              .deadline = policy.deadline.count(),
                              .period = policy.period.count()};
  return syscall(SYS_sched_setattr, thread, &attributes, 0) == 0;
}

ThreadPolicy current_priority() noexcept {
  Attributes attributes;
  syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0);
  const auto* found =
      std::find(kernel_policies.begin() + 1, kernel_policies.end(), attributes.policy);
  if (found == kernel_policies.end()) return {.policy = OsPolicy::other};
  ThreadPolicy policy{.policy = static_cast<OsPolicy>(found - kernel_policies.begin()),
                      .os_priority = static_cast<int>(attributes.priority),
                      .nice = attributes.nice};
  if (policy.policy == OsPolicy::deadline) {
    policy.runtime = Duration(attributes.runtime);
    policy.deadline = Duration(attributes.deadline);
    policy.period = Duration(attributes.period);
  }
  return policy;
}

std::vector<int> current_cpus() {
  cpu_set_t allowed;
  std::vector<int> cpus;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return cpus;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(static_cast<std::size_t>(cpu), &allowed)) cpus.push_back(cpu);
  }
  return cpus;
}

int os_priority_of(const ThreadPolicy& policy) noexcept {
  return policy.policy == OsPolicy::deadline ? 100 : policy.os_priority;
}

void set_thread_name(const std::string& name) {
  pthread_setname_np(pthread_self(), name.substr(0, 15).c_str());
}

void warn_of_missing_thread(const std::string& name, const std::exception& error,
                            const char* loss) {
  warn_once(name, fmt::format("cannot start the thread {} ({}), so {}", name, error.what(), loss));
}

Refusal lock_memory() {
  if (mlockall(MCL_CURRENT | MCL_FUTURE) == 0) return std::nullopt;
  return fmt::format(
      "locking memory was refused ({}): it needs CAP_IPC_LOCK or a higher RLIMIT_MEMLOCK; add the "
      "line 'USER - memlock unlimited' to /etc/security/limits.conf and log in again",
      reason(errno));
}

bool cpu_exists(int cpu) {
  if (cpu < 0 || cpu >= std::min<long>(CPU_SETSIZE, sysconf(_SC_NPROCESSORS_CONF))) return false;
  // A CPU that cannot be taken offline has no such file.
  return std::ifstream(fmt::format("/sys/devices/system/cpu/cpu{}/online", cpu)).get() != '0';
}

}  // namespace tactus::detail::os
