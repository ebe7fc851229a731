// Native nodes that have joined ROS 2, with its message types.

#include <std_msgs/msg/int64.hpp>
#include <std_msgs/msg/u_int8_multi_array.hpp>
#include <tactus/ros.hpp>

#include "hop.hpp"
#include "native_way.hpp"
#include "round_trip.hpp"

namespace {

struct RosWay : bench::NativeWay {
  using Number = std_msgs::msg::Int64;
  using Bytes = std_msgs::msg::UInt8MultiArray;
};

}  // namespace

int main(int argc, char** argv) {
  return bench::run_program(argc, argv, [](const bench::Options& options) {
    tactus::ros::init();
    const auto executor = bench::make_native_executor(options);
    bench::Scene<RosWay> scene(options, *executor);
    if (options.workload == "hop") return hop(scene);
    if (options.workload == "round-trip") return round_trip(scene);
    if (options.workload == "echo") return echo(scene);
    bench::refuse_workload(options);
  });
}
