// A program that knows only rclcpp. It runs under `tactus exec`, and without as the control.

#include <dlfcn.h>
#include <execinfo.h>
#include <gtest/gtest.h>

#include <future>
#include <rclcpp/executors.hpp>
#include <std_srvs/srv/trigger.hpp>

#include "support/releases.hpp"
#include "support/waiting.hpp"

namespace {

using namespace std::chrono_literals;
using namespace rclcpp::executors;
using tactus::test::eventually, tactus::test::Gate, tactus::test::patience;

const bool is_under_exec = dlsym(RTLD_DEFAULT, "tactus_wrap_publish") != nullptr;

bool is_called_by_tactus() {
  std::array<void*, 64> frames{};
  backtrace(frames.data(), frames.size());
  return std::ranges::any_of(frames, [](void* frame) {
    Dl_info info{};
    return dladdr(frame, &info) != 0 && std::strstr(info.dli_fname, "libtactus.so") != nullptr;
  });
}

class WithNode : public testing::Test {
protected:
  WithNode() {
    rclcpp::init(0, nullptr);
    node = std::make_shared<rclcpp::Node>("node");
  }
  ~WithNode() override { rclcpp::shutdown(); }

  /// Has `action` called once, as soon as the node is spun.
  void once(std::function<void()> action, const rclcpp::CallbackGroup::SharedPtr& group = {}) {
    const auto call = [this, action = std::move(action)](rclcpp::TimerBase& self) {
      self.cancel();
      on_tactus = is_called_by_tactus();
      ++calls;
      action();
    };
    timers.push_back(node->create_wall_timer(0s, call, group));
  }

  rclcpp::Node::SharedPtr node;
  std::vector<rclcpp::TimerBase::SharedPtr> timers;
  std::atomic<int> calls = 0;
  std::atomic<bool> on_tactus = !is_under_exec;
};

struct Helpful : SingleThreadedExecutor {
  void stop_without_trigger() { spinning = false; }
};

template <class Executor>
class Stock : public WithNode {
protected:
  std::future<void> spin_on_thread() {
    auto end = std::async(std::launch::async, [this] { executor->spin(); });
    EXPECT_TRUE(eventually([this] { return executor->is_spinning(); }));
    return end;
  }
  void spin_until_calls(int count, const std::function<void()>& spin) {
    EXPECT_TRUE(eventually([&] { return spin(), calls == count; }));
    EXPECT_EQ(on_tactus, is_under_exec);
  }

