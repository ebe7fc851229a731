# Nobleo's test of an executor's own cost: 20 topics at 50 Hz with 10 subscriptions each, and
# callbacks that do nothing. This layout has ten nodes, with a timer each.
version: 1
defaults: {depth: 10, reliability: best_effort, durability: transient_local, size: 70}
nodes:
  - name: node
    copies: 10  # node_1 to node_10
    callbacks:
      - {timer: 20ms, publish: [~/a, ~/b]}
      - {topic: /node_1/a}
      - {topic: /node_1/b}
      - {topic: /node_2/a}
      - {topic: /node_2/b}
      - {topic: /node_3/a}
      - {topic: /node_3/b}
      - {topic: /node_4/a}
      - {topic: /node_4/b}
      - {topic: /node_5/a}
      - {topic: /node_5/b}
      - {topic: /node_6/a}
      - {topic: /node_6/b}
      - {topic: /node_7/a}
      - {topic: /node_7/b}
      - {topic: /node_8/a}
      - {topic: /node_8/b}
      - {topic: /node_9/a}
      - {topic: /node_9/b}
      - {topic: /node_10/a}
      - {topic: /node_10/b}
