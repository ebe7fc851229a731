#include <tactus/detail/source.hpp>
#include <tactus/node.hpp>

#include "dispatch/simulation.hpp"
#include "native/executor/membership.hpp"

namespace tactus {
namespace {

using namespace detail;

class Flag final : public Source, public std::enable_shared_from_this<Flag> {
public:
  Flag(CallbackInfo info, std::function<void()> callback)
      : Source(describe(std::move(info))), callback_(std::move(callback)) {}

  void raise() {
    const os::Guard guard(mutex_);
    if (!std::exchange(is_raised_, true) && port_ != nullptr) port_->release_if_idle();
  }

  void connect(const std::shared_ptr<Port>& port) override {
    const os::Guard guard(mutex_);
    port_ = port;
    if (is_raised_) port_->release(1);
  }
  void disconnect() override {
    const os::Guard guard(mutex_);
    port_ = nullptr;
  }
  bool run() override {
    os::Lock lock(mutex_);
    if (!std::exchange(is_raised_, false)) return false;
    lock.unlock();
    if (callback_) callback_();
    return true;
  }

private:
  os::Mutex mutex_;
  bool is_raised_ = false;
  std::shared_ptr<Port> port_;
  const std::function<void()> callback_;
};

}  // namespace

std::shared_ptr<GuardCondition> Node::create_guard_condition(
    std::function<void()> callback, const std::shared_ptr<CallbackGroup>& group) {
  const bool has_callback = callback != nullptr;
  std::shared_ptr<GuardCondition> guard(new GuardCondition(
      Wiring::group_for(*this, group),
      std::make_shared<Flag>(CallbackInfo{CallbackKind::waitable, full_name_, "guard condition"},
                             std::move(callback))));
  guard->has_callback_ = has_callback;
  return guard;
}

void GuardCondition::trigger() {
  in_due_course([flag = inside<Flag>().shared_from_this()] { flag->raise(); });
}

}  // namespace tactus