  std::shared_ptr<rclcpp::Executor> executor = std::make_shared<Executor>();
};

using Classes = testing::Types<SingleThreadedExecutor, tactus::test::StockStatic,
                               MultiThreadedExecutor, Helpful>;
TYPED_TEST_SUITE(Stock, Classes);

TYPED_TEST(Stock, EverySpinCallIsTakenOver) {
  rclcpp::Executor& it = *this->executor;
  it.add_node(this->node);
  this->once([&] { it.cancel(); });
  this->spin_until_calls(1, [&] { it.spin(); });
  this->once([] {});
  this->spin_until_calls(2, [&] { it.spin_once(); });
  this->once([] {});
  this->spin_until_calls(3, [&] { it.spin_some(); });
  this->once([] {});
  this->spin_until_calls(4, [&] { it.spin_all(patience); });
  std::promise<void> promise;
  this->once([&] { promise.set_value(); });
  this->spin_until_calls(5, [&] {
    EXPECT_EQ(it.spin_until_future_complete(promise.get_future()),
              rclcpp::FutureReturnCode::SUCCESS);
  });
}

TYPED_TEST(Stock, ForgetsACancelWhileNothingSpins) {
  this->executor->add_node(this->node);
  this->executor->cancel();
  this->once([&] { this->executor->cancel(); });
  this->executor->spin();
  EXPECT_EQ(this->calls, 1);
}

TYPED_TEST(Stock, IsNotSpinningAtOnceAfterACancel) {
  this->executor->add_node(this->node);
  this->once([&] {
    EXPECT_TRUE(this->executor->is_spinning());
    this->executor->cancel();
    EXPECT_FALSE(this->executor->is_spinning());
  });
  this->executor->spin();
  EXPECT_EQ(this->calls, 1);
}

TYPED_TEST(Stock, EndsForEveryCancelThatFindsItSpinning) {
  this->executor->add_node(this->node);
  for (int round = 0; round < 200; ++round) {
    auto end = this->spin_on_thread();
    this->executor->cancel();
    ASSERT_EQ(end.wait_for(patience), std::future_status::ready);
  }
}

TYPED_TEST(Stock, RefusesASecondSpinCallAndEndsAtShutdown) {
  auto end = this->spin_on_thread();
  EXPECT_THROW(this->executor->spin(), std::runtime_error);
  EXPECT_THROW(this->executor->spin_some(), std::runtime_error);
  EXPECT_THROW(this->executor->spin_once(), std::runtime_error);
  EXPECT_TRUE(this->executor->is_spinning());
  rclcpp::shutdown();
  EXPECT_EQ(end.wait_for(patience), std::future_status::ready);
  EXPECT_FALSE(this->executor->is_spinning());
}

TYPED_TEST(Stock, RemovesANodeWithoutWaitingForItsCallback) {
  Gate gate;
  this->once([&] { gate.pass(); });
  this->executor->add_node(this->node);
  auto end = this->spin_on_thread();
  ASSERT_TRUE(gate.reached_by());
  auto removal = std::async(std::launch::async, [&] { this->executor->remove_node(this->node); });
  EXPECT_EQ(removal.wait_for(patience), std::future_status::ready);
  gate.open();
  this->executor->cancel();
}

TYPED_TEST(Stock, ASpinOnceEndsWhenTheExecutorOrANodeChanges) {
  const auto ends_after = [&](const std::function<void()>& change) {
    for (int i = 0; i < 5; ++i) this->executor->spin_once(0s);
    auto end = std::async(std::launch::async, [&] { this->executor->spin_once(); });
    EXPECT_TRUE(eventually([&] { return this->executor->is_spinning(); }));
    change();
    const bool has_ended = end.wait_for(patience) == std::future_status::ready;
    this->executor->cancel();
    return has_ended;
  };
  const auto group = this->node->create_callback_group(rclcpp::CallbackGroupType::Reentrant, false);
  EXPECT_TRUE(ends_after([&] { this->executor->add_callback_group(group, nullptr); }));
  EXPECT_TRUE(ends_after([&] { group->trigger_notify_guard_condition(); }));
  EXPECT_TRUE(ends_after([&] { this->executor->add_node(this->node); }));
  EXPECT_TRUE(
      ends_after([&] { this->timers.push_back(this->node->create_wall_timer(1h, [] {})); }));
}

TYPED_TEST(Stock, ListsAndFreesItsGroups) {
  const auto type = rclcpp::CallbackGroupType::Reentrant;
  const auto with_node = this->node->create_callback_group(type);
  const auto apart = this->node->create_callback_group(type, false);
  this->executor->add_node(this->node);
  this->executor->add_callback_group(apart, this->node->get_node_base_interface());
  EXPECT_THROW(this->executor->add_node(this->node), std::runtime_error);
  EXPECT_EQ(this->executor->get_all_callback_groups().size(), 3U);
  EXPECT_EQ(this->executor->get_automatically_added_callback_groups_from_nodes().size(), 2U);
  EXPECT_EQ(this->executor->get_manually_added_callback_groups().at(0).lock(), apart);
  this->executor->remove_callback_group(apart);
  EXPECT_FALSE(apart->get_associated_with_executor_atomic());
  this->executor = nullptr;
  EXPECT_FALSE(with_node->get_associated_with_executor_atomic());
  EXPECT_FALSE(this->node->get_node_base_interface()->get_associated_with_executor_atomic());
}

TEST_F(WithNode, TheFreeFunctionsAreTakenOver) {
  const auto check = [&](int count) {
    EXPECT_EQ(calls, count);
    EXPECT_EQ(on_tactus.exchange(!is_under_exec), is_under_exec);
  };
  once([] {});
  rclcpp::spin_some(node);
  check(1);
  once([] {});
  rclcpp::spin_all(node, patience);
  check(2);

  using Trigger = std_srvs::srv::Trigger;
  const auto answer = [&](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr) {
    on_tactus = is_called_by_tactus();
    ++calls;
  };
  const auto service = node->create_service<Trigger>("ask", answer);
  const auto client = node->create_client<Trigger>("ask");
  ASSERT_TRUE(client->wait_for_service(patience));
  auto reply = client->async_send_request(std::make_shared<Trigger::Request>());
  EXPECT_EQ(rclcpp::spin_until_future_complete(node, reply), rclcpp::FutureReturnCode::SUCCESS);
  check(3);

  once([] { rclcpp::shutdown(); });
  rclcpp::spin(node);
  check(4);
}

TEST_F(WithNode, AnExceptionLeavesTheSpinCall) {
  SingleThreadedExecutor executor;
  executor.add_node(node);
  once([] { throw std::domain_error("thrown"); });
  EXPECT_THROW(executor.spin(), std::domain_error);
  EXPECT_FALSE(executor.is_spinning());
}

TEST_F(WithNode, AMultiThreadedExecutorHasItsThreads) {
  MultiThreadedExecutor executor(rclcpp::ExecutorOptions(), 3);
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  Gate gate;
  for (int i = 0; i < 3; ++i) once([&] { gate.pass(); }, group);
  executor.add_node(node);
  const auto end = std::async(std::launch::async, [&] { executor.spin(); });
  EXPECT_TRUE(gate.reached_by(3));
  gate.open();
  executor.cancel();
  end.wait();
}

TEST_F(WithNode, ASubclassEndsItsSpinCallByTheFlag) {
  Helpful executor;
  executor.add_node(node);
  once([&] { executor.stop_without_trigger(); });
  executor.spin();
  EXPECT_EQ(calls, 1);
}

TEST_F(WithNode, ASubclassGetsItsNodesBackForALoopOfItsOwn) {
  struct Stepping : SingleThreadedExecutor {
    void step() {
      spinning = true;
      rclcpp::AnyExecutable next;
      if (get_next_executable(next, 1ms)) execute_any_executable(next);
      spinning = false;
    }
  } executor;
  const auto apart = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant, false);
  executor.add_node(node);
  executor.add_callback_group(apart, node->get_node_base_interface());
  once([] {});
  once([] {}, apart);
  EXPECT_TRUE(eventually([&] { return executor.step(), calls == 2; }));
  once([] {});
  EXPECT_TRUE(eventually([&] { return executor.spin_some(), calls == 3; }));
  EXPECT_FALSE(on_tactus);
  executor.remove_node(node);
  EXPECT_EQ(executor.get_all_callback_groups().size(), 1U);
}

