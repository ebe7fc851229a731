"""What Python has to know of the threads on which callbacks run."""

import threading


def adopt_this_thread() -> None:
    """Has the threads that a callback starts be no daemons, as under rclpy's executors.

    A new thread inherits that flag, and Python counts threads that it did not start as daemons.
    """
    threading.current_thread()._daemonic = False  # type: ignore[attr-defined]
