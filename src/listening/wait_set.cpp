#include "listening/wait_set.hpp"

#include <algorithm>
#include <span>

namespace tactus::detail::listening {
namespace {

template <class Handle>
std::size_t count_ready(Handle* handles, std::size_t count) {
  return count - std::ranges::count(std::span(handles, count), nullptr);
}

void trigger(const rcl_guard_condition_t* guard) {
  if (rcl_trigger_guard_condition(const_cast<rcl_guard_condition_t*>(guard)) != RCL_RET_OK) {
    rcl_reset_error();
  }
}

}  // namespace

WaitSet::WaitSet(RclContext context, const WaitSetSize& size)
    : context_(std::move(context)), size_(size) {
  rcl_ret_t result = rcl_guard_condition_init(&interrupt_, context_.get(),
                                              rcl_guard_condition_get_default_options());
  if (result == RCL_RET_OK) {
    result =
        rcl_wait_set_init(&set, size.subscriptions, size.guards + 1, size.timers, size.clients,
                          size.services, size.events, context_.get(), rcl_get_default_allocator());
  }
  if (result == RCL_RET_OK) return;
  std::ignore = rcl_guard_condition_fini(&interrupt_);
  if (rcl_context_is_valid(context_.get())) check(result, "cannot make a wait set");
  rcl_reset_error();
}

WaitSet::~WaitSet() {
  if (rcl_wait_set_fini(&set) != RCL_RET_OK) rcl_reset_error();
  if (rcl_guard_condition_fini(&interrupt_) != RCL_RET_OK) rcl_reset_error();
}

void WaitSet::clear(const WaitSetSize& size) {
  check(size == size_ ? rcl_wait_set_clear(&set)
                      : rcl_wait_set_resize(&set, size.subscriptions, size.guards + 1, size.timers,
                                            size.clients, size.services, size.events),
        "cannot clear a wait set");
  size_ = size;
}

std::size_t WaitSet::wait(Duration timeout) {
  rcl_wait_set_t& it = *in_use_;
  std::size_t own = 0;
  check(rcl_wait_set_add_guard_condition(&it, &interrupt_, &own),
        "a waitable has added more guard conditions than it declared");
  const rcl_ret_t result = rcl_wait(&it, timeout.count());
  if (result != RCL_RET_TIMEOUT) check(result, "cannot wait");
  it.guard_conditions[own] = nullptr;
  return count_ready(it.subscriptions, it.size_of_subscriptions) +
         count_ready(it.guard_conditions, it.size_of_guard_conditions) +
         count_ready(it.timers, it.size_of_timers) + count_ready(it.clients, it.size_of_clients) +
         count_ready(it.services, it.size_of_services) + count_ready(it.events, it.size_of_events);
}

// If nothing is ready, even a wait of zero takes Fast DDS into the kernel for 50 us or more.
std::size_t WaitSet::poll() {
  interrupt();
  return wait({});
}

void WaitSet::interrupt() noexcept { trigger(&interrupt_); }

void WaitSet::restore_triggers() noexcept {
  for (const auto* guard : std::span(set.guard_conditions, set.size_of_guard_conditions)) {
    if (guard != nullptr) trigger(guard);
  }
}

}  // namespace tactus::detail::listening
