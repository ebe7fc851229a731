#include <dlfcn.h>

#include <optional>

#include "native/support.hpp"
#include "support/threads.hpp"

namespace tactus::test {
namespace {

struct Services : WithNode {
  Node::GroupPtr new_group(CallbackGroupType type = CallbackGroupType::MutuallyExclusive) {
    return node->create_callback_group(type);
  }

  /// Calls from a timer, and returns the sum or the reason.
  std::string call_in_callback(Executor& spinner) {
    std::string outcome;
    auto timer = node->create_one_shot_timer(0ms, [&] {
      try {
        outcome = std::to_string(client->call({2, 3})->sum);
      } catch (const Deadlock& deadlock) {
        outcome = deadlock.what();
      }
      spinner.cancel();
    });
    spinner.add_node(node);
    spinner.spin();
    return outcome;
  }

  Client<Add>::SharedPtr client = node->create_client<Add>("add");
};

TEST_F(Services, EveryFormOfCallbackAnswers) {
  const auto answers = [&](auto callback) {
    auto service = node->create_service<Add>("add", callback);
    auto future = client->async_send_request({2, 3});
    EXPECT_EQ(spin_until_future_complete(node, future), FutureReturnCode::SUCCESS);
    return future.get()->sum;
  };
  EXPECT_EQ(answers(add), 5);
  EXPECT_EQ(answers([](const Add::Request& in, Add::Response& out) { out = add(in); }), 5);
  EXPECT_EQ(answers([](const Add::Request& in, Reply<Add> reply) { reply.send(add(in)); }), 5);
  EXPECT_EQ(answers([](std::shared_ptr<Add::Request> in, std::shared_ptr<Add::Response> out) {
              *out = add(*in);
            }),
            5);
}

TEST_F(Services, AReplyFromAnotherThreadEndsTheSpin) {
  std::thread replier;
  auto service = node->create_service<Add>("add", [&](const Add::Request&, Reply<Add> reply) {
    replier = std::thread([reply] {
      reply.send({42});
      EXPECT_THROW(reply.send({43}), std::logic_error);
    });
  });
  auto future = client->async_send_request({});
  EXPECT_EQ(spin_until_future_complete(node, future), FutureReturnCode::SUCCESS);
  replier.join();
  EXPECT_EQ(future.get()->sum, 42);
}

TEST_F(Services, ASpinForAFutureDoesNotSwallowACancel) {
  MultiThreadedExecutor multi(2);
  multi.set_schedule({{{"other", {}}}, {{.selector = Selector::all_of("*"), .pool = "other"}}});
  const int caller = gettid();
  const auto service = node->create_service<Add>("add", [&](const Add::Request& request) {
    multi.cancel();
    EXPECT_TRUE(falls_asleep(caller));  // It is joining this thread.
    return add(request);
  });
  multi.add_node(node);
  const auto future = client->async_send_request({});
  EXPECT_EQ(multi.spin_until_future_complete(future), FutureReturnCode::INTERRUPTED);
  multi.cancel();
  EXPECT_EQ(multi.spin_until_future_complete(future), FutureReturnCode::SUCCESS);
  EXPECT_FALSE(multi.spin_until([] { return true; })) << "the second cancel is gone";
}

TEST_F(Services, TheDoneCallbackWaitsForTheClientsGroup) {
  auto group = node->create_callback_group(CallbackGroupType::MutuallyExclusive, false);
  auto service = node->create_service<Add>("add", add);
  auto apart = node->create_client<Add>("add", group);
  int sum = 0;
  auto future = apart->async_send_request({1, 2}, [&](auto done) { sum = done.get()->sum; });
  spin_all(node);
  EXPECT_TRUE(future.ready());
  EXPECT_EQ(sum, 0);
  executor.add_callback_group(group);
  executor.spin_all();
  EXPECT_EQ(sum, 3);
}

TEST_F(Services, AFailedCallNamesItsCause) {
  const auto fails = [](const Future<Add::Response>& future, const char* cause) {
    EXPECT_THAT([&] { future.get(); },
                ThrowsMessage<ServiceError>(AllOf(HasSubstr("'/add'"), HasSubstr(cause))));
  };
  fails(client->async_send_request({}), "no server");

  auto service = node->create_service<Add>("add", [](const Add::Request& request, Reply<Add>) {
    if (request.a == 1) throw std::runtime_error("overheated");
  });
  auto dropped = client->async_send_request({0});
  auto thrown = client->async_send_request({1});
  EXPECT_THROW(spin_all(node), std::runtime_error);
  auto orphaned = client->async_send_request({});
  service.reset();
  fails(dropped, "dropped");
  fails(thrown, "overheated");
  fails(orphaned, "destroyed");
}

TEST_F(Services, ASecondServerOrTypeIsRefused) {
  struct Other : Add {};
  auto service = node->create_service<Add>("add", add);
  EXPECT_THROW(std::ignore = node->create_service<Add>("add", add), std::invalid_argument);
  EXPECT_THROW(std::ignore = node->create_client<Other>("add"), std::invalid_argument);
  EXPECT_TRUE(client->service_is_ready());
}

TEST_F(Services, WaitForServiceEndsWithAServerATimeoutOrShutdown) {
  EXPECT_FALSE(client->wait_for_service(1ms));
  std::thread waiter([&] { EXPECT_TRUE(client->wait_for_service()); });
  auto service = node->create_service<Add>("add", add);
  waiter.join();
  waiter = std::thread([&] { EXPECT_FALSE(node->create_client<Add>("none")->wait_for_service()); });
  shutdown();
  waiter.join();
}

TEST_F(Services, ABlockingCallWorksWithAThreadAndAGroupToSpare) {
  auto service = node->create_service<Add>("add", add, new_group());
  MultiThreadedExecutor two(2);
  EXPECT_EQ(call_in_callback(two), "5");
}

TEST_F(Services, ABlockingCallIntoItsOwnGroupThrowsAtOnce) {
  auto service = node->create_service<Add>("add", add);
  MultiThreadedExecutor two(2);
  EXPECT_THAT(call_in_callback(two), AllOf(HasSubstr("/robot timer"), HasSubstr("'/add'"),
                                           HasSubstr("a callback group of its own")));
}

TEST_F(Services, ABlockingCallOnTheOnlyThreadThrowsAndIsWithdrawn) {
  int served = 0;
  auto service = node->create_service<Add>(
      "add", [&](const Add::Request&, Add::Response&) { ++served; }, new_group());
  EXPECT_THAT(call_in_callback(executor),
              AllOf(HasSubstr("only thread"), HasSubstr("MultiThreadedExecutor")));
  executor.spin_all();
  EXPECT_EQ(served, 0);
}

TEST_F(Services, OfCallersThatHoldEveryThreadTheLastThrows) {
  auto service = node->create_service<Add>("add", add, new_group());
  std::atomic<int> inside{0};
  std::atomic<int> answered{0};
  std::atomic<int> refused{0};
  const auto caller = [&] {
    ++inside;
    EXPECT_TRUE(eventually([&] { return inside == 3; }));
    try {
      client->call({});
      ++answered;
    } catch (const Deadlock&) {
      ++refused;
    }
  };
  std::vector<Timer::SharedPtr> timers(3);
  for (auto& timer : timers) timer = node->create_one_shot_timer(0ms, caller, new_group());
  MultiThreadedExecutor three(3);
  three.add_node(node);
  ASSERT_TRUE(three.spin_until([&] { return answered + refused == 3; }, patience));
  EXPECT_EQ(refused, 1);
}

TEST_F(Services, ACycleAcrossExecutorsIsFound) {
  auto back = node->create_service<Add>("back", add);
  auto other = std::make_shared<Node>("other");
  auto to_back = other->create_client<Add>("back");
  auto service = other->create_service<Add>("add", [&](const Add::Request& request) {
    try {
      return *to_back->call(request);
    } catch (const Deadlock&) {
      return Add::Response{-1};
    }
  });
  SingleThreadedExecutor second;
  second.add_node(other);
  const Spinning spinning(second);
  ASSERT_TRUE(eventually([&] { return second.is_spinning(); }));
  // Whichever of the two waits last is the one that is refused.
  EXPECT_THAT(call_in_callback(executor), testing::AnyOf("-1", HasSubstr("waits in turn")));
  executor.spin_all();
  shutdown();
}

TEST_F(Services, CancelEndsACallbackThatWaitsForAServerWhichNobodyRuns) {
  std::optional<Reply<Add>> never_sent;
  Gate asked;
  asked.open();
  auto service = node->create_service<Add>(
      "add",
      [&](const Add::Request&, Reply<Add> reply) {
        never_sent = std::move(reply);
        asked.pass();
      },
      new_group());
  bool returned = false;
  auto timer = node->create_one_shot_timer(0ms, [&] {
    client->call({});
    returned = true;
  });
  MultiThreadedExecutor two(2);
  two.add_node(node);
  {
    const Spinning spinning(two);
    ASSERT_TRUE(asked.reached_by());
  }
  EXPECT_FALSE(returned);
}

TEST_F(Services, ShutdownEndsAWaitOutsideCallbacks) {
  auto service = node->create_service<Add>("add", add);
  auto future = client->async_send_request({});
  EXPECT_FALSE(future.wait_for(1ms));
  std::thread waiter([&] { EXPECT_THROW(future.get(), Interrupted); });
  shutdown();
  waiter.join();
  EXPECT_EQ(spin_until_future_complete(node, future), FutureReturnCode::INTERRUPTED);
}

using Timeouts = InVirtualTime;

TEST_F(Timeouts, EachCallEndsAtItsOwnLimitAndALateReplyIsIgnored) {
  std::vector<Reply<Add>> replies;
  auto service = node->create_service<Add>(
      "add", [&](const Add::Request&, Reply<Add> reply) { replies.push_back(std::move(reply)); });
  auto client = node->create_client<Add>("add");
  std::vector<long> ended;
  const auto done = [&](const Future<Add::Response>& future) {
    EXPECT_THROW(future.get(), ServiceTimeout);
    ended.push_back(milliseconds());
  };
  for (const auto timeout : {30ms, 10ms, 10ms}) client->async_send_request({}, done, timeout);
  auto future = client->async_send_request({}, 40ms);
  EXPECT_EQ(spin_until_future_complete(node, future, 20ms), FutureReturnCode::TIMEOUT);
  EXPECT_EQ(spin_until_future_complete(node, future), FutureReturnCode::SUCCESS);
  EXPECT_EQ(milliseconds(), 40);
  for (const auto& reply : replies) reply.send({});
  spin_all(node);
  EXPECT_THROW(future.get(), ServiceTimeout);
  EXPECT_THAT(ended, ElementsAre(10, 10, 30));
}

TEST(Version1, ItsProgramsStillFindTheFunctionsOfServices) {
  const auto find = [](const std::string& name) { return dlsym(RTLD_DEFAULT, name.c_str()); };
  EXPECT_EQ(find("_ZN6tactus6detail3payERNS0_4DebtESt10shared_ptrIKvE"),
            reinterpret_cast<void*>(&detail::pay));
  EXPECT_NE(find("_ZN6tactus6detail11ServiceBaseC2ERNS_4NodeERKNSt7__cxx1112basic_stringIcSt11char_"
                 "traitsIcESaIcEEERKNS0_11ServiceTypeESt8functionIFvSt10shared_ptrIvESG_INS0_4Debt"
                 "EEEERKSG_INS_13CallbackGroupEE"),
            nullptr);
}

}  // namespace
}  // namespace tactus::test
