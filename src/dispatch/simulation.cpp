#include "dispatch/simulation.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <tactus/virtual_time.hpp>
#include <utility>

#include "dispatch/worker.hpp"

namespace tactus {
namespace detail {

std::atomic<Simulation*> Simulation::active_{nullptr};

Simulation::Simulation() : creations_before(describe({}).creation) {
  Simulation* none = nullptr;
  if (!active_.compare_exchange_strong(none, this)) {
    throw std::logic_error("there can be only one tactus::VirtualTime at a time");
  }
}

void Simulation::pass(Duration duration) {
  if (duration <= Duration::zero()) return;
  const TimePoint end = os::after(now(), duration);
  if (end == never) throw std::overflow_error("virtual time cannot go that far");
  if (in_callback_) {
    ahead_ += duration;
  } else {
    move_to(end);
  }
}

void Simulation::put_off(std::function<void()> effect) {
  // After a transport, the worker may be in another call, which a trace would take for the cause.
  Worker* worker = transport_ == Duration::zero() ? current_worker : nullptr;
  effects_.emplace(now(), Effect{worker, std::move(effect)});
}

TimePoint Simulation::end_callback() noexcept {
  in_callback_ = false;
  transport_ = {};
  return now_ + std::exchange(ahead_, Duration::zero());
}

TimePoint Simulation::next_effect() const noexcept {
  return effects_.empty() ? never : effects_.begin()->first;
}

void Simulation::move_to(TimePoint time) {
  while (!effects_.empty() && next_effect() <= time) {
    const auto effect = effects_.extract(effects_.begin());
    now_ = effect.key();
    std::optional<CurrentWorkerScope> as_current;
    if (effect.mapped().worker != nullptr) as_current.emplace(*effect.mapped().worker);
    effect.mapped().happen();
  }
  now_ = std::max(now_, time);
}

}  // namespace detail

TimePoint now() noexcept {
  const auto* simulation = detail::Simulation::active();
  return simulation == nullptr ? detail::os::now() : simulation->now();
}

void consume(Duration work) {
  if (auto* simulation = detail::Simulation::active()) return simulation->pass(work);
  detail::os::spend_cpu_time(work);
}

VirtualTime::VirtualTime() : simulation_(std::make_unique<detail::Simulation>()) {}
VirtualTime::~VirtualTime() = default;
void VirtualTime::advance(Duration duration) { simulation_->pass(duration); }
Duration VirtualTime::elapsed() const noexcept { return now() - detail::Simulation::start; }

}  // namespace tactus
