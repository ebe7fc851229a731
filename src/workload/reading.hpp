#pragma once

// What the readers of system files and of topology files share.

#include <string>

#include "config_file/value.hpp"
#include "workload/system.hpp"

namespace tactus::workload {

inline constexpr std::size_t most_copies = 10'000;
inline constexpr std::size_t most_parts = 200'000;  ///< Nodes, callbacks and ends of topics.
inline constexpr std::size_t most_depth = 100'000;
inline constexpr std::uint64_t most_total_payload = std::uint64_t{4} << 30U;
inline constexpr std::size_t most_total_depth = 10'000'000;
inline constexpr std::size_t most_connections = 4'000'000;  ///< From a publisher to a subscription.
inline constexpr std::size_t most_message_bytes = std::size_t{256} << 20U;
inline constexpr std::size_t most_every = 1'000'000'000;
inline constexpr std::size_t most_name_bytes = 255;
inline constexpr Duration shortest_period = std::chrono::microseconds(1);

/// Counts what a file asks for as it is read, so that too much is refused before it is made.
class Budget {
public:
  void spend(const detail::Value& where, const CallbackSpec& callback);
  void spend(const detail::Value& where, std::size_t parts = 1);

private:
  std::size_t parts_ = 0;
  std::size_t depth_ = 0;
  std::uint64_t payload_ = 0;
};

/// The text of `value`, if it can name a node, topic, service or task.
const std::string& read_name(const detail::Value& value);
/// The full name, as in ROS: "/a" is full, "~/a" lies below `node`, and "a" beside it.
std::string full_name(const detail::Value& value, const std::string& node);

inline detail::Words system_keys() {
  return {"version", "defaults", "executors", "nodes", "chains"};
}

System read_system_file(const detail::Value& root);
System read_topology_file(const detail::Value& root);

}  // namespace tactus::workload
