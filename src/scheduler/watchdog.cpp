#include "scheduler/watchdog.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

struct Obstacle {
  const AttachedJob* job = nullptr;
  bool shares_group = false;
  std::uint64_t calls = 0;
};

Obstacle find_obstacle(const Dispatcher& dispatcher, const AttachedJob& waiting) {
  const auto holds_group = [&](const Worker& worker) {
    return worker.job() != nullptr && waiting.group->exclusive &&
           worker.job()->group == waiting.group;
  };
  if (const Worker* sole_worker = dispatcher.sole_worker()) {
    return {sole_worker->job(), holds_group(*sole_worker), sole_worker->calls};
  }
  for (const auto& pool : dispatcher.pools) {
    for (const auto& worker : pool->workers) {
      if (holds_group(*worker)) return {worker->job(), true, worker->calls};
    }
  }
  Obstacle obstacle;
  for (const auto& worker : waiting.pool.load()->workers) {
    if (worker->job() == nullptr) return {};
    obstacle = {worker->job(), false, obstacle.calls + worker->calls};
  }
  return obstacle;
}

std::string explain(const AttachedJob& waiting, const Obstacle& obstacle, std::size_t threads) {
  const bool is_reply = waiting.traits.info->kind == CallbackKind::client;
  const char* more_threads = "use a MultiThreadedExecutor with a thread to spare";
  return fmt::format(
      "a {} for [{}] has been stuck for a second behind [{}], which {}. If that callback waits for "
      "the reply, it will wait for ever: {}, or pass a callback to async_send_request",
      is_reply ? "reply" : "request", to_string(*waiting.traits.info),
      to_string(*obstacle.job->traits.info),
      obstacle.shares_group ? "holds their mutually exclusive callback group"
                            : "holds the last thread that could serve it",
      !obstacle.shares_group
          ? more_threads
          : fmt::format("give the {} a callback group of its own{}{}",
                        is_reply ? "client" : "service", threads == 1 ? " and " : "",
                        threads == 1 ? more_threads : ""));
}

}  // namespace

void Watchdog::look_soon() { background_.request(os::now() + 200ms); }

void Watchdog::look() {
  std::vector<std::string> messages;
  std::vector<std::shared_ptr<Source>> overdue_internal;
  std::map<std::uint64_t, Suspicion> suspicions;
  bool look_again = false;
  {
    const os::Guard guard(dispatcher_.mutex);
    const TimePoint now = os::now();
    for (AttachedJob* job : job_table_.watched) {
      if (job->pending() == 0 || job->pool == nullptr) continue;
      const Obstacle obstacle = find_obstacle(dispatcher_, *job);
      if (obstacle.job == nullptr) continue;
      if (job->traits.job_class == JobClass::first) {
        // It may be about to add the very client that the running callback waits on.
        overdue_internal.push_back(job->source);
        continue;
      }
      const auto known = suspicions_.find(job->joined);
      const bool unchanged = known != suspicions_.end() && known->second.calls == obstacle.calls;
      const TimePoint since = unchanged ? known->second.since : now;
      suspicions[job->joined] = {obstacle.calls, since};
      if (now - since < 1s) {
        look_again = true;
      } else {
        const bool is_sole = dispatcher_.sole_worker() != nullptr;
        messages.push_back(explain(*job, obstacle, is_sole ? 1 : job->pool.load()->workers.size()));
      }
    }
  }
  suspicions_.swap(suspicions);
  for (const std::string& message : messages) {
    if (reported_.insert(message).second) os::warn(message);
  }
  for (const auto& source : overdue_internal) source->find_services_and_clients();
  if (look_again) look_soon();
}

}  // namespace tactus::detail
