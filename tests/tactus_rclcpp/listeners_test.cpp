// What is there gets served, whatever became of its listener.

#include "support/middleware.hpp"
#include "tactus_rclcpp/fixtures.hpp"

namespace {

using tactus::test::is_fast_dds;

class Listeners : public WithKind {
protected:
  /// Checks that each event reaches both the entity's callback and a listener of the user's, which
  /// is set before the executor gets the entity, then set again, and then cleared.
  void expect_both_to_hear(const std::function<void(std::function<void(std::size_t)>)>& set,
                           const std::function<void()>& clear, const std::function<void()>& cause) {
    const auto announced = std::make_shared<std::atomic<int>>();
    const auto listener = [announced](std::size_t count) { *announced += static_cast<int>(count); };
    int caused = 0;
    const auto is_served = [&] {
      ++caused;
      cause();
      return eventually([&] { return calls == caused; });
    };
    const auto is_heard = [&] {
      const int before = *announced;
      return is_served() && eventually([&] { return *announced > before; });
    };
    set(listener);
    executor->add_node(node);
    const Spinning spinning(*executor);
    ASSERT_TRUE(is_heard());
    EXPECT_TRUE(goes_through_promptly([&](int) {
      set(listener);
      if (!is_heard() || !is_heard()) return false;
      clear();
      const int before = *announced;
      return is_served() && *announced == before;
    }));
  }

