#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <set>
#include <sstream>
#include <std_msgs/msg/string.hpp>
#include <tactus/node.hpp>

#include "native/context.hpp"
#include "os/clock.hpp"
#include "os/log.hpp"

namespace tactus::workload_ros {

/// How the processes of one run find that all are there. Its endpoints are the last that each
/// makes, and DDS announces endpoints in order, so whoever has met these has met the others.
class StartBarrier {
public:
  /// It keeps answering, for processes that are started again.
  explicit StartBarrier(const std::set<std::string>& own_nodes) {
    out_->publish(Names().set__data(fmt::to_string(fmt::join(own_nodes, " "))));
  }

  /// Returns when all of `absent` have answered, on shutdown, or in the end with a warning.
  void await(std::set<std::string> absent) {
    using namespace std::chrono_literals;
    const TimePoint limit = detail::os::now() + 10s;
    std::set<std::string> processes;
    do {
      for (const Names& answer : in_->take()) {
        processes.insert(answer.data);
        std::istringstream names(answer.data);
        for (std::string name; names >> name;) absent.erase(name);
      }
      if (absent.empty() && out_->get_subscription_count() >= processes.size()) return;
    } while (detail::os::now() < limit && detail::sleep_until(detail::os::now() + 2ms));
    if (absent.empty() || !ok()) return;
    detail::os::warn(fmt::format("starting without {}, which no other 'tactus run --ros' runs",
                                 fmt::join(absent, ", ")));
  }

private:
  using Names = std_msgs::msg::String;
  static constexpr const char* topic = "/tactus/roll_call";
  static constexpr std::size_t most_processes = 256;

  Node node_{fmt::format("tactus_run_{}", getpid())};
  const PollingSubscription<Names>::SharedPtr in_ =
      node_.create_polling_subscription<Names>(topic, QoS(most_processes).transient_local());
  const Publisher<Names>::SharedPtr out_ =
      node_.create_publisher<Names>(topic, QoS(1).transient_local());
};

}  // namespace tactus::workload_ros
