#include "scheduler/watchdog.hpp"

#include <fmt/format.h>

#include "dispatch/blocker.hpp"
#include "os/log.hpp"

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

std::vector<RunningCallback> running_callbacks(const Dispatcher& dispatcher) {
  std::vector<RunningCallback> running;
  const auto add = [&](const Worker* worker) {
    if (const AttachedJob* job = worker != nullptr ? worker->job() : nullptr) {
      running.push_back(
          {job->traits.info, dispatcher.location_of(worker->pool, *job->group), worker->calls});
    }
  };
  add(dispatcher.sole_worker());
  for (const auto& pool : dispatcher.pools) {
    for (const auto& worker : pool->workers) add(worker.get());
  }
  return running;
}

std::string explain(const CallbackInfo& waiting, const Blocker& blocker) {
  const bool is_reply = waiting.kind == CallbackKind::client;
  return fmt::format(
      "a {} for [{}] has been stuck for a second behind [{}], which {}. If that callback waits for "
      "the reply, it will wait for ever: {}, or pass a callback to async_send_request",
      is_reply ? "reply" : "request", to_string(waiting), to_string(*blocker.callback),
      blocker.holds_group ? "holds their mutually exclusive callback group"
                          : "holds the last thread that could serve it",
      blocker.cure(is_reply ? "client" : "service"));
}

}  // namespace

void Watchdog::look_soon() { background_.request(os::now() + 200ms); }

void Watchdog::look() {
  std::vector<std::string> messages;
  std::vector<std::shared_ptr<Source>> overdue_internal;
  std::map<std::uint64_t, BlockedJob> blocked;
  bool look_again = false;
  {
    const os::Lock lock = dispatcher_.lock_all();
    const TimePoint now = os::now();
    const std::vector<RunningCallback> running = running_callbacks(dispatcher_);
    for (AttachedJob* job : job_table_.watched) {
      if (job->pending() == 0) continue;
      const auto blocker = find_blocker(dispatcher_.location_of(job->pool, *job->group), running);
      if (!blocker) continue;
      if (job->traits.is_internal()) {
        // This job may be about to attach the very client that the running callback waits on.
        overdue_internal.push_back(job->source);
        continue;
      }
      const auto known = blocked_.find(job->joined);
      const bool unchanged = known != blocked_.end() && known->second.calls == blocker->calls;
      const TimePoint since = unchanged ? known->second.since : now;
      blocked[job->joined] = {blocker->calls, since};
      if (now - since < 1s) {
        look_again = true;
      } else {
        messages.push_back(explain(*job->traits.info, *blocker));
      }
    }
  }
  blocked_.swap(blocked);
  for (const std::string& message : messages) {
    if (reported_.insert(message).second) os::warn(message);
  }
  for (const auto& source : overdue_internal) source->find_services_and_clients();
  if (look_again) look_soon();
}

}  // namespace tactus::detail
