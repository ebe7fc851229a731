#include <gmock/gmock.h>
#include <sys/wait.h>

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

namespace {

using nlohmann::json;
using namespace std::string_literals;
using testing::HasSubstr;

// Runs shell commands in a folder of their own, with $tactus and $systems set.
class RunCommand : public testing::Test {
protected:
  RunCommand() { EXPECT_NE(mkdtemp(folder_.data()), nullptr); }
  ~RunCommand() override { std::filesystem::remove_all(folder_); }

  int shell(const std::string& command) {
    const std::string script = "cd '" + folder_ +
                               "'; unset TACTUS_SCHEDULE; tactus='" TACTUS_PROGRAM
                               "'; systems='" TACTUS_SOURCE_DIR "/examples/systems'; { " +
                               command + "; } >out 2>err";
    return WEXITSTATUS(std::system(script.c_str()));
  }
  int run(const std::string& arguments) { return shell(R"("$tactus" run )" + arguments); }
  int run_autoware(const std::string& flags) { return run(R"("$systems/autoware.yaml" )" + flags); }

  [[nodiscard]] std::string read(const std::string& name) const {
    return (std::ostringstream() << std::ifstream(folder_ + "/" + name).rdbuf()).str();
  }
  void write(const std::string& name, const std::string& text) const {
    std::ofstream(folder_ + "/" + name) << text;
  }

private:
  std::string folder_ = testing::TempDir() + "tactus-é-XXXXXX";
};

TEST_F(RunCommand, PrintsOneJsonObjectAndNothingElse) {
  ASSERT_EQ(run(R"("$systems/nobleo.yaml" --virtual-time --duration '0.1 s' --json)"), 0);
  const json results = json::parse(read("out"));
  EXPECT_EQ(results.at("published"), 100);
  EXPECT_EQ(results.at("received"), 1000);
  for (const char* key : {"lost", "late", "too_late", "cpu_percent"}) EXPECT_EQ(results.at(key), 0);
  EXPECT_GT(results.at("max_rss_kb"), 0);
  EXPECT_EQ(read("err"), "");
}

TEST_F(RunCommand, ReportsChainsAndTimers) {
  const std::string flags =
      R"(--virtual-time --duration 1s --schedule "$systems/autoware.schedule.yaml")";
  ASSERT_EQ(run_autoware(flags + " --json"), 0);
  const json results = json::parse(read("out"));
  const json& chain = results.at("chains").at("hot_path");
  EXPECT_EQ(chain.at("count"), 10);
  EXPECT_EQ(chain.at("drops"), 0);
  for (const char* key : {"mean_us", "p99_us", "max_us"}) EXPECT_EQ(chain.at(key), 8657.376);
  EXPECT_EQ(results.at("timers").back().at("jitter_us"), 0);
  ASSERT_EQ(run_autoware(flags), 0);
  EXPECT_THAT(read("out"), testing::ContainsRegex("hot_path +10 +8.66 ms"));
}

TEST_F(RunCommand, TellsTwoChainsOfOneNameApart) {
  const std::string schedule = R"(--schedule "$systems/autoware.one-thread.schedule.yaml")";
  for (const auto& [flags, second, mean_us] :
       {std::tuple(schedule, "hot_path (schedule)"s, 12'986.064),
        {"--threads 2 --trace t", "hot_path (trace)", 10'821.72}}) {
    ASSERT_EQ(run_autoware("--virtual-time --duration 100ms --json " + flags), 0);
    const json chains = json::parse(read("out")).at("chains");
    EXPECT_EQ(chains.size(), 2U);
    EXPECT_EQ(chains.at("hot_path").at("to"), "start");
    EXPECT_EQ(chains.at(second).at("to"), "end");
    EXPECT_EQ(chains.at(second).at("mean_us"), mean_us);
    ASSERT_EQ(run_autoware("--virtual-time --duration 100ms " + flags), 0);
    EXPECT_THAT(read("out"), testing::ContainsRegex("hot_path +1 [^\n]* start to start\n"));
    EXPECT_THAT(read("out"), HasSubstr(second + " has the one that traces and tactus report call"));
  }
  // Two definitions that agree need only one row.
  write("a.yaml", "nodes: [{name: a, callbacks: [{timer: 1s}]}]\nchains: {x: {path: [{node: a}]}}");
  write("s.yaml", "chains: {x: {path: [{node: a}]}}");
  ASSERT_EQ(run("a.yaml --virtual-time --schedule s.yaml --trace t --json"), 0);
  EXPECT_EQ(json::parse(read("out")).at("chains").size(), 1U);
}

TEST_F(RunCommand, SaysWhereItsTraceCountsAChainOtherwise) {
  write("a.yaml", R"(
nodes:
  - {name: slow, callbacks: [{timer: 100ms, work: 30ms, publish: [x]}]}
  - {name: fast, callbacks: [{timer: 100ms, offset: 10ms, publish: [y]}]}
  - name: fusion
    callbacks: [{topic: x, join: j, publish: [z]}, {topic: y, join: j, publish: [z]}]
  - {name: end, callbacks: [{topic: z, work: 1ms}]}
chains: {c: {path: [[{node: slow}, {node: fast}], {node: fusion}, {node: end}]}})");
  const std::string flags = "a.yaml --virtual-time --duration 1s --threads 2 --trace t";
  ASSERT_EQ(run(flags + " --json"), 0);
  const json chain = json::parse(read("out")).at("chains").at("c");
  EXPECT_EQ(chain.at("mean_us"), 21'000);
  EXPECT_EQ(chain.at("in_trace").at("mean_us"), 31'000);
  ASSERT_EQ(run(flags), 0);
  EXPECT_THAT(read("out"), HasSubstr("tactus report gives c a mean of 31.0 ms"));

  // The variable names the input, which the simulation of the written system must leave alone.
  const std::string trace = read("t");
  ASSERT_EQ(shell(R"(TACTUS_TRACE=t "$tactus" analyze t --write-system w.yaml)"), 0);
  EXPECT_THAT(read("err"), HasSubstr("31.0 ms in the trace, and 31.0 ms in the written system; to "
                                     "see that figure, give tactus run --trace"));
  EXPECT_EQ(read("t"), trace);
}

TEST_F(RunCommand, BadInputGivesStatusTwoAndItsCause) {
  write("bad.yaml", "nodes:\n  - name: a\n    callbacks: [{timer: 100}]\n");
  const auto expect_refusal = [&](int status, const char* cause) {
    EXPECT_EQ(status, 2) << cause;
    EXPECT_THAT(read("err"), HasSubstr(cause));
    EXPECT_EQ(read("out"), "");
  };
  expect_refusal(run("bad.yaml"), "bad.yaml:3: timer: '100' has no unit");
  expect_refusal(run("absent.yaml"), "absent.yaml: cannot read: No such file");
  for (const auto& [flags, cause] : {
           std::pair("--duration 5", "--duration: '5' has no unit"),
           {"--work-scale 1,5", "has a comma"},
           {"--work-scale -1", "--work-scale must be"},
           {"--ros-args -r a:=b", "--ros-args needs --ros"},
           {"--threads 0", "--threads"},
           {"--executor quick", "--executor"},
           {"--executor single --threads 2", "one thread"},
           {R"(--executor events --schedule "$systems/autoware.schedule.yaml")", "thread"},
           {"--schedule bad.yaml", "bad.yaml:1: a schedule has no key 'nodes'"},
           {"--nodes Visualiser", "the nearest are /Visualizer"},
       }) {
    expect_refusal(run_autoware(flags), cause);
  }
}

TEST_F(RunCommand, ShowsProgressOnATerminalUntilCtrlC) {
  // `script` gives the command a terminal, and types its own input there.
  ASSERT_EQ(shell(R"(export tactus systems
                     { timeout 60 sh -c 'until grep -q Ctrl-C out; do sleep 0.05; done'
                       printf '\003'
                     } | script -qec 'exec "$tactus" run "$systems/nobleo.yaml" \
                                        --duration 1000000s' /dev/null)"),
            0);
  EXPECT_THAT(read("out"), HasSubstr(" of 1000000 s; Ctrl-C ends the run\r"));
  EXPECT_THAT(read("out"), HasSubstr("\r\x1B[Ktopic or service"));
}

TEST_F(RunCommand, WarnsOfATopicThatNothingPublishes) {
  write("é.yaml", "nodes:\n- {name: a, callbacks: [{timer: 1s, publish: scan}, {topic: Scan}]}");
  ASSERT_EQ(run("é.yaml --virtual-time"), 0);
  EXPECT_EQ(read("err"),
            "tactus: warning: é.yaml:2: nothing publishes /Scan; the nearest name is /scan\n");
}

TEST_F(RunCommand, AFailedWriteLeavesTheOldFile) {
  const std::string trace = R"(run "$systems/autoware.yaml" --virtual-time --trace )";
  ASSERT_EQ(shell(R"("$tactus" )" + trace + "whole"), 0);
  for (const std::string& command : {trace, std::string("report whole -o ")}) {
    write("old", "precious");
    EXPECT_EQ(shell(R"(ulimit -f 4; "$tactus" )" + command + "old"), 1) << command;
    EXPECT_THAT(read("err"), HasSubstr("old: File too large"));
    EXPECT_EQ(read("old"), "precious");
  }
}

TEST_F(RunCommand, TheTraceCannotReplaceAnInput) {
  const std::string system = "nodes: [{name: a, callbacks: [{timer: 1s}]}]";
  write("a.yaml", system);
  EXPECT_EQ(run("a.yaml --virtual-time --trace ./a.yaml"), 2);
  EXPECT_EQ(read("a.yaml"), system);
}

TEST_F(RunCommand, EveryHelpShowsAnExample) {
  for (const std::string command : {"", "exec ", "run ", "analyze ", "report "}) {
    ASSERT_EQ(shell(R"("$tactus" )" + command + "--help"), 0);
    EXPECT_THAT(read("out"), HasSubstr("Example:\n  tactus " + command));
  }
  EXPECT_EQ(shell(R"("$tactus" analyse a.yaml)"), 2);
  EXPECT_THAT(read("err"), HasSubstr("analyze"));
}

TEST_F(RunCommand, OutputThatCannotBeWrittenGivesStatusOne) {
  EXPECT_EQ(run_autoware("--virtual-time --duration 1s --trace absent/trace.json"), 1);
  EXPECT_THAT(read("err"), HasSubstr("absent/trace.json"));
  EXPECT_EQ(run_autoware("--virtual-time --duration 1s >/dev/full"), 1);
}

TEST_F(RunCommand, VirtualTimeGivesIdenticalTraces) {
  for (const std::string trace : {"first", "second"}) {
    ASSERT_EQ(run_autoware("--virtual-time --duration 1s --threads 3 --trace " + trace), 0);
  }
  EXPECT_THAT(read("first"), HasSubstr("/ObjectCollisionEstimator"));
  EXPECT_TRUE(read("first") == read("second"));
}

TEST_F(RunCommand, CtrlCPrintsTheResultsSoFar) {
  // The trace appears once the program is ready for the signal.
  ASSERT_EQ(shell(R"(
    env --default-signal=INT "$tactus" run "$systems/nobleo.yaml" --duration 100s --json --trace t &
    while kill -0 $! && [ ! -e t ]; do sleep 0.01; done
    kill -INT $! && wait $!)"),
            0);
  const json results = json::parse(read("out"));
  EXPECT_EQ(results.at("interrupted"), true);
  EXPECT_LT(results.at("duration_us"), 100e6);
}

TEST_F(RunCommand, CtrlCCutsLongWorkShort) {
  for (const std::string work : {"work: 10h", "primes: 1000000"}) {
    write("a.yaml", "nodes: [{name: a, callbacks: [{timer: 1ms, " + work + "}]}]");
    // The 14th field is its CPU time, in hundredths of a second.
    ASSERT_EQ(shell(R"sh(
      env --default-signal=INT "$tactus" run a.yaml --duration 1h --work-scale 100 --json &
      while [ "$(cut -d' ' -f14 /proc/$!/stat)" -lt 100 ]; do sleep 0.01; done
      kill -INT $! && wait $!)sh"),
              0);
    EXPECT_EQ(json::parse(read("out")).at("interrupted"), true);
  }
}

TEST_F(RunCommand, ATraceHasTheSystemsChainsUnderAnySchedule) {
  write("a.yaml",
        "nodes: [{name: a, callbacks: [{timer: 1s}]}]\n"
        "chains: {x: {deadline: 7ms, path: [{node: a}]}}");
  for (const auto& [order, deadline] : {std::pair("priority"s, "7000000"s), {"edf", "null"}}) {
    write("s.yaml", "pools: {default: {order: " + order + "}}");
    ASSERT_EQ(run("a.yaml --virtual-time --schedule s.yaml --trace t"), 0);
    EXPECT_THAT(read("t"),
                HasSubstr(R"("name":"x","stages":1,"priority":0,"deadline_ns":)" + deadline));
  }
}

TEST_F(RunCommand, TheDemoPrintsBothRunsSideBySide) {
  write("simulated", "#!/bin/sh\nexec '" TACTUS_PROGRAM "' \"$@\" --virtual-time\n");
  ASSERT_EQ(shell(R"(chmod +x simulated && "$systems/../../tools/demo.sh" ./simulated 2s)"), 0);
  EXPECT_THAT(read("out"), testing::ContainsRegex("scans completed +1?[0-9] +20\n"));
  EXPECT_THAT(read("out"), testing::ContainsRegex("messages dropped +0 +0\n"));
}

}  // namespace
