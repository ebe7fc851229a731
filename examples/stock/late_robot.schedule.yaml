version: 1
pools:
  default: {order: priority}
chains:
  sensor_to_motor:
    priority: 50
    deadline: 20ms
    path:
      - {node: /lidar, timer: 100ms}
      - {node: /filter, topic: /points}
      - {node: /detector, topic: /obstacles}
      - {node: /planner, topic: /objects}
      - {node: /controller, topic: /plan}
      - {node: /motor, topic: /command}