  std::atomic<int> calls = 0;
};
INSTANTIATE_TEST_SUITE_P(, Listeners, stock_and_presets());

TEST_P(Listeners, OfASubscriptionAreShared) {
  const auto in = subscribe("topic", 10, [&](const Int&) { ++calls; });
  const auto out = publisher_on("topic");
  expect_both_to_hear([&](auto it) { in->set_on_new_message_callback(it); },
                      [&] { in->clear_on_new_message_callback(); }, [&] { out->publish(Int()); });
}

TEST_P(Listeners, OfAnIntraProcessSubscriptionAreShared) {
  node = make_node("local", rclcpp::NodeOptions().use_intra_process_comms(true));
  const auto in = subscribe("topic", 10, [&](const Int&) { ++calls; });
  const auto out = publisher_on("topic");
  expect_both_to_hear([&](auto it) { in->set_on_new_intra_process_message_callback(it); },
                      [&] { in->clear_on_new_intra_process_message_callback(); },
                      [&] { out->publish(Int()); });
}

TEST_P(Listeners, OfAServiceAndAClientAreShared) {
  const auto service = serve("service");
  const auto client = client_of("service");
  const auto requests = std::make_shared<std::atomic<int>>();
  expect_both_to_hear(
      [&](auto it) {
        service->set_on_new_request_callback([requests](std::size_t) { ++*requests; });
        client->set_on_new_response_callback(it);
      },
      [&] { client->clear_on_new_response_callback(); },
      [&] {
        client->async_send_request(request(),
                                   [&](rclcpp::Client<Trigger>::SharedFuture) { ++calls; });
      });
  EXPECT_GE(*requests, calls);
}

TEST_P(Listeners, OfATimerAreShared) {
  const auto once = [&](rclcpp::TimerBase& self) {
    self.cancel();
    ++calls;
  };
  const auto timer = node->create_wall_timer(100us, once, nullptr, false);
  expect_both_to_hear([&](auto it) { timer->set_on_reset_callback(it); },
                      [&] { timer->clear_on_reset_callback(); }, [&] { timer->reset(); });
}

TEST_P(Listeners, OfAQosEventAreShared) {
  rclcpp::PublisherOptions options;
  options.event_callbacks.matched_callback = [&](rclcpp::MatchedInfo& status) {
    calls = static_cast<int>(status.total_count);
  };
  const auto out = node->create_publisher<Int>("topic", 1, options);
  const auto other = make_node("other");
  std::vector<rclcpp::SubscriptionBase::SharedPtr> ins;
  const auto match = [&] {
    ins.push_back(other->create_subscription<Int>("topic", 1, [](const Int&) {}));
  };
  // Fast DDS announces no match whose status another thread takes while it is being made. In a
  // callback of the same group, no take can overlap with it.
  expect_both_to_hear(
      [&](auto it) { out->set_on_new_qos_event_callback(it, RCL_PUBLISHER_MATCHED); },
      [&] { out->clear_on_new_qos_event_callback(RCL_PUBLISHER_MATCHED); },
      [&] { in_a_callback(match); });
}

TEST_P(Listeners, OfAnActionClientAreShared) {
  const auto server = serve_action(node);
  const auto client = rclcpp_action::create_client<Action>(node, "action");
  ASSERT_TRUE(client->wait_for_action_server(patience));
  rclcpp_action::Client<Action>::SendGoalOptions options;
  options.result_callback = [&](const auto&) { ++calls; };
  const auto set = [&](auto it) {
    client->set_on_ready_callback([it](std::size_t count, int id) {
      if (id == static_cast<int>(rclcpp_action::ClientBase::EntityType::ResultClient)) it(count);
    });
  };
  expect_both_to_hear(
      set, [&] { client->clear_on_ready_callback(); },
      [&] { client->async_send_goal(Action::Goal(), options); });
}

TEST_P(Listeners, OfANodesAndAGroupsGuardConditionAreShared) {
  const auto base = node->get_node_base_interface();
  const std::array guards{base->get_shared_notify_guard_condition(),
                          base->get_default_callback_group()->get_notify_guard_condition()};
  const auto set = [&](auto it) {
    for (const auto& guard : guards) guard->set_on_trigger_callback(it);
  };
  expect_both_to_hear(set, [&] { set(nullptr); }, [&] { in_a_callback([&] { ++calls; }); });
}

TEST_P(Listeners, AWaitableWhoseReadyCallbackTheUserTakesIsStillServed) {
  const auto bell = add<AnnouncedBell>();
  executor->add_node(node);
  const Spinning spinning(*executor);
  bell->set_on_ready_callback([&](std::size_t, int) { ++calls; });
  EXPECT_TRUE(goes_through_promptly([&](int round) {
    bell->guard.trigger();
    return eventually([&] { return bell->rings == round; }) && calls == round;
  }));
}

TEST_P(Listeners, OneThatIsClearedThroughRclIsMadeUpFor) {
  const auto in = subscribe("topic", 10, [&](const Int&) { ++calls; });
  const auto out = publisher_on("topic");
  executor->add_node(node);
  const Spinning spinning(*executor);
  ASSERT_EQ(rcl_subscription_set_on_new_message_callback(in->get_subscription_handle().get(),
                                                         nullptr, nullptr),
            RCL_RET_OK);
  EXPECT_TRUE(goes_through_promptly([&](int round) {
    out->publish(Int());
    return eventually([&] { return calls == round; });
  }));
}

TEST_P(Listeners, APollComesAlsoOnAnExecutorThatNeverRests) {
  const auto in = subscribe("topic", 10, [&](const Int&) { ++calls; });
  const auto out = publisher_on("topic");
  const auto local = make_node("local", rclcpp::NodeOptions().use_intra_process_comms(true));
  const auto again = local->create_publisher<Int>("loop", 1);
  const auto loop =
      local->create_subscription<Int>("loop", 1, [&](const Int& it) { again->publish(it); });
  executor->add_node(node);
  executor->add_node(local);
  again->publish(Int());
  ASSERT_EQ(rcl_subscription_set_on_new_message_callback(in->get_subscription_handle().get(),
                                                         nullptr, nullptr),
            RCL_RET_OK);
  out->publish(Int());
  const Spinning spinning(*executor);
  EXPECT_TRUE(eventually([&] { return calls == 1; }));
}

TEST_P(Listeners, DeliveryGoesOnAsAContentFilterComesAndGoes) {
  if (!is_fast_dds()) GTEST_SKIP() << "this middleware has no content filters";
  for (const bool hears_of_matches : {false, true}) {
    rclcpp::SubscriptionOptions options;
    if (hears_of_matches) options.event_callbacks.matched_callback = [](auto&) {};
    const auto in = node->create_subscription<Int>(
        "topic", 10, [&](const Int& message) { calls = message.data; }, options);
    const auto out = publisher_on("topic");
    executor->add_node(node);
    {
      const Spinning spinning(*executor);
      EXPECT_TRUE(goes_through_promptly([&](int round) {
        in_a_callback([&] { in->set_content_filter(round % 2 == 1 ? "data > 5" : ""); });
        out->publish(number(100 + round));
        return eventually([&] { return calls == 100 + round; });
      }));
    }
    executor->remove_node(node);
  }
}

TEST_P(Listeners, TheNextSpinCallServesASubscriptionWithANewFilter) {
  if (!is_fast_dds()) GTEST_SKIP() << "this middleware has no content filters";
  const auto in = record("topic");
  const auto out = publisher_on("topic");
  executor->add_node(node);
  for (const char* filter : {"data > 5", ""}) {
    executor->spin_all(patience);
    in->set_content_filter(filter);
    for (const int value : {1, 9}) out->publish(number(value));
    executor->spin_all(patience);
  }
  EXPECT_EQ(heard, Numbers({9, 1, 9}));
}

TEST_P(Listeners, SpinSomeServesANewFilterOfASubscriptionThatAnotherExecutorHad) {
  if (!is_fast_dds()) GTEST_SKIP() << "this middleware has no content filters";
  const auto in = record("topic");
  const auto out = publisher_on("topic");
  another_executor()->spin_node_all(node, patience);
  executor->add_node(node);
  in->set_content_filter("data > 5");
  out->publish(number(9));
  executor->spin_some();
  EXPECT_EQ(heard, Numbers{9});
}

TEST_P(Listeners, QosEventsGoOnAfterANewFilter) {
  if (!is_fast_dds()) GTEST_SKIP() << "this middleware has no content filters";
  rclcpp::SubscriptionOptions options;
  options.event_callbacks.incompatible_qos_callback = [&](auto&) { ++calls; };
  const auto in = node->create_subscription<Int>("topic", 10, [](const Int&) {}, options);
  const auto out = publisher_on("topic");
  executor->add_node(node);
  executor->spin_all(patience);
  in->set_content_filter("data > 5");
  const auto unreliable = node->create_publisher<Int>("topic", rclcpp::QoS(1).best_effort());
  EXPECT_EQ(exceptions_until([&] { return calls == 1; }), 0);
}

/// Its ready callback knows nothing of the second guard condition.
class HalfAnnouncedBell : public Movable<AnnouncedBell> {
public:
  std::size_t get_number_of_ready_guard_conditions() override { return 2; }
  void add_to_wait_set(rcl_wait_set_t& set) override {
    add_guard(set, guard);
    add_guard(set, silent);
  }
  bool is_ready(const rcl_wait_set_t& set) override {
    return is_in(set, guard) || is_in(set, silent);
  }

