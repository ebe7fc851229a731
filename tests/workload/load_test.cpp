#include "workload/load.hpp"

#include "config_file/refusal.hpp"
#include "workload/system_writer.hpp"
#include "workload/work.hpp"

namespace tactus::workload {
namespace {

using namespace std::literals;
using tactus::testing::expect_refusals;

System read(const std::string& text) { return read_system(detail::parse_document(text, "f")); }

std::size_t count(const System& system, CallbackKind kind) {
  std::size_t sum = 0;
  for (const NodeSpec& node : system.nodes) {
    for (const CallbackSpec& callback : node.callbacks) sum += callback.info.kind == kind ? 1 : 0;
  }
  return sum;
}

TEST(SystemFile, TheShippedSystemsHaveTheirPublishedShapes) {
  for (const auto& [file, nodes, timers, subscriptions] : {std::tuple("autoware", 24U, 7U, 29U),
                                                           {"nobleo", 10, 10, 200},
                                                           {"nobleo.one-node", 1, 1, 200}}) {
    const System system = load_system(TACTUS_SOURCE_DIR "/examples/systems/"s + file + ".yaml");
    EXPECT_EQ(system.nodes.size(), nodes);
    EXPECT_EQ(count(system, CallbackKind::timer), timers);
    EXPECT_EQ(count(system, CallbackKind::subscription), subscriptions);
  }
}

TEST(SystemFile, TheNearestSettingWinsAndNamesResolveAsInRos) {
  const System system = read(R"(
defaults: {depth: 3, size: 1KiB}
nodes:
  - name: arm/joint
    copies: 2
    groups: {io: reentrant, slow: exclusive}
    callbacks:
      - {topic: in, reliability: best_effort, publish: [~/out, {topic: /all, depth: 5}], group: io}
      - {service: ~/home, size: 8, call: /log, copies: 2}
)");
  const NodeSpec& node = system.nodes.at(1);
  EXPECT_EQ(node.name, "/arm/joint_2");
  EXPECT_EQ(node.reentrant_groups, std::vector{"io"s});
  const CallbackSpec& callback = node.callbacks.at(0);
  EXPECT_EQ(callback.line, 8);
  EXPECT_EQ(callback.info.name, "/arm/in");
  EXPECT_EQ(callback.inputs.at(0).depth, 3U);
  EXPECT_FALSE(callback.inputs.at(0).reliable);
  EXPECT_EQ(callback.publish.at(0).topic, "/arm/joint_2/out");
  EXPECT_EQ(callback.publish.at(1).depth, 5U);
  EXPECT_EQ(callback.publish.at(1).size, 1024U);
  EXPECT_EQ(node.callbacks.at(2).reply.size, 8U);
  EXPECT_EQ(node.callbacks.at(2).call->topic, "/log");
}

TEST(SystemFile, TasksHaveTriggersAndLogicalTime) {
  const System system = load_system(TACTUS_SOURCE_DIR "/examples/systems/tasks.yaml");
  const CallbackSpec& fuse = system.nodes.at(1).callbacks.at(0);
  EXPECT_EQ(fuse.trigger, TaskTrigger::matching_stamps);
  EXPECT_EQ(fuse.tolerance, 10ms);
  const CallbackSpec& act = system.nodes.at(2).callbacks.at(1);
  EXPECT_EQ(act.trigger, TaskTrigger::period);
  EXPECT_EQ(act.let, LogicalTime::inputs_and_outputs);
  EXPECT_EQ(act.logical_deadline, 15ms);
}

TEST(SystemFile, LetIsSpeltLikeAnySwitch) {
  const auto let = [](const std::string& word) {
    const System system =
        read("nodes: [{name: a, callbacks: [{task: t, period: 1s, let: " + word + "}]}]");
    return system.nodes.at(0).callbacks.at(0).let;
  };
  for (const char* word : {"true", "Yes", "ON"})
    EXPECT_EQ(let(word), LogicalTime::inputs_and_outputs);
  for (const char* word : {"false", "no", "off"}) EXPECT_EQ(let(word), LogicalTime::none);
}

TEST(SystemFile, MistakesNameTheirLine) {
  const std::string node = "nodes:\n- name: a\n  callbacks:\n  - ";
  expect_refusals(
      read_system,
      {
          {"pools: {}", "1: key 'nodes' is missing; is this a schedule file?"},
          {"nodes: [{node_name: a, number: 0}]", "1: a system needs at least one node"},
          {node + "{timer: 1s}\nchains: {x: {path: [{group_id: g}]}}",
           "5: a path cannot have a 'group_id'"},
          {"nodes: []", "1: a system needs at least one node"},
          {"nodes:\n- name: a\n- name: /a", "3: node /a is given twice, first on line 2"},
          {node + "{work: 1ms}", "4: a callback needs a 'timer'"},
          {node + "{timer: 1s, topic: t}", "4: a callback cannot have both 'timer' and 'topic'"},
          {node + "{timer: 0s}", "4: a period must be at least 1us"},
          {node + "{timer: 1s, pubish: t}", "4: unknown key 'pubish'; the nearest is 'publish'"},
          {node + "{timer: 1s, reads: t}", "4: to read /t, node /a needs a callback"},
          {node + "{timer: 1s, let: true}", "4: 'let' is only for a task"},
          {node + "{topic: t, depth: 0}", "4: 'depth' must be from 1 to 100000"},
          {node + "{topic: t, size: 300MB}", "4: 'size' can be at most 256 MiB"},
          {node + "{topic: t, join: j}", "4: no other subscription of /a has 'join: j'"},
          {node + "{timer: 1s, publish: {topic: t, every: 0}}", "4: 'every' must be from 1 to"},
          {node + "{topic: {topic: t, every: 2}}",
           "4: 'every' is only for a topic under 'publish'"},
          {node + "{topic: t, join: j, publish: {topic: u, every: 2}}", "4: 'every' is only for"},
          {node + "{timer: 1s, call: {service: s, transport: 1ms}}", "4: 'transport' is only for"},
          {node + "{task: t, period: 1s, let: true, publish: {topic: u, transport: 1ms}}",
           "4: 'transport' is only for a topic under 'publish', and not with 'let: true'"},
          {"nodes: [{name: a, executor: e}]", "1: there is no executor 'e'; list it under"},
          {"executors: {e: {order: edf}}\nnodes: [{name: a}]", "1: 'order'"},
          {node + "{topic: t, group: g}", "4: node /a has no group 'g'"},
          {node + "{topic: a//b}", "4: topic: 'a//b' has an empty part"},
          {node + "{topic: 't '}", "4: topic: 't ' starts or ends with a space"},
          {node + "{timer: 1s, publish: t, size: 256MiB, copies: 17}", "4: all sizes together"},
          {node + "{topic: t, history: keep_all, copies: 1001}", "4: all depths together"},
          {node + "{task: t}", "4: a task needs 'inputs' or a 'period'"},
          {node + "{task: t, inputs: i, trigger: matching}", "4: key 'tolerance' is missing"},
          {node + "{task: t, period: 1s, let: true, logical_deadline: 2s}",
           "4: 'logical_deadline' must"},
          {node + "{timer: 1s}\nchains:\n  c:\n    path: [{node: b}]",
           "7: {node: b} matches no callback; the nearest are {node: /a, timer: 1s}"},
      });
}

TEST(SystemFile, CopiesCannotMultiplyPastTheLimits) {
  const std::string nodes = "nodes:\n- name: a\n  copies: 10000\n  callbacks:\n  - ";
  expect_refusals(
      read_system,
      {
          {"nodes:\n- {name: a, copies: 10001}", "2: 'copies' must be from 1 to 10000"},
          {nodes + "{topic: t, copies: 10000}", "5: a system can have at most 200000 nodes"},
          {nodes + "{topic: t, depth: 100000}", "5: all depths together can be at most"},
          {"nodes: [{name: a, callbacks: [{topic: t, publish: t, copies: 3000}]}]",
           "1: a system can have at most 4000000 connections"},
      });
}

TEST(SystemFile, IsWrittenAsItWasRead) {
  const std::string text = R"(version: 1
executors:
  default: {}
  "a b": {threads: 2, order: fifo}
nodes:
  - name: /a
    executor: "a b"
    groups: {r: reentrant, x: exclusive}
    callbacks:
      - {topic: /t, history: keep_all, group: x, join: j, primes: 7}
      - {topic: /u, depth: 1, group: r, join: j, publish: [{topic: /v, transport: 1ms}]}
  - name: /b
    callbacks:
      - {task: m, inputs: [/t, {topic: /u, depth: 2}], trigger: matching, tolerance: 5ms}
      - {task: n, inputs: [/t, /u], trigger: all, work: 1500us}
      - {task: p, period: 1s, let: true, logical_deadline: 9ms, reads: [/v]}
chains:
  c:
    from: start
    to: start
    path:
      - {node: /a}
)";
  EXPECT_EQ(system_text(read(text)), text);
}

TEST(TopologyFile, EveryKeyIsRead) {
  const System system = read(R"({"nodes": [{
    "node_name": "n", "node_namespace": "space", "number": 2, "executor_id": 7, "remark": "x",
    "servers": [{"service_name": "s", "srv_type": "stamped10b", "qos_depth": 4}],
    "clients": [{"service_name": "/s", "srv_type": "stamped10b", "period_ms": 0.29}],
    "subscribers": [{"topic_name": "/u", "msg_type": "stamped5mb", "msg_pass_by": "unique_ptr"}],
    "publishers": [
      {"topic_name": "t", "msg_type": "irobot_interfaces_plugin::stamped_vector", "msg_size": 77,
       "freq_hz": 3, "period_ms": 1, "msg_pass_by": "loaned_msg", "qos_history": "keep_all",
       "qos_depth": 2, "qos_reliability": "best_effort", "qos_durability": "transient_local",
       "qos_liveliness": "automatic", "qos_deadline": "default", "qos_lifespan": "default",
       "qos_liveliness_lease_duration": "default", "qos_avoid_ros_namespace_conventions": "true"},
      {"topic_name": "/u", "msg_type": "stamped5mb", "msg_size": 1, "period_ms": 10}]}]})");
  const NodeSpec& node = system.nodes.at(1);
  EXPECT_EQ(node.name, "/space_2/n_2");
  EXPECT_EQ(node.executor, 7);
  EXPECT_EQ(node.callbacks.at(0).info.period, 333'333us);
  const TopicEnd& vector = node.callbacks.at(0).publish.at(0);
  EXPECT_EQ(vector.topic, "/space_2/t");
  EXPECT_EQ(std::pair(vector.size, vector.depth), std::pair(77UL, 2UL));
  EXPECT_TRUE(vector.keep_all && !vector.reliable && vector.transient_local && !vector.by_unique);
  EXPECT_EQ(node.callbacks.at(1).publish.at(0).size, 5'120'000U);
  EXPECT_TRUE(node.callbacks.at(2).inputs.at(0).by_unique);
  EXPECT_EQ(node.callbacks.at(3).info.period, 290us);
  EXPECT_EQ(node.callbacks.at(3).call->topic, "/s");
  EXPECT_EQ(node.callbacks.at(4).reply.depth, 4U);
}

