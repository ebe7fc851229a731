// The ways to wait for a call.

#include <tactus/executor.hpp>

#include "native/executor/executor_state.hpp"
#include "native/services/blocked_call.hpp"

namespace tactus {
namespace detail {
namespace {

// Executors do not know who waits in their callbacks, so those look for themselves.
constexpr Duration stop_check_interval = std::chrono::milliseconds(20);

/// Returns whether the call has ended.
bool sleep_on(Call& call, const BlockedCall& blocked, TimePoint limit, os::Lock& lock) {
  for (;;) {
    if (call.has_ended()) return true;
    const TimePoint now = quick_now();
    if (now >= limit || !ok() || blocked.is_stranded()) return false;
    const TimePoint wake_at = std::min(limit, call.limit);
    if (Simulation* simulation = Simulation::active()) {
      if (wake_at == never) {
        throw Deadlock(
            "nothing can serve '" + call.channel->name +
            "' while the one thread of virtual time waits; use spin_until_future_complete");
      }
      const os::Unlocked unlocked(lock);
      simulation->pass(wake_at - now);
    } else {
      service_state().changed.wait(
          lock, blocked.is_in_callback() ? std::min(wake_at, now + stop_check_interval) : wake_at);
    }
  }
}

void refuse_deadlock(const BlockedCall& blocked) {
  if (const auto explanation = blocked.find_deadlock()) throw Deadlock(*explanation);
}

void await_end(Call& call) {
  os::Lock lock(service_state().mutex);
  if (call.has_ended()) return;
  const BlockedCall blocked(call, call.limit != never);
  refuse_deadlock(blocked);
  if (!sleep_on(call, blocked, never, lock)) {
    throw Interrupted("the wait for '" + call.channel->name + "' ended with " +
                      (ok() ? "its executor's spin" : "the shutdown"));
  }
}

/// Ends a spin call as soon as the call has ended.
class SpinWaker final : public CallListener {
public:
  SpinWaker(Call& call, Scheduler& scheduler) : call_(call), scheduler_(scheduler) {
    const os::Guard guard(service_state().mutex);
    if (call.has_ended()) return;
    refuse_deadlock(BlockedCall(call, true));
    call.listeners.push_back(this);
  }
  ~SpinWaker() override {
    const os::Guard guard(service_state().mutex);
    std::erase(call_.listeners, this);
  }

  void call_ended(Call& /*call*/) override { scheduler_.recheck_condition(); }

private:
  Call& call_;
  Scheduler& scheduler_;
};

}  // namespace

Message await_response(Call& call) {
  await_end(call);
  if (call.error) std::rethrow_exception(call.error);
  return call.response;
}

}  // namespace detail

using namespace detail;

Call& FutureBase::call() const {
  if (call_ == nullptr) throw std::logic_error("this future belongs to no call");
  return *call_;
}

bool FutureBase::ready() const {
  Call& its_call = call();
  const os::Guard guard(service_state().mutex);
  return its_call.has_ended();
}

void FutureBase::wait() const { await_end(call()); }

bool FutureBase::wait_for(Duration timeout) const {
  if (timeout < Duration::zero()) wait();
  Call& its_call = call();
  os::Lock lock(service_state().mutex);
  return sleep_on(its_call, BlockedCall(its_call, true), time_in(timeout), lock);
}

Message FutureBase::response() const { return await_response(call()); }

FutureReturnCode Executor::spin_until_future_complete(const FutureBase& future, Duration timeout) {
  if (future.ready()) return FutureReturnCode::SUCCESS;
  Call& call = future.call();
  const SpinWaker recheck_condition(call, state_->scheduler);
  const TimePoint limit = std::min(call.limit, time_in(timeout));
  const SpinEnd end =
      state_->scheduler.spin({Spin::Mode::all_workers, limit, [&] { return future.ready(); }});
  // Even if the reply has come meanwhile: the cancel is used up, and the caller must hear of it.
  if (end == SpinEnd::interrupted) return FutureReturnCode::INTERRUPTED;
  return future.ready() ? FutureReturnCode::SUCCESS : FutureReturnCode::TIMEOUT;
}

}  // namespace tactus
