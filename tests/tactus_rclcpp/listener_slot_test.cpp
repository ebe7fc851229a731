// A Listener by itself, for orders of calls that programs meet only in races.

#include <gtest/gtest.h>

#include "listening/listener.hpp"

namespace tactus::detail::listening {
namespace {

TEST(ListenerSlot, ALatePollOfTheLastExecutorLeavesItToTheNext) {
  const auto entity = std::make_shared<int>();
  std::recursive_mutex mutex;
  ListenerSlot::Function function;
  const ListenerSlot slot{entity, &mutex, [&]() -> auto& { return function; }};
  const auto last = std::make_shared<Listener>(10);
  const auto next = std::make_shared<Listener>(10);
  std::size_t events = 0;
  next->set_handlers({[&](std::size_t count) { events += count; }});

  last->install(slot);
  last->retire();
  function(3);
  EXPECT_EQ(next->install(slot), 3U);
  EXPECT_EQ(last->install(slot), 0U);
  function(1);
  EXPECT_EQ(Listener::in(function), next.get());
  EXPECT_EQ(events, 1U);
  function = nullptr;
  EXPECT_FALSE(next->is_installed());
}

}  // namespace
}  // namespace tactus::detail::listening