TEST(TopologyFile, MistakesNameTheirLine) {
  const auto with = [](const std::string& rest) {
    return "{\"nodes\": [{\"node_name\": \"n\", \"publishers\": [\n"
           "{\"topic_name\": \"t\", \"msg_type\": \"stamped10b\"" +
           rest + "}]}]}";
  };
  expect_refusals(
      read_system,
      {
          {with(""), "2: key 'freq_hz' or 'period_ms' is missing"},
          {with(R"(, "freq_hz": 0)"), "2: 'freq_hz' must give a period from 1us"},
          {with(R"(, "freq_hz": 2,5)"), "2: freq_hz: '2,5' has a comma"},
          {with(R"(, "qos_history": "all")"), "2: 'qos_history' cannot be 'all'"},
          {with(R"(, "qos_deadline": "1s")"), "2: 'qos_deadline' cannot be '1s'; use default"},
          {with(R"(, "freq_hz": 1}, {"topic_name": "t", "msg_type": "stamped1kb")"),
           "2: topic /t has the type stamped1kb here, but stamped10b on line 2"},
      });
}

TEST(Work, PrimesAreCountedAsInTheReferenceSystem) {
  EXPECT_EQ(remainders_for(4096), 1'082'172U);
  for (const auto& [limit, primes] :
       {std::pair(10U, 4U), {20, 8}, {30, 10}, {31, 11}, {4096, 564}}) {
    EXPECT_EQ(count_primes(limit, remainders_for(limit)), primes);
  }
  EXPECT_EQ(count_primes(30, 3 * remainders_for(30)), 30U);
  EXPECT_EQ(count_primes(31, remainders_for(31) - 1), 10U);
  EXPECT_EQ(Work({.work = 1ms, .primes = 4096}, 0.5).nominal(), 500us + 1'082'172ns);
}

}  // namespace
}  // namespace tactus::workload
