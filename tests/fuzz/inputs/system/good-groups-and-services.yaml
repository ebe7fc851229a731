version: 1
defaults: {depth: 5, size: 1.5kB}
nodes:
  - name: arm/joint
    copies: 2
    groups: {io: reentrant}
    callbacks:
      - &tick {timer: 10ms, work: 0.25ms, publish: [~/state, {topic: /all, depth: 2}], call: /log}
      - {<<: *tick, timer: 25ms, offset: 250us, group: io, primes: 30}
  - name: logger
    callbacks:
      - {service: log, size: 8}
      - {topic: all, copies: 2, pass_by: unique_ptr, durability: transient_local}
      - {task: both, inputs: [arm/joint_1/state, arm/joint_2/state], trigger: all}
