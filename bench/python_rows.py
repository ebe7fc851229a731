"""The workloads and targets of tactus_rclpy."""

from collections.abc import Iterator

from plan import Contender, Figure, Row, Target

CPU_US = Figure("cpu_ns", "CPU µs per callback", 1000)
SINGLE, MULTI, EVENTS = (
    Contender(f"rclpy {name}", "bench-python", ["--executor", name.lower()])
    for name in ("Single", "Multi", "Events")
)
OUR_SINGLE, OUR_MULTI, OUR_EVENTS = (
    Contender(
        each.name.replace("rclpy", "tactus_rclpy"), each.program, [*each.arguments, "--tactus"]
    )
    for each in (SINGLE, MULTI, EVENTS)
)
BARE = Contender("bare loop", "bench-python", ["--executor", "bare"])
ALL = [EVENTS, SINGLE, MULTI, BARE, OUR_SINGLE, OUR_EVENTS, OUR_MULTI]


def python_rows() -> Iterator[Row]:
    def row(name: str, title: str, workload: str, factor: float, *more: Target) -> Row:
        targets = [Target(ours, CPU_US, factor, [EVENTS]) for ours in (OUR_SINGLE, OUR_EVENTS)]
        title = f"Python: {title}"
        return Row(
            f"python-{name}", title, workload.split(), 1, [CPU_US], ALL, [*targets, *more], 20
        )

    yield row("hop", "Hop", "hop", 1.0, Target(OUR_MULTI, CPU_US, 0.03, [MULTI]))
    yield row("hop-1000", "Hop beside 1,000 silent subscriptions", "hop --silent 1000", 1.0)
    yield row("service", "a service round trip, which is two callbacks", "service", 0.6)
    yield row("timer", "a 1 kHz timer", "timer", 0.8)
    for spin, title in (
        ("spin-once", "executor.spin_once()"),
        ("free-spin-once", "rclpy.spin_once"),
    ):
        yield Row(
            f"python-{spin}",
            f"Python: Hop in a loop of {title}",
            ["hop", "--spin", spin],
            0.5,
            [CPU_US],
            [SINGLE, MULTI, OUR_SINGLE, OUR_MULTI],
            turns=5,
        )
