#include <tactus/node.hpp>

#include "core/locked_source.hpp"
#include "dispatch/simulation.hpp"
#include "native/executor/membership.hpp"

namespace tactus {
namespace {

using namespace detail;

class GuardSource final : public LockedSource, public std::enable_shared_from_this<GuardSource> {
public:
  GuardSource(CallbackInfo info, std::function<void()> callback)
      : LockedSource(describe(std::move(info))), callback_(std::move(callback)) {}

  void trigger() {
    const os::Guard guard(mutex_);
    if (!std::exchange(is_triggered_, true) && sink_ != nullptr) sink_->release_if_idle();
  }

  void report_backlog() override {
    if (is_triggered_) sink_->release(1);
  }
  bool run() override {
    os::Lock lock(mutex_);
    if (!std::exchange(is_triggered_, false)) return false;
    lock.unlock();
    if (callback_) callback_();
    return true;
  }

private:
  bool is_triggered_ = false;
  const std::function<void()> callback_;
};

}  // namespace

std::shared_ptr<GuardCondition> Node::create_guard_condition(
    std::function<void()> callback, const std::shared_ptr<CallbackGroup>& group) {
  const bool has_callback = callback != nullptr;
  std::shared_ptr<GuardCondition> guard(
      new GuardCondition(Membership::group_for(*this, group),
                         std::make_shared<GuardSource>(
                             CallbackInfo{CallbackKind::waitable, full_name_, "guard condition"},
                             std::move(callback))));
  guard->has_callback_ = has_callback;
  return guard;
}

void GuardCondition::trigger() {
  at_callback_time([source = inside<GuardSource>().shared_from_this()] { source->trigger(); });
}

}  // namespace tactus
