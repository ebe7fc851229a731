# Nobleo's test of an executor's own cost: 20 topics at 50 Hz with 10 subscriptions each, and
# callbacks that do nothing. This layout has one node, with one timer.
version: 1
defaults: {depth: 10, reliability: best_effort, durability: transient_local, size: 70}
nodes:
  - name: node
    callbacks:
      - timer: 20ms
        publish: [t1, t2, t3, t4, t5, t6, t7, t8, t9, t10,
                  t11, t12, t13, t14, t15, t16, t17, t18, t19, t20]
      - {topic: t1, copies: 10}
      - {topic: t2, copies: 10}
      - {topic: t3, copies: 10}
      - {topic: t4, copies: 10}
      - {topic: t5, copies: 10}
      - {topic: t6, copies: 10}
      - {topic: t7, copies: 10}
      - {topic: t8, copies: 10}
      - {topic: t9, copies: 10}
      - {topic: t10, copies: 10}
      - {topic: t11, copies: 10}
      - {topic: t12, copies: 10}
      - {topic: t13, copies: 10}
      - {topic: t14, copies: 10}
      - {topic: t15, copies: 10}
      - {topic: t16, copies: 10}
      - {topic: t17, copies: 10}
      - {topic: t18, copies: 10}
      - {topic: t19, copies: 10}
      - {topic: t20, copies: 10}
