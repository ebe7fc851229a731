# The Autoware reference system (ros-realtime/reference-system), in its order of creation.
# All timers start at one instant, except the planner's.
version: 1
defaults: {depth: 1, size: 4096}
nodes:
  # Sensors.
  - name: FrontLidarDriver
    callbacks:
      - {timer: 100ms, publish: [FrontLidarDriver]}
  - name: RearLidarDriver
    callbacks:
      - {timer: 100ms, publish: [RearLidarDriver]}
  - name: PointCloudMap
    callbacks:
      - {timer: 120ms, publish: [PointCloudMap]}
  - name: Visualizer
    callbacks:
      - {timer: 60ms, publish: [Visualizer]}
  - name: Lanelet2Map
    callbacks:
      - {timer: 100ms, publish: [Lanelet2Map]}
  - name: EuclideanClusterSettings
    callbacks:
      - {timer: 25ms, publish: [EuclideanClusterSettings]}

  # Transforms work once for each message.
  - name: PointsTransformerFront
    callbacks:
      - {topic: FrontLidarDriver, primes: 4096, publish: [PointsTransformerFront]}
  - name: PointsTransformerRear
    callbacks:
      - {topic: RearLidarDriver, primes: 4096, publish: [PointsTransformerRear]}
  - name: VoxelGridDownsampler
    callbacks:
      - {topic: PointCloudFusion, primes: 4096, publish: [VoxelGridDownsampler]}
  - name: PointCloudMapLoader
    callbacks:
      - {topic: PointCloudMap, primes: 4096, publish: [PointCloudMapLoader]}
  - name: RayGroundFilter
    callbacks:
      - {topic: PointCloudFusion, primes: 4096, publish: [RayGroundFilter]}
  - name: ObjectCollisionEstimator
    callbacks:
      - {topic: EuclideanClusterDetector, primes: 4096, publish: [ObjectCollisionEstimator]}
  - name: MPCController
    callbacks:
      - {topic: BehaviorPlanner, primes: 4096, publish: [MPCController]}
  - name: ParkingPlanner
    callbacks:
      - {topic: Lanelet2MapLoader, primes: 4096, publish: [ParkingPlanner]}
  - name: LanePlanner
    callbacks:
      - {topic: Lanelet2MapLoader, primes: 4096, publish: [LanePlanner]}

  # Fusions work when they have a message of each input.
  - name: PointCloudFusion
    callbacks:
      - {topic: PointsTransformerFront, join: both, primes: 4096, publish: [PointCloudFusion]}
      - {topic: PointsTransformerRear, join: both, primes: 4096, publish: [PointCloudFusion]}
  - name: NDTLocalizer
    callbacks:
      - {topic: VoxelGridDownsampler, join: both, primes: 4096, publish: [NDTLocalizer]}
      - {topic: PointCloudMapLoader, join: both, primes: 4096, publish: [NDTLocalizer]}
  - name: VehicleInterface
    callbacks:
      - {topic: MPCController, join: both, primes: 4096, publish: [VehicleInterface]}
      - {topic: BehaviorPlanner, join: both, primes: 4096, publish: [VehicleInterface]}
  - name: Lanelet2GlobalPlanner
    callbacks:
      - {topic: Visualizer, join: both, primes: 4096, publish: [Lanelet2GlobalPlanner]}
      - {topic: NDTLocalizer, join: both, primes: 4096, publish: [Lanelet2GlobalPlanner]}
  - name: Lanelet2MapLoader
    callbacks:
      - {topic: Lanelet2Map, join: both, primes: 4096, publish: [Lanelet2MapLoader]}
      - {topic: Lanelet2GlobalPlanner, join: both, primes: 4096, publish: [Lanelet2MapLoader]}

  # The planner works on its period, with what has arrived.
  - name: BehaviorPlanner
    callbacks:
      - {topic: ObjectCollisionEstimator}
      - {topic: NDTLocalizer}
      - {topic: Lanelet2GlobalPlanner}
      - {topic: Lanelet2MapLoader}
      - {topic: ParkingPlanner}
      - {topic: LanePlanner}
      - timer: 100ms
        offset: 50ms
        reads: [ObjectCollisionEstimator, NDTLocalizer, Lanelet2GlobalPlanner, Lanelet2MapLoader,
                ParkingPlanner, LanePlanner]
        primes: 4096
        publish: [BehaviorPlanner]

  # Two transforms in one group.
  - name: EuclideanClusterDetector
    callbacks:
      - {topic: RayGroundFilter, primes: 4096, publish: [EuclideanClusterDetector]}
      - {topic: EuclideanClusterSettings, primes: 4096, publish: [EuclideanIntersection]}

  # Commands.
  - name: VehicleDBWSystem
    callbacks:
      - {topic: VehicleInterface, depth: 10}
  - name: IntersectionOutput
    callbacks:
      - {topic: EuclideanIntersection, depth: 10}

chains:
  # From the start of the later LiDAR driver to the start of the estimator.
  hot_path:
    from: start
    to: start
    path:
      - [{node: /FrontLidarDriver}, {node: /RearLidarDriver}]
      - [{node: /PointsTransformerFront}, {node: /PointsTransformerRear}]
      - {node: /PointCloudFusion}
      - {node: /RayGroundFilter}
      - {node: /EuclideanClusterDetector, topic: /RayGroundFilter}
      - {node: /ObjectCollisionEstimator}
