#include <gmock/gmock.h>

#include <set>

#include "generator.hpp"
#include "log.hpp"
#include "shrinker.hpp"

namespace differential {
namespace {

using testing::HasSubstr;
using testing::Not;
using testing::ThrowsMessage;

TEST(Program, ReadsWhatItPrints) {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    const std::string text = to_text(generate(seed, 40, {}));
    EXPECT_EQ(to_text(parse("# A comment\n\n" + text)), text);
  }
}

TEST(Program, NamesTheLineAndTheMistake) {
  const std::map<std::string, std::string> mistakes = {
      {"nod n", "unknown verb 'nod'"},
      {"move n", "'move' needs 2 name(s)"},
      {"move n c", "unknown executor 'c'"},
      {"feed s often", "'feed' has no option 'often'"},
      {"feed s count", "'count' needs =0 to =1000"},
      {"feed s count=2x", "'count' needs =0 to =1000"},
      {"feed s count=1001", "'count' needs =0 to =1000"},
      {"feed s leave=1", "'leave' takes no number"},
      {"in s drop s", "expected 'in ENTITY: STEP'"}};
  for (const auto& mistake : mistakes) {
    EXPECT_THAT([&] { parse("node n\n" + mistake.first); },
                ThrowsMessage<std::invalid_argument>(HasSubstr("line 2: " + mistake.second)));
  }
}

TEST(Generator, DependsOnTheSeedAlone) {
  EXPECT_EQ(generate(7, 40, {}).size(), 40U);
  EXPECT_EQ(to_text(generate(7, 40, {})), to_text(generate(7, 40, {})));
  EXPECT_NE(to_text(generate(7, 40, {})), to_text(generate(8, 40, {})));
}

TEST(Generator, UsesEveryVerb) {
  std::set<std::string> verbs;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    for (const Step& step : generate(seed, 40, {})) verbs.insert(step.verb);
  }
  EXPECT_EQ(verbs.size(), 29U);
}

TEST(Generator, LeavesOutWhatItIsTold) {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    const std::string text = to_text(generate(seed, 40, {"throw", "reentrant", "stock", "in"}));
    for (const char* word : {"throw", "reentrant", " stock\n", ":"}) {
      EXPECT_THAT(text, Not(HasSubstr(word)));
    }
  }
  EXPECT_THROW(generate(1, 40, {"node", "start"}), std::invalid_argument);
}

TEST(Shrinker, KeepsOnlyWhatTheFailureNeeds) {
  Program program = parse("node n\ngroup g n reentrant\ntimer t g wall period=2\n");
  for (const Step& step : generate(1, 40, {})) program.push_back(step);
  program.push_back(parse("in timer1: drop t")[0]);
  const auto drops_wall_timer = [](const Program& steps) {
    std::set<std::string> made;
    for (const Step& step : steps) {
      const bool has_parent = step.names.size() == 2 && made.contains(step.names[1]);
      if (step.verb == "node" || (has_parent && (step.verb == "group" || step.has("wall")))) {
        made.insert(step.names[0]);
      }
      if (step.verb == "drop" && step.names[0] == "t" && made.contains("t")) return true;
    }
    return false;
  };
  EXPECT_EQ(to_text(shrink(program, drops_wall_timer)), "node n\ntimer t n wall\ndrop t\n");
}

TEST(Log, KeepsValuesAsAsked) {
  Log log;
  for (int value : {2, 3, 1, 2}) {
    log.add("a in order", value, Log::Keep::in_order);
    log.add("a sorted", value, Log::Keep::sorted);
    log.add("a distinct", value, Log::Keep::distinct);
    log.add("a highest", value, Log::Keep::highest);
    log.add("b forgotten", value, Log::Keep::sorted);
    if (value == 3) log.forget("b");
  }
  EXPECT_EQ(log.records(), (Records{{"a in order", {2, 3, 1, 2}},
                                    {"a sorted", {1, 2, 2, 3}},
                                    {"a distinct", {1, 2, 3}},
                                    {"a highest", {3}}}));
}

TEST(Log, SaysWhatIsMissingAndWhatIsTooMuch) {
  Log log;
  log.add("a message", 1, Log::Keep::in_order);
  const Records expected = {{"a message", {1}}, {"b reply", {2}}};
  EXPECT_FALSE(log.exceeds(expected));
  log.add("a message", 1, Log::Keep::in_order);
  EXPECT_TRUE(log.exceeds(expected));
  EXPECT_EQ(describe_difference(expected, log.records()),
            "a message: expected [1], got [1 1]\nb reply: expected [2], got []\n");
}

}  // namespace
}  // namespace differential
