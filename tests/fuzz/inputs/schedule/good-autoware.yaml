callback_groups:
  - id: /arm/control@Subscription(/arm/joints)@Timer(1000000)
    affinity: [0, 1]
    policy: SCHED_FIFO
    priority: 50
  - {id: /log, affinity: ~, policy: SCHED_OTHER, nice: 5}
  - {id: /io, policy: SCHED_DEADLINE, runtime: 100000, deadline: 500000, period: 1000000}
