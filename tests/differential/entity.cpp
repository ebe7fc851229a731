#include "entity.hpp"

#include <unistd.h>

#include <thread>

namespace differential {
namespace {

std::string unique(const std::string& stem) {
  static std::atomic<int> count = 0;
  return stem + std::to_string(getpid()) + "_" + std::to_string(++count);
}

}  // namespace

Context::Context(std::chrono::milliseconds wait, bool workers)
    : patience(wait),
      has_worker_threads(workers),
      space(unique("/run")),
      driver(make_node("driver")) {
  is_program_thread = true;
}

rclcpp::Node::SharedPtr Context::make_node(const std::string& name) const {
  return std::make_shared<rclcpp::Node>(
      unique(name), space,
      rclcpp::NodeOptions()
          .enable_rosout(false)
          .start_parameter_services(false)
          .start_parameter_event_publisher(false)
          .append_parameter_override("start_type_description_service", false));
}

void Context::set_time(rclcpp::Clock& clock) const {
  const std::lock_guard lock(clock.get_clock_mutex());
  if (rcl_set_ros_time_override(clock.get_clock_handle(), now_.count()) != RCL_RET_OK ||
      rcl_enable_ros_time_override(clock.get_clock_handle()) != RCL_RET_OK) {
    throw std::runtime_error("cannot set the simulated time");
  }
}

void Context::simulate(const rclcpp::Clock::SharedPtr& clock) {
  clocks_.push_back(clock);
  set_time(*clock);
}

void Context::stop_simulating(const rclcpp::Clock::SharedPtr& clock) { std::erase(clocks_, clock); }

void Context::shift_time(std::chrono::milliseconds by) {
  now_ += by;
  for (const auto& clock : clocks_) set_time(*clock);
}

void Context::await(const std::function<bool()>& condition, const std::string& what) const {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) throw Difference("waited in vain for " + what);
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
}

void Context::arm(const Entity* entity, const std::string& hook, int value) {
  {
    const std::lock_guard lock(mutex_);
    armed_ = nullptr;
    kept_.reset();
  }
  // A spin call can throw only one of two exceptions that meet.
  await([&] { return uncaught == 0; }, "a spin call to throw");
  const std::lock_guard lock(mutex_);
  armed_ = entity;
  armed_hook_ = hook;
  armed_value_ = value;
}

bool Context::disarm(const Entity* entity, const std::string& hook, int value) {
  const std::lock_guard lock(mutex_);
  if (entity != armed_ || hook != armed_hook_) return false;
  if (value != Entity::any_value && value != armed_value_) return false;
  armed_ = nullptr;
  if (hook != "pool-empty") ++uncaught;
  return true;
}

void Context::keep(std::shared_ptr<const void> message) {
  const std::lock_guard lock(mutex_);
  kept_ = std::move(message);
}

bool Context::guarded(bool is_stock, const std::function<void()>& spin_call) {
  is_in_stock_executor = is_stock;
  try {
    spin_call();
    is_in_stock_executor = false;
    return true;
  } catch (const Injected&) {
    --uncaught;
  } catch (const PoolEmpty&) {
    keep(nullptr);
  } catch (const std::exception& error) {
    log.add(std::string("a spin call threw '") + error.what() + "'", 1, Log::Keep::distinct);
  }
  is_in_stock_executor = false;
  log.touch();
  return false;
}

void Context::schedule(const Entity* host, std::function<void()> work) {
  const std::lock_guard lock(mutex_);
  host_ = host;
  work_ = std::move(work);
}

std::function<void()> Context::take_scheduled(const Entity* host) {
  const std::lock_guard lock(mutex_);
  return host == host_ ? std::exchange(work_, {}) : nullptr;
}

bool suits_stock_events(const Step& step) {
  // It sleeps through jumps of time, and queues calls that a later `cancel` does not take back.
  if (step.verb == "timer") return false;
  // It clears the ready callback of a server that leaves, and then the end of a goal aborts.
  if (step.verb == "action-server") return false;
  // It knows a handler by its address, so a new one can be called for a dropped one's event.
  if (step.verb == "qos-events") return false;
  if (step.verb == "waitable") return step.has("announced");
  // On Cyclone DDS it misses the backlog of a keep-all subscription.
  return !step.has("keep-all");
}

Entity::Entity(const Plan& plan)
    : context(plan.context),
      group(plan.group),
      made(plan.step),
      name(made.names[0]),
      server(plan.server),
      channel(server != nullptr ? server->channel : name),
      address(server != nullptr ? server->address : unique("entity")) {}

void Entity::record(const std::string& what, int value, Log::Keep keep) {
  if (!is_ignored) context.log.add(name + " " + what, value, keep);
}

void Entity::hook(const std::string& function) {
  if (is_armed(function, any_value)) throw Injected();
}

bool Entity::is_armed(const std::string& function, int value) {
  if (!context.has_worker_threads && !Context::is_program_thread) {
    record("ran " + function + " on a thread that does not spin", 1, Log::Keep::distinct);
  }
  // After an exception from this function, the stock executor's wait set keeps its entities for
  // good, and crashes on a new one. An exception changes no record, so the others can still get it.
  if (function == "add_to_wait_set" && Context::is_in_stock_executor) return false;
  return context.disarm(this, function, value);
}

void Entity::called(const std::string& what, int value, Log::Keep keep) {
  if (++group.running > 1 && !group.is_reentrant) {
    record("overlapped in an exclusive group", 1, Log::Keep::distinct);
  }
  // Once the value is recorded the interpreter goes on, and prepares the next callback.
  const auto steps = context.take_scheduled(this);
  const bool has_value = kind != "timer" && kind != "qos-events";
  const bool must_throw = is_armed("callback", has_value ? value : any_value);
  record(what, value, keep);
  if (steps) steps();
  --group.running;
  if (must_throw) throw Injected();
}

std::function<void(std::size_t)> Entity::listener() {
  return [this](std::size_t) {
    const int value = latest_value;
    if (value != 0 && is_listener_compared) record("listener", value, Log::Keep::distinct);
  };
}

}  // namespace differential
