# For autoware.yaml on two cores or more.
version: 1
# Without the right to real-time policies it still runs, but the OS may then leave the hot path
# waiting for a core.
warn_on_refusal: true
pools:
  # Two threads, so that the two LiDARs are transformed side by side.
  hot: {threads: 2, order: priority, policy: fifo, os_priority: 10}
  planner: {threads: 1, precise_timers: true, policy: fifo, os_priority: 20}
  # Any user may lower a thread's priority, so these give way even without that right.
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
