#include <rmw/rmw.h>

#include <rosidl_typesupport_cpp/service_type_support.hpp>
#include <std_srvs/srv/set_bool.hpp>

#include "native_ros/support.hpp"
#include "support/middleware.hpp"

namespace {

using std_srvs::srv::SetBool;

/// The server of "s" in a node that is not native.
class StrangeServer {
public:
  StrangeServer() {
    const rcl_service_options_t options = rcl_service_get_default_options();
    must(rcl_service_init(&service_, &stranger_.node,
                          rosidl_typesupport_cpp::get_service_type_support_handle<SetBool>(), "s",
                          &options));
  }
  ~StrangeServer() { must(rcl_service_fini(&service_, &stranger_.node)); }
  StrangeServer(const StrangeServer&) = delete;

  /// The next request that has this `data`.
  rmw_request_id_t take(bool data = false) {
    rmw_request_id_t id{};
    SetBool::Request request;
    EXPECT_TRUE(eventually([&] {
      return rcl_take_request(&service_, &id, &request) == RCL_RET_OK && request.data == data;
    }));
    return id;
  }
  void answer(rmw_request_id_t id, const char* text) {
    SetBool::Response response;
    must(rcl_send_response(&service_, &id, &response.set__message(text)));
  }

private:
  Stranger stranger_;
  rcl_service_t service_ = rcl_get_zero_initialized_service();
};

/// A server of "s" as it is for a moment while it comes or goes: it has a reader for requests, but
/// no writer for replies.
class HalfAServer {
public:
  HalfAServer() {
    rmw_qos_profile_t qos = rmw_qos_profile_services_default;
    qos.avoid_ros_namespace_conventions = true;
    const rmw_subscription_options_t options = rmw_get_default_subscription_options();
    reader_ = rmw_create_subscription(
        node_, rosidl_typesupport_cpp::get_message_type_support_handle<SetBool::Request>(),
        "rq/sRequest", &qos, &options);
    EXPECT_TRUE(eventually([&] {
      std::size_t clients = 0;
      must(rmw_subscription_count_matched_publishers(reader_, &clients));
      return clients != 0;
    }));
  }
  ~HalfAServer() { EXPECT_EQ(rmw_destroy_subscription(node_, reader_), RMW_RET_OK); }
  HalfAServer(const HalfAServer&) = delete;

private:
  Stranger stranger_;
  rmw_node_t* node_ = rcl_node_get_rmw_handle(&stranger_.node);
  rmw_subscription_t* reader_ = nullptr;
};

class Services : public OnGraph {
protected:
  Services() { EXPECT_TRUE(client->wait_for_service(patience)); }

  auto ask(tactus::Duration timeout = patience) {
    return client->async_send_request(SetBool::Request(), timeout);
  }

  std::optional<StrangeServer> server{std::in_place};
  std::shared_ptr<tactus::Client<SetBool>> client = node->create_client<SetBool>("s");
};

TEST_F(Services, RepliesFindTheirCallsWithoutAnExecutor) {
  const auto other = node->create_client<SetBool>("s");
  ASSERT_TRUE(other->wait_for_service(patience));
  const auto first = ask();
  const auto first_id = server->take();
  const auto second = ask();
  const auto second_id = server->take();
  const auto third = other->async_send_request(SetBool::Request(), patience);
  server->answer(server->take(), "third");
  server->answer(second_id, "second");
  server->answer(first_id, "first");
  EXPECT_EQ(first.get()->message, "first");
  EXPECT_EQ(second.get()->message, "second");
  EXPECT_EQ(third.get()->message, "third");
}

TEST_F(Services, ALateReplyIsDropped) {
  const auto late = ask(200ms);
  const auto id = server->take();
  EXPECT_THROW(late.get(), tactus::ServiceTimeout);
  const auto next = ask();
  server->answer(id, "late");
  server->answer(server->take(), "next");
  EXPECT_EQ(next.get()->message, "next");
}

TEST_F(Services, ACallFailsWhenItsServerLeaves) {
  const auto open = ask();
  server.reset();
  EXPECT_THAT([&] { open.get(); }, ThrowsMessage<tactus::ServiceError>(HasSubstr("has left")));
  EXPECT_FALSE(client->service_is_ready());
  EXPECT_THAT([&] { ask().get(); }, ThrowsMessage<tactus::ServiceError>(HasSubstr("no server")));
}

TEST_F(Services, CallsAreAnsweredWhileASecondServerComesOrGoes) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware has no half servers";
  const auto open = ask();
  const auto id = server->take();
  std::optional<HalfAServer> second(std::in_place);
  // This outlasts several of the client's looks at the graph.
  EXPECT_THROW(ask(350ms).get(), tactus::ServiceTimeout);
  EXPECT_TRUE(client->service_is_ready());
  const auto next = client->async_send_request(SetBool::Request().set__data(true), patience);
  server->answer(id, "open");
  EXPECT_EQ(open.get()->message, "open");
  second.reset();
  server->answer(server->take(true), "next");
  EXPECT_EQ(next.get()->message, "next");
}

TEST_F(Services, ACallThatWaitsForTheServersToSettleFailsWithTheLast) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware has no half servers";
  std::optional<HalfAServer> second(std::in_place);
  const auto open = ask();
  server.reset();
  if (!tactus::test::is_fast_dds()) second.reset();  // Lyrical's Cyclone DDS counts it as a server.
  EXPECT_THAT([&] { open.get(); }, ThrowsMessage<tactus::ServiceError>(HasSubstr("has left")));
}

TEST_F(Services, ACallFailsWithItsClient) {
  const auto open = ask();
  client = nullptr;
  EXPECT_THAT([&] { open.get(); }, ThrowsMessage<tactus::ServiceError>(HasSubstr("client was")));
}

TEST_F(Services, AServerInTheProcessGoesFirstAndIsCalledOnce) {
  int calls = 0;
  const auto own = node->create_service<SetBool>("s", [&](const SetBool::Request&) {
    return ++calls, SetBool::Response().set__message("own");
  });
  const auto future = ask();
  executor.spin_all();
  EXPECT_EQ(future.get()->message, "own");
  EXPECT_EQ(calls, 1);
}

}  // namespace
