#include <tactus/detail/source.hpp>
#include <tactus/node.hpp>

#include "node/wiring.hpp"
#include "os/clock.hpp"
#include "sched/simulation.hpp"

namespace tactus {
namespace {

using namespace detail;

class Alarm final : public Source {
public:
  Alarm(CallbackInfo info, bool repeats, std::function<void()> callback)
      : Source(describe(std::move(info))),
        repeats_(repeats),
        due_(os::after(quick_now(), period())),
        callback_(std::move(callback)) {}

  [[nodiscard]] Duration period() const noexcept { return traits.info->period; }
  [[nodiscard]] TimePoint due() const {
    const os::Guard guard(mutex_);
    return due_;
  }
  void set(TimePoint due) {
    const os::Guard guard(mutex_);
    due_ = due;
    if (port_ != nullptr) port_->arm(due_, 0);
  }

  void connect(const std::shared_ptr<Port>& port) override {
    const os::Guard guard(mutex_);
    port_ = port;
    port_->arm(due_, 0);
  }
  void disconnect() override {
    const os::Guard guard(mutex_);
    port_ = nullptr;
  }
  bool run() override {
    if (!take_expiry()) return false;
    if (callback_) callback_();
    return true;
  }

private:
  // The event may be from before a cancel or a reset.
  bool take_expiry() {
    const os::Guard guard(mutex_);
    const TimePoint now = quick_now();
    const bool is_due = due_ <= now;
    std::uint64_t skipped = 0;
    if (is_due) {
      if (repeats_ && period() > Duration::zero()) skipped = (now - due_) / period();
      due_ = repeats_ ? os::next_on_grid(due_, period(), now) : never;
    }
    if (port_ != nullptr) port_->arm(due_, skipped);
    return is_due;
  }

  const bool repeats_;
  mutable os::Mutex mutex_;
  TimePoint due_;
  std::shared_ptr<Port> port_;
  const std::function<void()> callback_;
};

}  // namespace

std::shared_ptr<Timer> Node::make_timer(Duration period, bool repeats,
                                        std::function<void()> callback,
                                        const std::shared_ptr<CallbackGroup>& group) {
  const bool has_callback = callback != nullptr;
  std::shared_ptr<Timer> timer(
      new Timer(Wiring::group_for(*this, group),
                std::make_shared<Alarm>(CallbackInfo{CallbackKind::timer, full_name_, "", period},
                                        repeats, std::move(callback))));
  timer->has_callback_ = has_callback;
  return timer;
}

void Timer::cancel() { inside<Alarm>().set(never); }
void Timer::reset() { reset_at(os::after(quick_now(), inside<Alarm>().period())); }
void Timer::reset_at(TimePoint first) { inside<Alarm>().set(std::max(first, TimePoint{})); }
bool Timer::is_canceled() const { return inside<Alarm>().due() == never; }

Duration Timer::time_until_trigger() const {
  const TimePoint due = inside<Alarm>().due();
  return due == never ? Duration::max() : due - quick_now();
}

}  // namespace tactus
