version: 1
lock_memory: true
warn_on_refusal: true
pools:
  control: {threads: 2, order: edf, policy: fifo, os_priority: 80, cpus: [1, 900], precise_timers: true}
  default: {order: priority, policy: other, nice: -3, thread_per_group: true, busy_wait: 50us}
  "null": {policy: deadline, runtime: 1ms, deadline: 2ms, period: 3ms, prefault_stack: 4096, thread_name: "a: b"}
callbacks:
  - {node: /planner, timer: 100ms, deadline: 20ms, pool: control}
  - {node: /map_*, priority: 1, whole_group: true}
  - {node: "*", timer: "*"}
  - {node: /a, service: /s}
  - {node: /a, task: t, period: 1500us}
  - {group_id: "/a@Timer(5)", pool: "null"}
chains:
  hot_path:
    priority: 50
    deadline: 60ms
    pool: default
    path:
      - - {node: /front}
        - {node: /rear}
      - {node: /filter, topic: /points}
