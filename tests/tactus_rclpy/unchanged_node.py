"""Programs that know nothing of Tactus, for the tests that start processes.

Usage: unchanged_node.py PROGRAM [PRESET [SPIN]]. With OURS=1 they make the one-line change.
"""

import os
import signal
import sys
import threading
import time

import rclpy
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Int32

if os.environ.get("OURS"):
    from tactus_rclpy.executors import EventsExecutor, MultiThreadedExecutor, SingleThreadedExecutor
else:
    from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
    from rclpy.experimental import EventsExecutor


def say(*words):
    print(*words, flush=True)


def make_executor(preset):
    kinds = {"Single": SingleThreadedExecutor, "Events": EventsExecutor}
    return MultiThreadedExecutor(2) if preset == "Multi" else kinds[preset]()


def keep_busy(node):
    publisher = node.create_publisher(Int32, "busy", 1)
    node.create_subscription(Int32, "busy", lambda message: publisher.publish(message), 1)
    publisher.publish(Int32())


def until_a_signal(node, preset, spin, is_busy=False):
    executor = make_executor(preset)
    executor.add_node(node)
    if is_busy:
        keep_busy(node)
    executor.create_task(say, "ready")
    spins = {
        "spin": executor.spin,
        "free": lambda: rclpy.spin(node, executor),
        "future": lambda: executor.spin_until_future_complete(rclpy.Future()),
        "once": lambda: [executor.spin_once() for _ in iter(rclpy.ok, False)],
    }
    try:
        spins[spin]()
        say("returned")
    except (KeyboardInterrupt, ExternalShutdownException) as end:
        say(type(end).__name__)
    rclpy.try_shutdown()


def idle(node, *arguments):
    until_a_signal(node, *arguments)


def busy(node, *arguments):
    until_a_signal(node, *arguments, is_busy=True)


def blocked(node):
    executor, may_end = make_executor("Multi"), threading.Event()
    executor.create_task(lambda: (say("ready"), may_end.wait()))
    executor.spin()
    may_end.set()


def own_handler(node, preset):
    """Python alone handles Ctrl-C, and the executor spins on after it."""
    rclpy.uninstall_signal_handlers()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    executor = make_executor(preset)
    executor.add_node(node)
    executor.create_task(say, "ready")
    try:
        executor.spin()
    except KeyboardInterrupt:
        executor.spin_until_future_complete(executor.create_task(say, "spins again"))


def exits_while_spinning(node, preset):
    executor, calls = make_executor(preset), threading.Semaphore(0)
    executor.add_node(node)
    keep_busy(node)
    node.create_guard_condition(print)
    node.create_timer(0.001, lambda: (calls.release(), time.sleep(0.001)))
    threading.Thread(target=executor.spin, daemon=True).start()
    for _ in range(5):
        calls.acquire()


def exits_during_a_callback(node):
    executor = make_executor("Multi")
    executor.create_task(lambda: (time.sleep(0.2), say("has ended")))
    executor.spin_once()


def leaves_everything_to_python(node):
    global kept
    kept = make_executor("Single"), node, node.create_timer(1, lambda: None)


def modules(node):
    executors = [rclpy.get_global_executor(), *map(make_executor, ("Single", "Multi", "Events"))]
    say(*(type(executor).__module__ for executor in executors))


def talker(node):
    publisher = node.create_publisher(Int32, "numbers", 10)
    node.create_subscription(Int32, "enough", lambda _: sys.exit(), 1)
    node.create_timer(0.01, lambda: publisher.publish(Int32()))
    rclpy.spin(node)


def listener(node):
    """Tells the talker to stop after ten messages, and ends when a file says that it has.

    Fast DDS can hang if a peer leaves while a process ends its last node.
    """
    enough, heard = node.create_publisher(Int32, "enough", 1), []

    def on_number(_):
        heard.append(os.sched_getaffinity(0))
        if len(heard) >= 10:
            enough.publish(Int32())

    node.create_subscription(Int32, "numbers", on_number, 10)
    while not os.path.exists("talker_has_ended") or "talker" in node.get_node_names():
        rclpy.spin_once(node, timeout_sec=0.05)
    say("cpus", *sorted(heard[-1]))


if __name__ == "__main__":
    rclpy.init()
    globals()[sys.argv[1]](rclpy.create_node(sys.argv[1]), *sys.argv[2:])
