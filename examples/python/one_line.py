"""An ordinary rclpy node on Tactus, with a priority for its subscription."""

import rclpy
from std_msgs.msg import Int32

from tactus_rclpy.executors import MultiThreadedExecutor  # was rclpy.executors

rclpy.init()
node = rclpy.create_node("counter")
publisher = node.create_publisher(Int32, "count", 10)
count = 0
has_counted = rclpy.Future()


def tick() -> None:
    global count
    count += 1
    publisher.publish(Int32(data=count))


def hear(message: Int32) -> None:
    print("heard", message.data)
    if message.data == 3:
        has_counted.set_result(None)


node.create_timer(0.01, tick)
node.create_subscription(Int32, "count", hear, 10)

executor = MultiThreadedExecutor()
executor.set_schedule(
    {
        "pools": {"default": {"order": "priority"}},
        "callbacks": [{"node": "/counter", "topic": "/count", "priority": 50}],
    }
)
executor.enable_statistics()
rclpy.spin_until_future_complete(node, has_counted, executor)
print(executor.statistics())
rclpy.shutdown()
