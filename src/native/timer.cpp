#include <tactus/node.hpp>

#include "core/locked_source.hpp"
#include "dispatch/simulation.hpp"
#include "native/bridge.hpp"
#include "native/driven_clock.hpp"
#include "native/executor/membership.hpp"
#include "os/clock.hpp"

namespace tactus {
namespace {

using namespace detail;

/// Its times are those of `clock`, if it has one.
class TimerSource final : public LockedSource, DrivenClock::Follower {
public:
  TimerSource(CallbackInfo info, bool repeats, std::shared_ptr<DrivenClock> clock,
              std::function<void()> callback)
      : LockedSource(describe(std::move(info))),
        repeats_(repeats),
        clock_(std::move(clock)),
        callback_(std::move(callback)) {
    const TimePoint start = now();
    due_ = os::after(start, period());
    if (clock_ != nullptr) clock_->add(*this, start);
  }
  ~TimerSource() override {
    if (clock_ != nullptr) clock_->remove(*this);
  }

  [[nodiscard]] TimePoint now() const { return clock_ != nullptr ? clock_->now() : quick_now(); }
  /// The time that is as far from its `now` as `time` is from `tactus::now`.
  [[nodiscard]] TimePoint own(TimePoint time) const {
    if (clock_ == nullptr || time == never) return time;
    return os::after(now(), std::max(time - quick_now(), Duration::zero()));
  }
  [[nodiscard]] Duration period() const noexcept { return traits.info->period; }
  [[nodiscard]] TimePoint due() const {
    const os::Guard guard(mutex_);
    return due_;
  }
  void set(TimePoint due) {
    const os::Guard guard(mutex_);
    due_ = due;
    arm(0);
  }

  void report_backlog() override { arm(0); }
  bool run() override {
    if (!take_expiry()) return false;
    if (callback_) callback_();
    return true;
  }

private:
  // Executors know only their own clock, so they learn of a driven time when it has come.
  void arm(std::uint64_t skipped) {
    if (sink_ == nullptr) return;
    sink_->arm(clock_ == nullptr ? due_ : due_ <= now() ? quick_now() : never, skipped);
  }

  void follow(TimePoint before, TimePoint now) override {
    const os::Guard guard(mutex_);
    if (due_ == never) return;
    if (now < before && now < due_ - period()) {
      due_ = os::after(now, period());
    } else if (before == TimePoint{} && due_ <= now && period() > Duration::zero()) {
      due_ = now - (now - due_) % period();  // Before the clock's first tick, nothing was missed.
    } else if ((due_ <= before) == (due_ <= now)) {
      return;
    }
    arm(0);
  }

  // The event may be from before a cancel or a reset.
  bool take_expiry() {
    const os::Guard guard(mutex_);
    const TimePoint now = this->now();
    const bool is_due = due_ <= now;
    os::GridStep next{is_due ? never : due_, 0};
    if (is_due && repeats_) next = os::next_on_grid(due_, period(), now);
    due_ = next.due;
    arm(next.skipped);
    return is_due;
  }

  const bool repeats_;
  const std::shared_ptr<DrivenClock> clock_;
  TimePoint due_;
  const std::function<void()> callback_;
};

}  // namespace

std::shared_ptr<Timer> Node::make_timer(Duration period, TimerKind kind,
                                        std::function<void()> callback,
                                        const std::shared_ptr<CallbackGroup>& group) {
  const bool has_callback = callback != nullptr;
  auto clock = kind == TimerKind::node_time && link_ != nullptr ? link_->clock() : nullptr;
  std::shared_ptr<Timer> timer(new Timer(
      Membership::group_for(*this, group),
      std::make_shared<TimerSource>(CallbackInfo{CallbackKind::timer, full_name_, "", period},
                                    kind != TimerKind::one_shot, std::move(clock),
                                    std::move(callback))));
  timer->has_callback_ = has_callback;
  return timer;
}

void Timer::cancel() { inside<TimerSource>().set(never); }
void Timer::reset() {
  auto& timer = inside<TimerSource>();
  timer.set(os::after(timer.now(), timer.period()));
}
void Timer::reset_at(TimePoint first) {
  inside<TimerSource>().set(inside<TimerSource>().own(std::max(first, TimePoint{})));
}
bool Timer::is_canceled() const { return inside<TimerSource>().due() == never; }

Duration Timer::time_until_trigger() const {
  const TimePoint due = inside<TimerSource>().due();
  return due == never ? Duration::max() : due - inside<TimerSource>().now();
}

}  // namespace tactus
