#include "native/services/blocked_call.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scheduler/pending_removals.hpp"

namespace tactus::detail {

BlockedCall::BlockedCalls& BlockedCall::all() {
  static auto* const calls = new BlockedCalls;
  return *calls;
}

BlockedCall::BlockedCall(const Call& call, bool gives_up) : call_(call), gives_up_(gives_up) {
  for (const AttachedJob* job : current_jobs())
    places_.push_back({job->traits.info, job->location()});
  all().push_back(this);
}

BlockedCall::~BlockedCall() { std::erase(all(), this); }

std::optional<BlockedCall::Obstacle> BlockedCall::obstacle_among(const BlockedCalls& stuck) const {
  if (call_.state == Call::State::running) {
    for (const BlockedCall* other : stuck) {
      if (other->thread_ != call_.thread) continue;
      return Obstacle{Obstacle::Kind::call, other->places_.front().callback.get()};
    }
  }
  if (call_.state != Call::State::queued) return {};
  const JobLocation server = call_.channel->location();
  if (server.pool == nullptr) return {};
  std::size_t threads_held = 0;
  const CallbackInfo* last_holder = nullptr;
  for (const BlockedCall* other : stuck) {
    for (const auto& [callback, place] : other->places_) {
      if (server.exclusive_group != nullptr && place.exclusive_group == server.exclusive_group) {
        return Obstacle{Obstacle::Kind::group, callback.get(), server.threads};
      }
      if (place.pool != server.pool) continue;
      ++threads_held;
      last_holder = callback.get();
    }
  }
  if (threads_held < server.threads) return {};
  return Obstacle{Obstacle::Kind::threads, last_holder, server.threads};
}

// Takes all waiters for stuck, and strikes out those that only others could hold up.
std::optional<std::string> BlockedCall::find_deadlock() const {
  if (!is_in_callback()) return {};
  BlockedCalls stuck;
  for (const BlockedCall* each : all()) {
    if (each == this || (each->is_in_callback() && !each->gives_up_)) stuck.push_back(each);
  }
  for (;;) {
    const std::optional<Obstacle> mine = obstacle_among(stuck);
    if (!mine) return {};
    const auto free = std::ranges::find_if(
        stuck, [&](const BlockedCall* each) { return !each->obstacle_among(stuck); });
    if (free == stuck.end()) return explain(*mine);
    stuck.erase(free);
  }
}

std::string BlockedCall::explain(const Obstacle& obstacle) const {
  const std::string other = to_string(*obstacle.callback);
  const char* more_threads = "use a MultiThreadedExecutor with a thread to spare";
  std::string cause;
  std::string cure;
  switch (obstacle.kind) {
    case Obstacle::Kind::call:
      cause =
          fmt::format("[{}] serves it, and waits in turn for a call that cannot be served", other);
      cure = "have that one defer its reply";
      break;
    case Obstacle::Kind::group:
      cause = fmt::format(
          "[{}] waits while it holds the server's mutually exclusive callback group", other);
      cure = "give the service a callback group of its own";
      if (obstacle.threads == 1) cure += fmt::format(" and {}", more_threads);
      break;
    case Obstacle::Kind::threads:
      cause = fmt::format("[{}] waits on the {} thread that could run the server", other,
                          obstacle.threads == 1 ? "only" : "last");
      cure = more_threads;
      break;
  }
  return fmt::format(
      "[{}] would wait for ever for '{}': {}. To cure it, {}, or pass a callback to "
      "async_send_request",
      to_string(*places_.front().callback), call_.channel->name, cause, cure);
}

bool BlockedCall::is_stranded() const {
  return call_.state != Call::State::running && call_.channel->location().halted &&
         std::ranges::any_of(current_jobs(),
                             [](const AttachedJob* job) { return job->location().halted; });
}

}  // namespace tactus::detail
