#pragma once

// A graph of callbacks, as a system file or a topology file describes it.
// All node, topic and service names are full ones, such as "/arm/joints".

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tactus/callback.hpp>
#include <tactus/schedule.hpp>
#include <vector>

namespace tactus::workload {

inline constexpr std::size_t keep_all_depth = 10'000;

/// One end of a topic.
struct TopicEnd {
  std::string topic{};
  std::size_t depth = 10;
  bool keep_all = false;
  bool reliable = true;
  bool transient_local = false;
  std::size_t size = 0;    ///< Of a publisher: payload bytes.
  bool by_unique = false;  ///< Passed as a unique pointer.
  std::size_t every = 1;   ///< Of a publisher: it sends in only one of so many calls.
  Duration transport{};    ///< Of a publisher in virtual time: how long its messages are under way.
};

enum class TaskTrigger { any, all, matching_stamps, period };
enum class LogicalTime { none, inputs, inputs_and_outputs };

/// One callback: what releases it, what it does, and what it sends at its end.
struct CallbackSpec {
  CallbackInfo info{};  ///< A timer, subscription, service or task.
  int line = 0;
  std::string group{};  ///< Empty: the node's default group, which is exclusive.
  Duration offset{};    ///< A timer's first call comes at `offset + period` after the start.
  /// A subscription's own topic, or a task's triggering inputs.
  std::vector<TopicEnd> inputs{};
  /// Topics whose newest unused message goes into the output. A timer or subscription gets them
  /// from the node's subscriptions to them, which store them; a task polls them.
  std::vector<TopicEnd> reads{};
  /// Subscriptions of a node with the same `join` store their message. The one that completes the
  /// set does its work and publishes, and the set is emptied.
  std::string join{};

  Duration work{};           ///< CPU time,
  std::uint64_t primes = 0;  ///< and a count of the primes up to this.
  std::vector<TopicEnd> publish{};
  std::optional<TopicEnd> call{};  ///< A service that it sends a request to, without waiting.
  TopicEnd reply{};                ///< Of a service: its QoS, and the size of its answer.

  TaskTrigger trigger = TaskTrigger::any;
  Duration tolerance{};  ///< For `matching_stamps`.
  LogicalTime let = LogicalTime::none;
  Duration logical_deadline = forever;  ///< When held outputs go out; `forever`: the period's end.
};

inline constexpr const char* default_executor = "default";

/// What an executor is like unless the command line says otherwise.
struct ExecutorSpec {
  std::string name{};
  std::size_t threads = 1;
  bool is_fifo = false;  ///< Or else its order is `round_robin`.
};

struct NodeSpec {
  std::string name{};
  int executor = 0;
  std::vector<std::string> reentrant_groups{};
  std::vector<CallbackSpec> callbacks{};
};

/// A chain to measure, by what its messages carry, so also across processes.
struct MeasuredChain {
  std::string name{};
  std::vector<std::vector<Selector>> path{};
  Duration deadline = forever;
  bool from_start = false;  ///< From the start of the first callback, not from its release.
  bool to_start = false;    ///< To the start of the last callback, not to its end.
  std::string known_as{};   ///< Its name in a schedule or trace, if the system has taken that.
};

struct System {
  std::string file{};
  std::vector<NodeSpec> nodes{};
  std::vector<MeasuredChain> chains{};
  std::map<int, ExecutorSpec> executors{};  ///< A topology file describes none.
};

}  // namespace tactus::workload
