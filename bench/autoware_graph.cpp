#include "autoware_graph.hpp"

namespace bench::autoware {
namespace {

// The front transformer beside the rear one, then fusion, ground filter and cluster detector.
double critical_work_us(const Options& options) {
  Samples times;
  for (int i = 0; i < 7; ++i) {
    const Duration before = cpu_time(CLOCK_THREAD_CPUTIME_ID);
    work(options);
    times.add(in_us(cpu_time(CLOCK_THREAD_CPUTIME_ID) - before));
  }
  return 4 * times.median();
}

}  // namespace

const std::vector<Stage>& stages() {
  using enum Kind;
  constexpr bool hot = true;
  static const std::vector<Stage> all{
      {"FrontLidarDriver", sensor, {}, 100ms, hot},
      {"RearLidarDriver", sensor, {}, 100ms, hot},
      {"PointCloudMap", sensor, {}, 120ms},
      {"Visualizer", sensor, {}, 60ms},
      {"Lanelet2Map", sensor, {}, 100ms},
      {"EuclideanClusterSettings", sensor, {}, 25ms},
      {"PointsTransformerFront", transform, {"FrontLidarDriver"}, {}, hot},
      {"PointsTransformerRear", transform, {"RearLidarDriver"}, {}, hot},
      {"VoxelGridDownsampler", transform, {"PointCloudFusion"}},
      {"PointCloudMapLoader", transform, {"PointCloudMap"}},
      {"RayGroundFilter", transform, {"PointCloudFusion"}, {}, hot},
      {"ObjectCollisionEstimator", transform, {"EuclideanClusterDetector"}, {}, hot},
      {"MPCController", transform, {"BehaviorPlanner"}},
      {"ParkingPlanner", transform, {"Lanelet2MapLoader"}},
      {"LanePlanner", transform, {"Lanelet2MapLoader"}},
      {"PointCloudFusion", fusion, {"PointsTransformerFront", "PointsTransformerRear"}, {}, hot},
      {"NDTLocalizer", fusion, {"VoxelGridDownsampler", "PointCloudMapLoader"}},
      {"VehicleInterface", fusion, {"MPCController", "BehaviorPlanner"}},
      {"Lanelet2GlobalPlanner", fusion, {"Visualizer", "NDTLocalizer"}},
      {"Lanelet2MapLoader", fusion, {"Lanelet2Map", "Lanelet2GlobalPlanner"}},
      {"BehaviorPlanner",
       cyclic,
       {"ObjectCollisionEstimator", "NDTLocalizer", "Lanelet2GlobalPlanner", "Lanelet2MapLoader",
        "ParkingPlanner", "LanePlanner"},
       100ms},
      {"EuclideanClusterDetector", transform, {"RayGroundFilter"}, {}, hot},
      {"EuclideanClusterDetector",
       transform,
       {"EuclideanClusterSettings"},
       {},
       !hot,
       "EuclideanIntersection"},
      {"VehicleDBWSystem", command, {"VehicleInterface"}},
      {"IntersectionOutput", command, {"EuclideanIntersection"}},
  };
  return all;
}

void work(const Options& options) {
  for (int round = 0; round < options.work_scale; ++round) {
    // Volatile, so that the optimiser neither drops the rounds nor merges them.
    const volatile std::uint64_t opaque_limit = options.primes;
    const std::uint64_t limit = opaque_limit;
    std::uint64_t primes = 0;
    for (std::uint64_t number = 2; number <= limit; ++number) {
      std::uint64_t divisor = 2;
      while (divisor < number && number % divisor != 0) ++divisor;
      if (divisor == number) ++primes;
    }
    [[maybe_unused]] const volatile std::uint64_t result = primes;
  }
}

Figures Results::figures(const Options& options, const Usage& usage) const {
  Figures all = usage.load();
  all["hot_drops"] = static_cast<double>(hot_path_drops);
  if (hot_path_us.count() > 0) {
    all["hot_mean_us"] = hot_path_us.mean();
    all["hot_p95_us"] = hot_path_us.percentile(95);
    all["hot_worst_us"] = hot_path_us.percentile(100);
  }
  if (planner_period_us.count() > 1) all["jitter_us"] = planner_period_us.deviation();
  if (options.primes > 0) all["critical_work_us"] = critical_work_us(options);
  return all;
}

}  // namespace bench::autoware
