#include "tasks/let_clock.hpp"

#include <algorithm>

#include "dispatch/simulation.hpp"
#include "os/clock.hpp"

namespace tactus::detail {
namespace {

// Further behind than this, as after a pause between spin calls, it does not try to catch up.
constexpr Duration longest_backlog = std::chrono::seconds(1);

SourceTraits clock_traits() {
  SourceTraits traits = describe_internal("logical time");
  traits.own_thread = true;
  return traits;
}

}  // namespace

LetClock::LetClock() : Source(clock_traits()) {}

void LetClock::add(std::shared_ptr<Member> member) {
  const os::Guard guard(mutex_);
  members_.push_back(std::move(member));
  starting_.reserve(members_.capacity());
  sink_->release_if_idle();
}

void LetClock::remove(const std::shared_ptr<Member>& member) {
  const os::Guard guard(mutex_);
  std::erase(members_, member);
  if (is_waiting_) sink_->release_if_idle();
}

bool LetClock::empty() const {
  const os::Guard guard(mutex_);
  return members_.empty();
}

void LetClock::connect(const std::shared_ptr<EventSink>& sink) {
  const os::Guard guard(mutex_);
  sink_ = sink;
}

// The sink has left its executor, and ignores what a last run tells it.
void LetClock::disconnect() {}

Duration LetClock::finish(const std::shared_ptr<Member>& member) {
  Duration late{};
  {
    const os::Guard guard(mutex_);
    late = quick_now() - member->end;
    if (late > Duration::zero() && member->timing.overrun == Overrun::drop) {
      member->has_outputs_due = false;
    }
  }
  at_callback_time([clock = shared_from_this(), member] {
    const os::Guard guard(clock->mutex_);
    member->is_running = false;
    if (clock->is_waiting_) clock->sink_->release_if_idle();
  });
  return late;
}

bool LetClock::run() {
  const os::Guard guard(mutex_);
  const TimePoint now = quick_now();
  FirstError errors;
  if (now - next_instant() > longest_backlog && !must_wait_at(next_instant())) {
    shift(now - next_instant());
  }
  put_new_members_on_grid(now);
  is_waiting_ = false;
  for (TimePoint instant = next_instant(); instant <= now; instant = next_instant()) {
    is_waiting_ = must_wait_at(instant);
    if (is_waiting_) break;
    end_at(instant, errors);
    start_at(instant);
  }
  sink_->arm(is_waiting_ ? never : next_instant(), 0);
  errors.rethrow();
  return false;
}

void LetClock::put_new_members_on_grid(TimePoint now) {
  epoch_ = std::min(epoch_, now);
  for (const auto& member : members_) {
    if (std::exchange(member->is_on_grid, true)) continue;
    member->next_start =
        now == epoch_ ? now : os::next_on_grid(epoch_, member->timing.period, now).due;
  }
}

void LetClock::shift(Duration delay) {
  epoch_ += delay;
  for (const auto& member : members_) {
    member->next_start = os::after(member->next_start, delay);
    member->end = os::after(member->end, delay);
  }
}

TimePoint LetClock::next_instant() const {
  TimePoint next = never;
  for (const auto& member : members_) {
    next = std::min(next, member->has_outputs_due ? member->end : member->next_start);
  }
  return next;
}

bool LetClock::must_wait_at(TimePoint instant) const {
  return std::ranges::any_of(members_, [&](const auto& member) {
    return member->is_running && member->end == instant && member->timing.overrun == Overrun::wait;
  });
}

void LetClock::end_at(TimePoint instant, FirstError& errors) {
  for (const auto& member : members_) {
    if (member->end != instant || !std::exchange(member->has_outputs_due, false)) continue;
    if (member->is_running) continue;
    for (const auto& output : member->plan.outputs) errors.attempt([&] { output->flush(); });
  }
}

void LetClock::start_at(TimePoint instant) {
  starting_.clear();
  for (const auto& member : members_) {
    if (member->next_start != instant) continue;
    member->next_start = os::after(instant, member->timing.period);
    if (member->is_running) {
      member->sink->arm(never, 1);
      continue;
    }
    for (const auto& input : member->plan.inputs) input->latch();
    member->end = os::after(instant, member->timing.deadline);
    member->is_running = member->has_outputs_due = true;
    starting_.push_back(member.get());
  }
  for (const Member* member : starting_) member->sink->release(1);
}

}  // namespace tactus::detail
