# For autoware.yaml on two cores or more. It needs no privileges.
version: 1
pools:
  # Two threads, so that the two LiDARs are transformed side by side.
  hot: {threads: 2, order: priority}
  planner: {threads: 1, precise_timers: true}
  # Any user may lower a thread's priority. These give way at once to the pools above.
  default: {threads: 2, order: priority, policy: idle}
callbacks:
  - {node: /BehaviorPlanner, pool: planner}
  # This shares a group with the hot path, which must not wait for a thread that gives way.
  - {node: /EuclideanClusterDetector, topic: /EuclideanClusterSettings, pool: hot}
chains:
  hot_path:
    pool: hot
    priority: 50
    path:
      - [{node: /FrontLidarDriver}, {node: /RearLidarDriver}]
      - [{node: /PointsTransformerFront}, {node: /PointsTransformerRear}]
      - {node: /PointCloudFusion}
      - {node: /RayGroundFilter}
      - {node: /EuclideanClusterDetector, topic: /RayGroundFilter}
      - {node: /ObjectCollisionEstimator}