  rclcpp::GuardCondition silent;
};

TEST_P(Listeners, EachEventOfAWaitableIsServedOnceWhetherAnnouncedOrNot) {
  const auto bell = add<HalfAnnouncedBell>();
  executor->add_node(node);
  const Spinning spinning(*executor);
  const auto ring = [&](int round) {
    (round % 2 == 1 ? bell->guard : bell->silent).trigger();
    return eventually([&] { return bell->rings >= round; }) && bell->rings == round;
  };
  EXPECT_TRUE(goes_through_promptly(ring, 200));
}

TEST_P(Listeners, AWaitableThatTriggersItselfWhileItHasWorkRunsOnceForEachItem) {
  struct Queue : Movable<AnnouncedBell> {
    void add_to_wait_set(rcl_wait_set_t& set) override {
      if (items > 0) guard.trigger();
      add_guard(set, guard);
    }
    std::shared_ptr<void> take_data() override {
      if (--items > 0) guard.trigger();
      return nullptr;
    }
    std::shared_ptr<void> take_data_by_entity_id(std::size_t /*id*/) override {
      return take_data();
    }
    int items = 0;
  };
  const auto queue = add<Queue>();
  executor->add_node(node);
  for (int round = 1; round <= 2; ++round) {
    for (queue->items = 0; queue->items < 3; ++queue->items) queue->guard.trigger();
    executor->spin_all(patience);
    ASSERT_EQ(queue->rings, 3 * round);
  }
}

TEST_P(Listeners, AWaitableWithAReadyCallbackButNoTakeByIdIsServed) {
  struct Incomplete : AnnouncedBell {
    std::shared_ptr<void> take_data_by_entity_id(std::size_t id) override {
      // NOLINTNEXTLINE(bugprone-parent-virtual-call)
      return tactus::test::Waitable::take_data_by_entity_id(id);
    }
  };
  const auto bell = add<Incomplete>();
  executor->add_node(node);
  for (int round = 1; round <= 3; ++round) {
    bell->guard.trigger();
    executor->spin_all(patience);
    EXPECT_EQ(bell->rings, round);
  }
}

TEST_P(Listeners, ATimerFollowsASwitchToSimulatedTimeWhileTheExecutorSleeps) {
  const auto timer = node->create_timer(1h, [&] { ++calls; });
  executor->add_node(node);
  const Spinning spinning(*executor);
  in_a_callback([] {});
  auto time = 1h;
  set_time(*node->get_clock(), time);
  timer->reset();
  EXPECT_TRUE(goes_through_promptly([&](int round) {
    set_time(*node->get_clock(), ++time);
    return eventually([&] { return calls == round; });
  }));
}

}  // namespace
