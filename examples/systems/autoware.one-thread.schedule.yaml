# For autoware.yaml on one thread: the hot path goes first, then the planner.
version: 1
pools:
  default: {order: priority}
callbacks:
  - {node: /BehaviorPlanner, timer: 100ms, priority: 40}
chains:
  hot_path:
    priority: 50
    path:
      - [{node: /FrontLidarDriver}, {node: /RearLidarDriver}]
      - [{node: /PointsTransformerFront}, {node: /PointsTransformerRear}]
      - {node: /PointCloudFusion}
      - {node: /RayGroundFilter}
      - {node: /EuclideanClusterDetector, topic: /RayGroundFilter}
      - {node: /ObjectCollisionEstimator}
