# Tasks: a fusion that runs when its data is there, and a controller under logical execution time.
version: 1
nodes:
  - name: sensors
    callbacks:
      - {timer: 50ms, publish: [radar]}
      - {timer: 50ms, offset: 2ms, publish: [camera]}
      - {timer: 5ms, publish: [odometry]}
  - name: perception
    callbacks:
      - task: fuse
        inputs: [radar, camera]
        trigger: matching
        tolerance: 10ms
        reads: [{topic: odometry, depth: 1}]
        work: 3ms
        publish: [objects]
  - name: control
    callbacks:
      # Their outputs go out at fixed times, however long the work takes.
      - {task: plan, period: 50ms, let: true, reads: [objects], work: 4ms, publish: [plan]}
      - {task: act, period: 25ms, let: true, logical_deadline: 15ms, reads: [plan], work: 1ms,
         publish: [command]}
  - name: motor
    callbacks:
      - {topic: command}
chains:
  sensors_to_motor:
    deadline: 120ms
    path:
      - {node: /sensors, timer: 50ms}
      - {node: /perception, task: fuse}
      - {node: /control, task: plan}
      - {node: /control, task: act}
      - {node: /motor, topic: /command}
