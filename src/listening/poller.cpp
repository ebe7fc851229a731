#include "listening/poller.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <rcpputils/scope_exit.hpp>

#include "dispatch/simulation.hpp"

namespace tactus::detail::listening {
namespace {

// A little under a second, so that what a round finds has also been served within one.
constexpr Duration round_interval = std::chrono::milliseconds(990);
// A round goes in turns of this many entities, so that it holds no callback up for long.
constexpr std::size_t entities_per_turn = 64;
// Wait sets for up to this many handles all have one size, since resizing allocates.
constexpr std::size_t small_set = 8;

/// Where a wait set keeps one kind of handle.
template <class T>
struct Kind {
  std::size_t WaitSetSize::* size;
  const T** rcl_wait_set_t::* handles;
  rcl_ret_t (*add)(rcl_wait_set_t*, const T*, std::size_t*);
};

Kind<rcl_subscription_t> kind_of(const rcl_subscription_t* /*handle*/) {
  return {&WaitSetSize::subscriptions, &rcl_wait_set_t::subscriptions,
          rcl_wait_set_add_subscription};
}
Kind<rcl_service_t> kind_of(const rcl_service_t* /*handle*/) {
  return {&WaitSetSize::services, &rcl_wait_set_t::services, rcl_wait_set_add_service};
}
Kind<rcl_client_t> kind_of(const rcl_client_t* /*handle*/) {
  return {&WaitSetSize::clients, &rcl_wait_set_t::clients, rcl_wait_set_add_client};
}
Kind<rcl_event_t> kind_of(const rcl_event_t* /*handle*/) {
  return {&WaitSetSize::events, &rcl_wait_set_t::events, rcl_wait_set_add_event};
}

WaitSetSize room_for(std::span<const RclHandle> handles) {
  WaitSetSize size;
  for (const auto& handle : handles)
    std::visit([&](auto* it) { ++(size.*kind_of(it).size); }, handle);
  return {.subscriptions = std::max(size.subscriptions, small_set),
          .clients = std::max(size.clients, small_set),
          .services = std::max(size.services, small_set),
          .events = std::max(size.events, small_set)};
}

}  // namespace

void Poller::connect(SinkPtr sink) {
  const os::Guard guard(mutex_);
  sink_ = std::move(sink);
}

void Poller::add(Pollable& pollable) {
  const os::Guard guard(mutex_);
  if (pollable.place_ || sink_ == nullptr) return;
  pollable.place_ = all_.insert(all_.end(), pollable.weak_from_this());
  if (next_round_ != never) return;
  next_round_ = os::now() + round_interval;
  if (next_round_ < armed_for_) arm(next_round_);
}

void Poller::remove(Pollable& pollable) {
  const os::Guard guard(mutex_);
  if (!pollable.place_) return;
  if (next_ == *pollable.place_) ++next_;
  all_.erase(*std::exchange(pollable.place_, std::nullopt));
}

void Poller::request(Pollable& pollable, Duration delay) {
  const TimePoint due = delay == forever ? never : os::after(os::now(), delay);
  const os::Guard guard(mutex_);
  if (!pollable.place_) return;
  if (!pollable.requested_for_) {
    // Nodes can come and go while nothing spins.
    if (requested_.size() > 2 * all_.size()) {
      std::erase_if(requested_, [](const auto& it) { return it.expired(); });
    }
    requested_.push_back(pollable.weak_from_this());
  }
  pollable.requested_for_ = due;
  if (delay == Duration::zero()) {
    sink_->release_if_idle();
  } else if (due < armed_for_) {
    arm(due);
  }
}

// In virtual time a spin call ends when nothing is left to happen, which a round would prevent.
void Poller::arm(TimePoint due) {
  if (Simulation::active() != nullptr) return;
  armed_for_ = due;
  sink_->arm(due, 0);
}

void Poller::run() {
  collect_due(os::now());
  FirstError errors;
  for (std::size_t first = 0; first < due_.size(); first += small_set) {
    poll_batch(std::span(due_).subspan(first, std::min(small_set, due_.size() - first)), errors);
  }
  due_.clear();
  plan_next_run();
  errors.rethrow();
}

void Poller::poll_batch(std::span<const std::weak_ptr<Pollable>> batch, FirstError& errors) {
  std::array<std::shared_ptr<Pollable>, small_set> idle;
  std::array<std::shared_ptr<const void>, small_set> entities;
  std::array<RclHandle, small_set> handles;
  std::size_t count = 0;
  for (const auto& each : batch) {
    auto pollable = each.lock();
    if (pollable == nullptr) continue;
    entities[count] = pollable->lock_if_idle(handles[count]);
    if (entities[count] != nullptr) {
      idle[count++] = std::move(pollable);
    } else {
      errors.attempt([&] { pollable->poll(); });
    }
  }
  if (count == 0) return;
  std::bitset<small_set> ready;
  const auto note = [&ready](std::size_t index) { ready.set(index); };
  if (!errors.attempt([&] { find_ready(std::span(handles).first(count), note); })) ready.set();
  for (std::size_t i = 0; i < count; ++i) {
    if (ready[i]) errors.attempt([&] { idle[i]->poll(); });
  }
}

void Poller::collect_due(TimePoint now) {
  const os::Guard guard(mutex_);
  if (next_ == all_.end() && next_round_ <= now) {
    next_ = all_.begin();
    next_round_ = all_.empty() ? never : now + round_interval;
  }
  for (; next_ != all_.end() && due_.size() < entities_per_turn; ++next_) {
    const auto pollable = next_->lock();
    if (pollable != nullptr && !pollable->requested_for_) due_.push_back(pollable);
  }

  const bool takes_all = std::exchange(spin_has_begun_, false);
  std::erase_if(requested_, [&](const auto& each) {
    const auto pollable = each.lock();
    if (pollable == nullptr || !pollable->place_) return true;
    const TimePoint due = *pollable->requested_for_;
    if (!takes_all && due > now && due != never) return false;
    pollable->requested_for_.reset();
    due_.push_back(pollable);
    return true;
  });
}

void Poller::plan_next_run() {
  const os::Guard guard(mutex_);
  TimePoint next_run = next_ != all_.end() ? os::now() : next_round_;
  for (const auto& each : requested_) {
    if (const auto it = each.lock()) next_run = std::min(next_run, *it->requested_for_);
  }
  arm(next_run);
}

void Poller::before_spin(bool may_sleep) {
  const os::Guard guard(mutex_);
  may_sleep_ = may_sleep;
  spin_has_begun_ = true;
  due_.reserve(std::min(all_.size(), entities_per_turn) * 2);
}

void Poller::pause_after_spin(Pollable& pollable) {
  const os::Guard guard(mutex_);
  if (std::exchange(pollable.will_pause_, true)) return;
  std::erase_if(to_pause_, [](const auto& it) { return it.expired(); });
  to_pause_.push_back(pollable.weak_from_this());
}

void Poller::after_spin() {
  for (;;) {
    os::Lock lock(mutex_);
    if (to_pause_.empty()) return;
    const auto pollable = to_pause_.back().lock();
    to_pause_.pop_back();
    if (pollable == nullptr) continue;
    pollable->will_pause_ = false;
    lock.unlock();
    pollable->pause();
  }
}

bool Poller::is_ready(RclHandle handle) {
  bool is_found = false;
  find_ready({&handle, 1}, [&is_found](std::size_t /*index*/) { is_found = true; });
  return is_found;
}

void Poller::find_ready(std::span<const RclHandle> handles,
                        const std::function<void(std::size_t)>& on_ready) {
  const WaitSetSize size = room_for(handles);
  const os::Guard guard(wait_set_mutex_);
  if (!wait_set_) wait_set_.emplace(context_, size);
  // On Cyclone DDS, what has once been in a wait set can stay attached to it.
  const auto discard = rcpputils::make_scope_exit([&] {
    if (!is_fast_dds()) wait_set_.reset();
  });
  if (!*wait_set_) return;
  wait_set_->clear(size);
  rcl_wait_set_t& set = wait_set_->set;
  for (const RclHandle& handle : handles) {
    check(std::visit([&](auto* it) { return kind_of(it).add(&set, it, nullptr); }, handle),
          "cannot poll");
  }
  if (wait_set_->poll() == 0) return;
  WaitSetSize seen;
  const auto has_stayed = [&](auto* it) {
    const auto kind = kind_of(it);
    return (set.*kind.handles)[(seen.*kind.size)++] != nullptr;
  };
  for (std::size_t i = 0; i < handles.size(); ++i) {
    if (std::visit(has_stayed, handles[i])) on_ready(i);
  }
}

}  // namespace tactus::detail::listening
