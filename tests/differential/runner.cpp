#include "runner.hpp"
#include "support/releases.hpp"

#include <dlfcn.h>

#include <rclcpp/executors.hpp>
#include <rclcpp/executors/static_single_threaded_executor.hpp>
#include <rcpputils/scope_exit.hpp>
#include <tactus_rclcpp/executors.hpp>

#include "queue_waitable.hpp"

namespace differential {
namespace {

using namespace std::chrono_literals;

constexpr auto brief = 1ms;  // The timeout of a call that the interpreter repeats.
constexpr auto ample = 1h;   // The stock EventsExecutor refuses `spin_all` without a limit.

/// rclcpp's loop in a class that `tactus exec` leaves alone, so that there is still a reference.
struct NotTakenOver final : rclcpp::Executor {
  void spin() override {
    if (spinning.exchange(true)) throw std::runtime_error("spin() called while already spinning");
    const auto at_end = rcpputils::make_scope_exit([this] {
      wait_result_.reset();
      spinning = false;
    });
    entities_need_rebuild_ = true;
    while (spinning) spin_once_impl(-1ns);
  }
};

bool is_under_exec() { return dlsym(RTLD_DEFAULT, "tactus_wrap_publish") != nullptr; }

std::unique_ptr<rclcpp::Executor> stock_executor(const std::string& kind) {
  using namespace rclcpp::executors;
  if (kind == "stock" && is_under_exec()) return std::make_unique<NotTakenOver>();
  if (kind == "stock-static") return std::make_unique<tactus::test::StockStatic>();
  if (kind == "stock-multi") {
    return std::make_unique<MultiThreadedExecutor>(rclcpp::ExecutorOptions(), 3);
  }
  if (kind != "stock-events") return std::make_unique<SingleThreadedExecutor>();
  return std::make_unique<rclcpp::experimental::executors::EventsExecutor>();
}

std::unique_ptr<rclcpp::Executor> executor_of_kind(const std::string& kind) {
  using namespace tactus_rclcpp;
  if (kind == "single") return std::make_unique<SingleThreadedExecutor>();
  if (kind == "static") return std::make_unique<StaticSingleThreadedExecutor>();
  if (kind == "multi") return std::make_unique<MultiThreadedExecutor>(rclcpp::ExecutorOptions(), 3);
  if (kind == "events") return std::make_unique<EventsExecutor>();
  return stock_executor(kind);
}

/// As much of a future as `spin_until_future_complete` needs.
struct Condition {
  template <class Duration>
  [[nodiscard]] std::future_status wait_for(Duration) const {
    return holds() ? std::future_status::ready : std::future_status::timeout;
  }
  std::function<bool()> holds;
};

void spin_node(rclcpp::Executor& executor, const Step& step, const rclcpp::Node::SharedPtr& node,
               const Condition& future) {
  if (step.has("once")) return executor.spin_node_once(node, brief);
  if (step.has("all")) return executor.spin_node_all(node, ample);
  if (!step.has("future")) return executor.spin_node_some(node);
  rclcpp::executors::spin_node_until_future_complete(executor, node, future, brief);
}

}  // namespace

Runner::Runner(Context& context, std::string kind, bool has_thread)
    : context_(context), kind_(std::move(kind)), has_thread_(has_thread) {
  // A stock executor forgets an early `cancel`, and one from another thread makes it drop what it
  // has just taken. So it cancels itself, in a callback.
  if (is_stock() && has_thread) {
    const auto cancel = [this](int) {
      must_end_ = true;
      executor_->cancel();
    };
    canceller_ = std::make_shared<QueueWaitable>(true, [](const char*) {}, cancel);
    own_group_ = context.driver->create_callback_group(rclcpp::CallbackGroupType::Reentrant, false);
    context.driver->get_node_waitables_interface()->add_waitable(canceller_, own_group_);
  }
  make_executor();
}

Runner::~Runner() { join(); }

void Runner::make_executor() {
  executor_ = executor_of_kind(kind_);
  if (own_group_) {
    executor_->add_callback_group(own_group_, context_.driver->get_node_base_interface());
  }
  for (Group* group : std::exchange(groups_, {})) {
    if (group->handle) add(*group);
  }
}

/// Cyclone DDS never takes an endpoint's QoS events out of a wait set, and then reports them as
/// another entity's. So a stock executor that has lost a group is replaced.
void Runner::clear_wait_set() {
  if (kind_ == "stock" && !is_fast_dds()) make_executor();
}

void Runner::add(Group& group) {
  group.parent != nullptr
      ? executor_->add_callback_group(group.handle, group.node->get_node_base_interface())
      : executor_->add_node(group.node);
  groups_.push_back(&group);
}

void Runner::remove(Group& group) {
  group.parent != nullptr ? executor_->remove_callback_group(group.handle)
                          : executor_->remove_node(group.node);
  std::erase(groups_, &group);
  clear_wait_set();
}

void Runner::start(const Step& step) {
  is_running = true;
  started_by_ = step;
  if (has_thread_) launch();
}

void Runner::stop() {
  join();
  is_running = false;
}

void Runner::while_paused(const std::function<void()>& work) {
  const bool was_spinning = thread_.joinable();
  join();
  work();
  if (was_spinning) launch();
}

void Runner::launch() {
  must_end_ = false;
  thread_ = std::thread([this] {
    Context::is_program_thread = true;
    // None of these calls has a timeout, which could hide a lost wake-up.
    const auto spin = [&] {
      if (started_by_.has("once")) return executor_->spin_once();
      if (!started_by_.has("future")) return executor_->spin();
      executor_->spin_until_future_complete(Condition{[] { return false; }});
    };
    while (!must_end_) context_.guarded(is_stock(), spin);
  });
}

void Runner::join() {
  if (!thread_.joinable()) return;
  if (is_stock()) {
    canceller_->push(0, 0);
  } else {
    must_end_ = true;
    executor_->cancel();
  }
  thread_.join();
}

bool Runner::spin_briefly(const Step& step, const std::function<bool()>& done) {
  return context_.guarded(is_stock(), [&] {
    if (step.has("once")) return executor_->spin_once(brief);
    if (step.has("all")) return executor_->spin_all(ample);
    if (!step.has("future")) return executor_->spin_some();
    executor_->spin_until_future_complete(Condition{done}, brief);
  });
}

bool Runner::spin_node_briefly(const Step& step, const rclcpp::Node::SharedPtr& node,
                               const std::function<bool()>& done) {
  const Condition future{done};
  if (step.names[1] == "none") {
    return context_.guarded(is_stock(), [&] {
      if (kind_ == "stock" && is_under_exec()) {
        NotTakenOver executor;
        spin_node(executor, step, node, future);
      } else if (step.has("all")) {
        is_stock() ? rclcpp::spin_all(node, ample) : tactus_rclcpp::spin_all(node, ample);
      } else if (step.has("future")) {
        is_stock() ? rclcpp::spin_until_future_complete(node, future, brief)
                   : tactus_rclcpp::spin_until_future_complete(node, future, brief);
      } else {
        is_stock() ? rclcpp::spin_some(node) : tactus_rclcpp::spin_some(node);
      }
    });
  }
  const bool has_returned =
      context_.guarded(is_stock(), [&] { spin_node(*executor_, step, node, future); });
  // rclcpp's versions of these keep the node if a callback throws.
  if (node->get_node_base_interface()->get_associated_with_executor_atomic()) {
    executor_->remove_node(node);
  }
  clear_wait_set();
  return has_returned;
}

}  // namespace differential
