#include "os/sleeper.hpp"

#include <sys/prctl.h>

#include <algorithm>

#include "os/clock.hpp"

namespace tactus::detail::os {

using namespace std::chrono_literals;

constexpr Duration least_margin = 5us;
constexpr Duration most_margin = 500us;

Sleeper::~Sleeper() {
  if (saved_slack_ > 0) prctl(PR_SET_TIMERSLACK, saved_slack_);
}

void Sleeper::wait(EventCount& wake_up, EventCount::Ticket ticket, TimePoint limit,
                   Duration busy_wait, bool precise) noexcept {
  if (busy_wait > 0ns) {
    const TimePoint spin_end = std::min(limit, after(now(), busy_wait));
    if (wake_up.spin(ticket, spin_end) || spin_end == limit) return;
  }
  if (limit != never && saved_slack_ < 0) {
    saved_slack_ = prctl(PR_GET_TIMERSLACK);
    prctl(PR_SET_TIMERSLACK, 1);
  }
  if (!precise || limit == never) {
    wake_up.sleep(ticket, limit);
    return;
  }
  const TimePoint early = limit - margin_for(limit - now());
  if (now() < early) {
    if (wake_up.sleep(ticket, early)) return;
    learn(now() - early);
  } else {
    learn(0ns);  // Or a margin longer than the period would never shrink again.
  }
  wake_up.spin(ticket, limit);
}

// Long sleeps overshoot the most, and are too rare to learn from.
Duration Sleeper::margin_for(Duration sleep) const noexcept {
  return std::clamp(sleep / 50, margin_, most_margin);
}

// These steps balance where one sleep in twenty overshoots. A long stall counts as one of them.
void Sleeper::learn(Duration overshoot) noexcept {
  margin_ += overshoot > margin_ ? margin_ / 10 : -margin_ / 200;
  margin_ = std::clamp(margin_, least_margin, most_margin);
}

}  // namespace tactus::detail::os
