version: 1
pools:
  default: {order: edf}
callbacks:
  - {node: /hop, topic: /hop/ping, deadline: 1ms}
  - {node: /hop, topic: /hop/pong, deadline: 2ms}
