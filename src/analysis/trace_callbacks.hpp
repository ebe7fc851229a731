#pragma once

#include <set>

#include "analysis/observation.hpp"
#include "workload/system.hpp"

namespace tactus::analysis {

/// The executors, nodes and callbacks of a trace as a system, in which nothing sends yet.
class TraceCallbacks {
public:
  /// Throws FileError if the trace has no call.
  explicit TraceCallbacks(const Observation& seen);

  /// The system lacks what never ran, and receivers of replies that pass nothing on.
  [[nodiscard]] bool has(Id id) const { return places_[id].node != none; }
  workload::CallbackSpec& spec(Id id) {
    return system.nodes[places_[id].node].callbacks[places_[id].callback];
  }
  /// A name for a topic of this callback alone.
  [[nodiscard]] std::string own_topic(Id id, const char* word) const;
  /// `wanted`, with a number if a node has that name.
  std::string free_node_name(const std::string& wanted);
  /// Of a timer that is to fall due at `release`.
  [[nodiscard]] Duration offset_of(Duration release, Duration period) const {
    return ((release - start_) % period + period) % period;
  }

  workload::System system;
  Ids ids;  ///< Those of the trace's callbacks that it has, in their order of creation.

private:
  struct Place {
    Id node = none;
    Id callback = 0;
  };

  void find_start();
  Id node_of(Id id);
  std::string group_of(Id id, Id node);
  void add_callback(Id id);
  void add_release(Id id, workload::CallbackSpec& made);

  const Observation& seen_;
  Duration start_{};
  std::vector<Place> places_;
  std::vector<Duration> join_work_;
  std::map<std::pair<recording::Index, std::string>, Id> nodes_;     // By process and name.
  std::map<std::string, int> node_names_;                            // How often each was wanted.
  std::map<Id, std::uint64_t> default_groups_;                       // By node.
  std::map<Id, std::map<std::uint64_t, std::size_t>> other_groups_;  // Their numbers in each node.
  std::set<std::string> services_;
};

}  // namespace tactus::analysis
