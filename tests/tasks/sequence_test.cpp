#include "native/support.hpp"

namespace tactus::test {
namespace {

struct Sequences : InVirtualTime {
  Sequence::Step log_new(const PollingSubscription<char>::SharedPtr& input) {
    return sequence->on_new_data(input, [this](char letter) { log += letter; });
  }
  /// Lower case goes to `a`, upper case to `b`. Returns what ran.
  std::string send(const std::string& letters) {
    for (const char letter : letters) (letter >= 'a' ? to_a : to_b)->publish(letter);
    executor.spin_all();
    return std::exchange(log, "");
  }

  Publisher<char>::SharedPtr to_a = node->create_publisher<char>("a", 1);
  Publisher<char>::SharedPtr to_b = node->create_publisher<char>("b", 1);
  PollingSubscription<char>::SharedPtr a = node->create_polling_subscription<char>("a", 5);
  PollingSubscription<char>::SharedPtr b = node->create_polling_subscription<char>("b", 5);
  std::shared_ptr<Sequence> sequence = std::make_shared<Sequence>(*node, "control");
  std::string log;
};

TEST_F(Sequences, AnyRunsStepsInTheUsersOrderOneMessageEach) {
  log_new(b);
  log_new(a);
  sequence->always([&] { log += '.'; });
  executor.add(sequence);
  EXPECT_EQ(send("xyzX"), "Xx.y.z.");
}

TEST_F(Sequences, AllWaitsForEveryInput) {
  log_new(a);
  log_new(b);
  sequence->always([&] { log += '.'; });
  sequence->trigger_on_all();
  executor.add(sequence);
  EXPECT_EQ(send("xyz"), "");
  EXPECT_EQ(send("XY"), "xX.yY.");
}

TEST_F(Sequences, OneRunsAllThatHaveDataAndAlwaysStepsGetNull) {
  sequence->always(b, [&](const char* letter) { log += letter != nullptr ? *letter : '-'; });
  sequence->trigger_on(log_new(a));
  executor.add(sequence);
  EXPECT_EQ(send("X"), "");
  EXPECT_EQ(send("xy"), "Xx-y");
  EXPECT_THROW(sequence->trigger_always(), std::logic_error);
}

TEST_F(Sequences, TheUsersRuleSeesMessagesAndIsAskedOnlyOnNewData) {
  log_new(a);
  int asked = 0;
  sequence->trigger_when([&](const std::vector<bool>& has_data) {
    ++asked;
    return has_data[0] && a->read().back() == 'z';
  });
  executor.add(sequence);
  EXPECT_EQ(send("wx"), "");
  executor.spin_for(1s);
  EXPECT_EQ(asked, 2);
  EXPECT_EQ(send("z"), "wxz");
}

TEST_F(Sequences, ALaterStepSeesAnEarlierOnesOutputUnlessInputsAreLatched) {
  sequence->on_new_data(a, [&](char) { to_b->publish('X'); });
  log_new(b);
  sequence->always([&] { log += '.'; });
  executor.add(sequence);
  EXPECT_EQ(send("x"), "X.");
  executor.remove(sequence);
  sequence->latch_inputs();
  executor.add(sequence);
  EXPECT_EQ(send("x"), ".X.");
}

TEST_F(Sequences, TimersServicesClientsAndGuardsAreSteps) {
  auto guard = node->create_guard_condition([&] { log += 'g'; });
  auto service =
      node->create_service<Add>("add", [&](const Add::Request&, Add::Response&) { log += 's'; });
  auto client = node->create_client<Add>("add");
  sequence->on_new_data(guard);
  sequence->on_new_data(service);
  sequence->on_new_data(client);
  sequence->trigger_on(sequence->on_new_data(
      node->create_wall_timer(10ms, [&] { log += std::to_string(milliseconds()); })));
  executor.add_node(node);
  executor.add(sequence);
  client->async_send_request({}, [&](auto) { log += 'c'; });
  guard->trigger();
  executor.spin_for(25ms);
  EXPECT_EQ(log, "gsc1020");
}

TEST_F(Sequences, ThePeriodicFormNeitherDriftsNorCatchesUp) {
  log_new(a);
  sequence->always([&] {
    log += std::to_string(milliseconds()) + " ";
    consume(milliseconds() == 20 ? 32ms : 3ms);
  });
  executor.add(sequence, 10ms);
  to_a->publish('x');
  executor.spin_for(75ms);
  EXPECT_EQ(log, "x10 20 52 60 70 ");
}

TEST_F(Sequences, AStepThatThrowsLeavesNoDataStranded) {
  sequence->on_new_data(a, [](char) { throw std::runtime_error("bad"); });
  log_new(b);
  bool is_allowed = false;
  sequence->trigger_when([&](const std::vector<bool>& has_data) {
    return is_allowed && (has_data[0] || has_data[1]);
  });
  executor.on_exception([&](const std::exception_ptr&) { log += '!'; });
  executor.add(sequence);
  EXPECT_EQ(send("X"), "");
  is_allowed = true;
  EXPECT_EQ(send("x"), "!X");
}

}  // namespace
}  // namespace tactus::test
