#include "scheduler/watchdog.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

struct Obstacle {
  const LiveJob* job = nullptr;
  bool shares_group = false;
  std::uint64_t calls = 0;
};

Obstacle find_obstacle(const Dispatcher& dispatcher, const LiveJob& waiting) {
  const auto holds_group = [&](const Worker& worker) {
    return worker.job() != nullptr && waiting.group->exclusive &&
           worker.job()->group == waiting.group;
  };
  if (const Worker* soloist = dispatcher.soloist()) {
    return {soloist->job(), holds_group(*soloist), soloist->calls};
  }
  for (const auto& crew : dispatcher.crews) {
    for (const auto& worker : crew->workers) {
      if (holds_group(*worker)) return {worker->job(), true, worker->calls};
    }
  }
  Obstacle obstacle;
  for (const auto& worker : waiting.crew.load()->workers) {
    if (worker->job() == nullptr) return {};
    obstacle = {worker->job(), false, obstacle.calls + worker->calls};
  }
  return obstacle;
}

std::string explain(const LiveJob& waiting, const Obstacle& obstacle, std::size_t threads) {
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

void Watchdog::look_soon() { chore_.request(os::now() + 200ms); }

void Watchdog::look() {
  std::vector<std::string> messages;
  std::vector<std::shared_ptr<Source>> overdue_housekeeping;
  std::map<std::uint64_t, Suspicion> suspicions;
  bool look_again = false;
  {
    const os::Guard guard(dispatcher_.mutex);
    const TimePoint now = os::now();
    for (LiveJob* job : roster_.watched) {
      if (job->pending() == 0 || job->crew == nullptr) continue;
      const Obstacle obstacle = find_obstacle(dispatcher_, *job);
      if (obstacle.job == nullptr) continue;
      if (job->traits.turn == Turn::first) {
        // It may be about to add the very client that the running callback waits on.
        overdue_housekeeping.push_back(job->source);
        continue;
      }
      const auto known = suspicions_.find(job->joined);
      const bool unchanged = known != suspicions_.end() && known->second.calls == obstacle.calls;
      const TimePoint since = unchanged ? known->second.since : now;
      suspicions[job->joined] = {obstacle.calls, since};
      if (now - since < 1s) {
        look_again = true;
      } else {
        const bool is_solo = dispatcher_.soloist() != nullptr;
        messages.push_back(explain(*job, obstacle, is_solo ? 1 : job->crew.load()->workers.size()));
      }
    }
  }
  suspicions_.swap(suspicions);
  for (const std::string& message : messages) {
    if (reported_.insert(message).second) os::warn(message);
  }
  for (const auto& source : overdue_housekeeping) source->find_services_and_clients();
  if (look_again) look_soon();
}

}  // namespace tactus::detail