TEST_F(WithNode, ASpinCallGoesOnAfterACallbackHasUsedRclcppsLoop) {
  struct Looking : SingleThreadedExecutor {
    using SingleThreadedExecutor::wait_for_work;
  } executor;
  executor.add_node(node);
  once([&] {
    executor.wait_for_work(0s);
    once([&] { executor.cancel(); });
  });
  executor.spin();
  EXPECT_EQ(calls, 2);
}

// In these, rclcpp itself has a race for its wait set, which programs mostly survive. The control
// leaves them out.
using Racy = WithNode;

TEST_F(Racy, ASpinCallAfterACancelDoesNotWaitForTheLast) {
  SingleThreadedExecutor executor;
  const auto other = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  executor.add_node(node);
  Gate gate;
  once([&] { gate.pass(); });
  const auto first = std::async(std::launch::async, [&] { executor.spin(); });
  ASSERT_TRUE(gate.reached_by());
  executor.cancel();
  once([&] { executor.cancel(); }, other);
  executor.spin();
  EXPECT_EQ(calls, 2);
  gate.open();
  first.wait();
}

TEST_F(WithNode, ACallbackCancelsAndSpinsItsOwnExecutor) {
  SingleThreadedExecutor executor;
  const auto other = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  executor.add_node(node);
  once([&] {
    executor.cancel();
    once([] {}, other);
    executor.spin_all(patience);
  });
  executor.spin();
  EXPECT_EQ(calls, 2);
}

