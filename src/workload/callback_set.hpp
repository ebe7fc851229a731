#pragma once

#include <deque>
#include <map>
#include <string>

#include "workload/synthetic_callback.hpp"

namespace tactus::workload {

struct CallbackSetOptions {
  double work_scale = 1;
  /// Patterns for the nodes that this process runs. Empty: all.
  std::vector<std::string> nodes{};
};

/// A SyntheticCallback for each callback that this process runs, and what they have measured.
/// Whoever wires them to nodes, of whatever API, gets the same behaviour and the same results.
class CallbackSet {
public:
  struct Node {
    explicit Node(const NodeSpec& its_spec) : spec(its_spec) {}
    const NodeSpec& spec;
    std::vector<SyntheticCallback> callbacks;  ///< In the order of `spec.callbacks`.
    detail::os::Mutex mutex;
    std::map<std::string, Join> joins;
  };

  /// `system` and `timebase` must outlive the set. Throws FileError, or std::invalid_argument for
  /// a pattern that picks no node.
  CallbackSet(const System& system, Timebase& timebase, const CallbackSetOptions& options = {});

  /// Call before any callback. Timers count from `start`, and do nothing after `duration`.
  void begin(TimePoint start, Duration duration = forever);
  /// Call when no callback runs. Leaves the time and the use of CPU and memory to the caller.
  [[nodiscard]] Results results();

  std::deque<Node> nodes;

private:
  std::deque<ChainMeter> chains_;
};

}  // namespace tactus::workload
