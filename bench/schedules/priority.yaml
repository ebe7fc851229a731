version: 1
pools:
  default: {order: priority}
callbacks:
  - {node: /hop, topic: /hop/ping, priority: 20}
  - {node: /hop, topic: /hop/pong, priority: 10}
