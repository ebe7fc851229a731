#include "native/services/blocked_call.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scheduler/pending_removals.hpp"

namespace tactus::detail {

BlockedCall::BlockedCalls& BlockedCall::all() { return os::process_wide<BlockedCalls>(); }

BlockedCall::BlockedCall(const Call& call, bool gives_up) : call_(call), gives_up_(gives_up) {
  for (const AttachedJob* job : current_jobs())
    places_.push_back({job->traits.info, job->location()});
  all().push_back(this);
}

BlockedCall::~BlockedCall() { std::erase(all(), this); }

// Returns which of `stuck` keeps this call from being served, and the cure.
std::optional<std::string> BlockedCall::cause_among(const BlockedCalls& stuck) const {
  std::vector<RunningCallback> running;
  for (const BlockedCall* other : stuck) {
    if (call_.state == Call::State::running && other->thread_ == call_.thread) {
      return fmt::format(
          "[{}] serves it, and waits in turn for a call that cannot be served. To cure it, have "
          "that one defer its reply",
          to_string(*other->places_.front().info));
    }
    running.insert(running.end(), other->places_.begin(), other->places_.end());
  }
  if (call_.state != Call::State::queued) return {};
  const std::optional<Blocker> blocker = find_blocker(call_.channel->location(), running);
  if (!blocker) return {};
  const char* cause = blocker->holds_group
                          ? "while it holds the server's mutually exclusive callback group"
                      : blocker->threads == 1 ? "on the only thread that could run the server"
                                              : "on the last thread that could run the server";
  return fmt::format("[{}] waits {}. To cure it, {}", to_string(*blocker->callback), cause,
                     blocker->cure("service"));
}

// Assumes that all waits are stuck, and strikes out one by one those that none of the rest blocks.
std::optional<std::string> BlockedCall::find_deadlock() const {
  if (!is_in_callback()) return {};
  BlockedCalls stuck;
  for (const BlockedCall* each : all()) {
    if (each == this || (each->is_in_callback() && !each->gives_up_)) stuck.push_back(each);
  }
  const auto can_go_on = [&](const BlockedCall* each) { return !each->cause_among(stuck); };
  while (const std::optional<std::string> cause = cause_among(stuck)) {
    const auto free = std::ranges::find_if(stuck, can_go_on);
    if (free == stuck.end()) {
      return fmt::format(
          "[{}] would wait for ever for '{}': {}, or pass a callback to async_send_request",
          to_string(*places_.front().info), call_.channel->name, *cause);
    }
    stuck.erase(free);
  }
  return {};
}

bool BlockedCall::is_stranded() const {
  return call_.state != Call::State::running && call_.channel->location().halted &&
         std::ranges::any_of(current_jobs(),
                             [](const AttachedJob* job) { return job->location().halted; });
}

}  // namespace tactus::detail