TEST_F(WithNode, AShutdownHookCanJoinAThreadThatHasYetToSpin) {
  SingleThreadedExecutor executor;
  Gate gate;
  std::thread thread([&] {
    gate.pass();
    executor.spin();
  });
  const auto context = rclcpp::contexts::get_global_default_context();
  const auto hook = context->add_on_shutdown_callback([&] {
    gate.open();
    thread.join();
  });
  EXPECT_TRUE(rclcpp::shutdown());
  EXPECT_FALSE(thread.joinable());
  context->remove_on_shutdown_callback(hook);
}

TEST_F(Racy, ACallbackOfAStaticExecutorCanExit) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto spin_and_exit = [&] {
    // This runs after the executor's destructor, and spares the test those of ROS.
    std::atexit([] { std::_Exit(7); });
    static MultiThreadedExecutor executor(rclcpp::ExecutorOptions(), 2);
    executor.add_node(node);
    once([] { std::exit(0); });
    executor.spin();
  };
  EXPECT_EXIT(spin_and_exit(), testing::ExitedWithCode(7), "");
}

#ifdef TACTUS_TEST_HAS_STOCK_STATIC
TEST_F(WithNode, ASubclassKeepsItsOwnSpinOnce) {
  struct Counting : StaticSingleThreadedExecutor {
    void spin_once_impl(std::chrono::nanoseconds timeout) override {
      ++steps;
      StaticSingleThreadedExecutor::spin_once_impl(timeout);
    }
    int steps = 0;
  } executor;
  executor.add_node(node);
  once([&] { executor.cancel(); });
  executor.spin();
  EXPECT_GT(executor.steps, 0);
  EXPECT_EQ(on_tactus, is_under_exec);
}
#endif

TEST_F(WithNode, AWaitableGetsOneCallForSeveralTriggersAndKeepsItsReadyCallback) {
  struct Counter : tactus::test::Waitable {
    std::size_t get_number_of_ready_guard_conditions() override { return 1; }
    void add_to_wait_set(rcl_wait_set_t& set) override {
      EXPECT_EQ(rcl_wait_set_add_guard_condition(&set, &guard.get_rcl_guard_condition(), &index),
                RCL_RET_OK);
    }
    bool is_ready(const rcl_wait_set_t& set) override { return set.guard_conditions[index]; }
    std::shared_ptr<void> take_data() override { return nullptr; }
    std::shared_ptr<void> take_data_by_entity_id(std::size_t) override { return nullptr; }
    void execute(const std::shared_ptr<void>&) override { ++calls; }
    void set_on_ready_callback(std::function<void(std::size_t, int)> callback) override {
      guard.set_on_trigger_callback([callback](std::size_t count) { callback(count, 0); });
    }
    rclcpp::GuardCondition guard;
    std::size_t index = 0;
    int calls = 0;
  };
  const auto counter = std::make_shared<Counter>();
  std::size_t announced = 0;
  counter->set_on_ready_callback([&](std::size_t count, int) { announced += count; });
  node->get_node_waitables_interface()->add_waitable(counter, nullptr);
  SingleThreadedExecutor executor;
  executor.add_node(node);
  executor.spin_all(patience);
  for (int i = 0; i < 3; ++i) counter->guard.trigger();
  executor.spin_all(patience);
  EXPECT_EQ(counter->calls, 1);
  EXPECT_EQ(announced, 3U);
}

}  // namespace
