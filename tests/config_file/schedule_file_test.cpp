#include "config_file/reader.hpp"
#include "config_file/refusal.hpp"
#include "config_file/writer.hpp"

namespace tactus::detail {
namespace {

using namespace std::literals;
using tactus::testing::expect_refusals;

Schedule read(const std::string& text) { return read_schedule(parse_document(text, "f"), false); }
void read_here(const Value& root) { read_schedule(root, true); }

// Every key, in the form in which it is written.
constexpr const char* everything = R"yaml(version: 1
lock_memory: true
warn_on_refusal: true
pools:
  control: {threads: 2, order: edf, policy: fifo, os_priority: 80, cpus: [1, 900], precise_timers: true}
  default: {order: priority, policy: other, nice: -3, thread_per_group: true, busy_wait: 50us}
  "null": {policy: deadline, runtime: 1ms, deadline: 2ms, period: 3ms, prefault_stack: 4096, thread_name: "a: b"}
callbacks:
  - {node: /planner, timer: 100ms, deadline: 20ms, pool: control}
  - {node: /map_*, priority: 1, whole_group: true}
  - {node: "*", timer: "*"}
  - {node: /a, service: /s}
  - {node: /a, task: t, period: 1500us}
  - {group_id: "/a@Timer(5)", pool: "null"}
chains:
  hot_path:
    priority: 50
    deadline: 60ms
    pool: default
    path:
      - - {node: /front}
        - {node: /rear}
      - {node: /filter, topic: /points}
)yaml";

TEST(ScheduleFile, EveryKeyIsRead) {
  const Schedule schedule = read(everything);
  EXPECT_TRUE(schedule.lock_memory && schedule.warn_on_refusal);
  const PoolOptions& control = schedule.pools.at("control");
  EXPECT_EQ(control.threads, 2U);
  EXPECT_STREQ(control.order()->name(), "edf");
  EXPECT_EQ(control.os.policy, OsPolicy::fifo);
  EXPECT_EQ(control.os.os_priority, 80);
  EXPECT_EQ(control.os.cpus, std::vector({1, 900}));
  EXPECT_EQ(schedule.pools.at("default").busy_wait, 50us);
  EXPECT_EQ(schedule.pools.at("null").os.deadline, 2ms);
  const Rule& planner = schedule.callbacks.at(0);
  EXPECT_EQ(planner.selector.period, 100ms);
  EXPECT_EQ(planner.selector.origin, "f:9");
  EXPECT_EQ(planner.deadline, 20ms);
  EXPECT_EQ(planner.pool, "control");
  const Chain& chain = schedule.chains.at(0);
  EXPECT_EQ(chain.path.at(0).at(1).node, "/rear");
  EXPECT_EQ(chain.path.at(1).at(0).kind, CallbackKind::subscription);
}

TEST(ScheduleFile, WhatIsReadIsWrittenBack) {
  EXPECT_EQ(schedule_text(read(everything)), everything);
}

TEST(ScheduleFile, OddNamesSurviveWriting) {
  for (const char* name : {"*a", "~", "Null", "a, b}", "é\"\\ #", "line\nbreak", "- ?"}) {
    const Schedule schedule{.callbacks = {{Selector::topic(name, name)}}};
    EXPECT_EQ(read(schedule_text(schedule)).callbacks.at(0).selector.name, name);
  }
}

TEST(ScheduleFile, KeywordsMayHaveAnyCaseButNamesKeepTheirs) {
  EXPECT_EQ(schedule_text(read("POOLS: {Default: {Order: EDF, Precise_Timers: Yes}}\n"
                               "Callbacks: [{Node: /Map, Pool: DEFAULT}]")),
            "version: 1\npools:\n  default: {order: edf, precise_timers: true}\n"
            "callbacks:\n  - {node: /Map}\n");
}

TEST(ScheduleFile, NamesKeepTheirCaseInMerges) {
  const Schedule schedule = read(R"(
pools: {<<: {Fast: {threads: 2}, default: {threads: 4}}, fast: {threads: 3}, Default: {threads: 5}}
chains: {<<: {Hot: {priority: 1, path: {node: a}}}, hot: {priority: 2, path: {node: b}}})");
  ASSERT_EQ(schedule.pools.size(), 3U);
  EXPECT_EQ(schedule.pools.at("Fast").threads, 2U);
  EXPECT_EQ(schedule.pools.at("fast").threads, 3U);
  EXPECT_EQ(schedule.pools.at("default").threads, 5U);
  std::map<std::string, int> priorities;
  for (const Chain& chain : schedule.chains) priorities[chain.name] = chain.priority;
  EXPECT_EQ(priorities, (std::map<std::string, int>{{"Hot", 1}, {"hot", 2}}));
}

TEST(ScheduleFile, MistakesNameTheirLine) {
  expect_refusals(
      read_here,
      {
          {"version: 2", "1: this Tactus reads version 1"},
          {"nodes: []", "1: a schedule has no key 'nodes'"},
          {"pools:\n  a: {thraeds: 2}", "2: unknown key 'thraeds'; the nearest is 'threads'"},
          {"pools:\n  a: {order: lifo}", "2: 'order' cannot be 'lifo'; use round_robin, fifo,"},
          {"pools:\n  a: {threads: 0}", "2: 'threads' must be from 1 to 1024"},
          {"pools:\n  a:\n    cpus:\n    - 1023", "4: this machine has no CPU 1023"},
          {"pools:\n  a:\n    threads: 1\n    os_priority: 5",
           "4: 'os_priority' needs 'policy: fifo'"},
          {"pools: {default: {}, Default: {}}", "1: pool 'default' is given twice"},
          {"pools: {fast: {}}\ncallbacks:\n- node: a\n  pool: fats", "4: there is no pool 'fats'"},
          {"callbacks:\n- {node: a, priority: 100}", "2: 'priority' must be from 0 to 99"},
          {"callbacks:\n- {node: a, topic: b, timer: 1s}", "2: a selector cannot have both"},
          {"callbacks:\n- {priority: 1}", "2: a selector needs a 'node'"},
          {"chains:\n  a: {priority: 1}", "2: key 'path' is missing"},
          {"chains:\n  a:\n    path: [[]]", "3: every stage of a path needs a selector"},
      });
}

TEST(ScheduleFile, ATemplateListsEachCallbackOnceWithItsRule) {
  const Schedule current = read(R"(
callbacks: [{node: /b, priority: 7, deadline: 1ms}, {node: /c, priority: 3, whole_group: true}]
chains: {c: {priority: 9, path: [{node: /a}]}})");
  const CallbackInfo timer{CallbackKind::timer, "/a", "", 5ms};
  const Schedule listing =
      read(template_text(current, {timer, timer, {CallbackKind::client, "/b", "/s"}}));
  EXPECT_EQ(schedule_text({.callbacks = listing.callbacks}), R"(version: 1
callbacks:
  - {node: /b, client: /s, priority: 7, deadline: 1ms}
  - {node: /c, priority: 3, whole_group: true}
  - {node: /a, timer: 5ms}
)");
  EXPECT_EQ(listing.chains.at(0).priority, 9);
}

TEST(AutowareConfiguration, EachEntryBecomesAPoolAndARule) {
  ::testing::internal::CaptureStderr();
  const Schedule schedule = read(R"(
hardware_info: {model_name: Any}
rt_throttling: {runtime_us: 950000, period_us: 1000000}
callback_groups:
  - {id: /arm/a@Timer(1000), policy: SCHED_OTHER, priority: -5, affinity: ~}
  - {id: /arm/a@Timer(2000), policy: SCHED_BATCH, nice: 4, priority: 0, affinity: [], remark: x}
  - {id: /b, domain_id: 0, policy: SCHED_RR, priority: 50, affinity: [0, 3]}
  - {id: /default, policy: SCHED_DEADLINE, runtime: 2000, deadline: 5000000000, period: 5000000000}
non_ros_threads: [{name: worker, policy: SCHED_FIFO, priority: 1}]
)");
  EXPECT_EQ(::testing::internal::GetCapturedStderr(),
            "tactus: warning: f: Tactus sets up only the threads that run callbacks, and ignores "
            "non_ros_threads, rt_throttling, hardware_info, domain_id\n");
  EXPECT_EQ(schedule_text(schedule), R"yaml(version: 1
pools:
  a: {threads: 4, policy: other, nice: -5, thread_per_group: true}
  a_2: {threads: 4, policy: batch, nice: 4, thread_per_group: true}
  b: {threads: 4, policy: rr, os_priority: 50, cpus: [0, 3], thread_per_group: true}
  default: {threads: 4, thread_per_group: true}
  default_2: {threads: 4, policy: deadline, runtime: 2us, deadline: 5s, period: 5s, thread_per_group: true}
callbacks:
  - {group_id: "/arm/a@Timer(1000)", pool: a}
  - {group_id: "/arm/a@Timer(2000)", pool: a_2}
  - {group_id: /b, pool: b}
  - {group_id: /default, pool: default_2}
)yaml");
}

TEST(AutowareConfiguration, MistakesNameTheirLine) {
  const std::string start = "callback_groups:\n- id: /a\n  policy: ";
  expect_refusals(
      read_here,
      {
          {start + "SCHED_FIFO", "2: key 'priority' is missing"},
          {start + "SCHED_FIFO\n  priority: 0", "4: 'priority' must be from 1 to 99"},
          {start + "SCHED_FAST", "3: 'policy' cannot be 'SCHED_FAST'"},
          {start + "SCHED_IDLE\n  nice: 0\n  affinity: [1023]", "5: this machine has no CPU 1023"},
          {start + "SCHED_IDLE\n  nice: 0\n- id: /a", "5: this id is given twice, first on line 2"},
      });
}

}  // namespace
}  // namespace tactus::detail
