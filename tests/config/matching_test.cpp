#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <fnmatch.h>

#include "config/matching.hpp"

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

const CallbackInfo tick{CallbackKind::timer, "/lidar", "", 100ms};
const CallbackInfo points{CallbackKind::subscription, "/filter", "/points"};
const CallbackInfo map{CallbackKind::subscription, "/filter", "/map"};

std::vector<JobConfig> match_rules(Schedule schedule,
                                   const std::vector<const CallbackInfo*>& group) {
  return Matcher(std::move(schedule)).match_rules(group);
}

TEST(Matcher, WildcardsMatchAsInTheShell) {
  EXPECT_TRUE(rc::check([] {
    const auto text = [](std::string letters) {
      return *rc::gen::resize(6, rc::gen::container<std::string>(rc::gen::elementOf(letters)));
    };
    const std::string pattern = text("ab*");
    const std::string name = text("ab");
    RC_ASSERT(matches(pattern, "/" + name) == (fnmatch(pattern.c_str(), name.c_str(), 0) == 0));
  }));
}

TEST(Matcher, SelectorsNarrowByKindNameAndPeriod) {
  EXPECT_TRUE(matches(Selector::timer("lidar"), tick));
  EXPECT_TRUE(matches(Selector::timer("lidar", 100ms), tick));
  EXPECT_FALSE(matches(Selector::timer("lidar", 10ms), tick));
  EXPECT_FALSE(matches(Selector::service("filter", "points"), points));
  EXPECT_FALSE(matches(Selector::topic("filter", "points"), map));
  EXPECT_TRUE(matches(Selector::service("*", "add"), {CallbackKind::client, "/a", "/add"}));
}

TEST(Matcher, TheFirstRuleWinsAndMayTakeTheWholeGroup) {
  Schedule schedule{
      .callbacks = {{Selector::topic("f*", "points"), 7, 5ms}, {Selector::all_of("filter"), 3}}};
  EXPECT_EQ(match_rules(schedule, {&points, &map}),
            (std::vector<JobConfig>{{.priority = 7, .deadline = 5ms}, {.priority = 3}}));
  schedule.callbacks[0].whole_group = true;
  EXPECT_EQ(match_rules(schedule, {&points, &map})[1].priority, 7);
}

TEST(Matcher, GroupIdsMatchInAnyOrderOfTheirItems) {
  const Schedule schedule{
      .callbacks = {
          {{.group_id = "/filter@Subscription(/map)@Waitable@Subscription(/points)"}, 4}}};
  EXPECT_EQ(match_rules(schedule, {&points, &map})[0].priority, 4);
  EXPECT_EQ(match_rules(schedule, {&points})[0].priority, 0);
}

TEST(Matcher, ACallbackTakesTheHighestPriorityOfItsChainsAndRanksByStage) {
  const Schedule schedule{
      .callbacks = {{Selector::topic("filter", "map"), 60}},
      .chains = {{"low", {{Selector::all_of("filter")}}, 10},
                 {"hot", {{Selector::timer("lidar")}, {Selector::all_of("filter")}}, 50}}};
  EXPECT_EQ(match_rules(schedule, {&tick, &points, &map}),
            (std::vector<JobConfig>{{.priority = 50, .stage = 1, .links = {{1, 0}}},
                                    {.priority = 50, .stage = 2, .links = {{0, 0}, {1, 1}}},
                                    {.priority = 60, .links = {{0, 0}, {1, 1}}}}));
}

TEST(Matcher, NamesEachUnmatchedSelectorOnceWithTheNearestRealOnes) {
  Matcher matcher(
      {.callbacks = {{Selector::timer("lidar")}, {Selector::topic("/filter", "/pionts")}}});
  matcher.match_rules(std::vector{&tick, &map, &points});
  const std::vector<std::string> messages = matcher.take_unmatched();
  ASSERT_EQ(messages.size(), 1U);
  EXPECT_TRUE(
      messages[0].starts_with("{node: /filter, topic: /pionts} matches no callback; the "
                              "nearest are {node: /filter, topic: /points}"))
      << messages[0];
  EXPECT_TRUE(matcher.take_unmatched().empty());
}

TEST(Matcher, NamesAStageThatEarlierOnesLeaveNothing) {
  const Selector filter = Selector::all_of("filter");
  Matcher matcher({.chains = {{"loop", {{filter, filter}, {Selector::all_of("lidar")}, {filter}}},
                              {"other", {{Selector::topic("filter", "map")}, {filter}}}}});
  matcher.match_rules(std::vector{&tick, &map, &points});
  const std::vector<std::string> messages = matcher.take_unmatched();
  ASSERT_EQ(messages.size(), 1U);
  EXPECT_TRUE(messages[0].starts_with("{node: filter} matches no callback that an earlier stage"));
}

}  // namespace
}  // namespace tactus::detail
