"""The workloads and their targets. To add one, write a function and list it in `all_rows`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import contenders as c
import topologies
from plan import Contender, Figure, Row, Target
from python_rows import python_rows

CPU_NS = Figure("cpu_ns", "CPU ns per callback")
CPU = Figure("cpu_percent", "CPU %")
MEMORY = Figure("resident_kb", "resident MB", 1024)
CALLS = Figure("per_second", "callbacks per s")
LATENESS = Figure("lateness_us", "median lateness, µs")
HOT_US = Figure("hot_mean_us", "hot path mean, µs")
HOT_MS = Figure("hot_mean_us", "hot path mean, ms", 1000)
HOT_WORST = Figure("hot_worst_us", "worst, ms", 1000)
DROPS = Figure("hot_drops", "hot-path drops")
TOPOLOGIES = ["sierra_nevada", "mont_blanc"]


def limits() -> Iterator[Row]:
    def limit(name: str, workload: str) -> Contender:
        return Contender(name, "bench-limits", [workload])

    contenders = [
        limit("sleep until a due time", "sleep"),
        limit("the same without timer slack", "sleep-without-slack"),
        limit("wake a sleeping thread", "wake"),
        limit("hand work over on one thread", "hand-over"),
    ]
    figures = [LATENESS, replace(CPU_NS, label="CPU ns each")]
    yield Row("limits", "The machine's limits, with no executor", [], 0.2, figures, contenders)


def hop() -> Iterator[Row]:
    native = [*c.NATIVE_ALONE, c.NATIVE_STATIC]
    drop_in = [*c.DROP_IN_ALONE, c.DROP_IN_STATIC]
    orders = [
        c.scheduled(c.NATIVE_SINGLE, order, c.SCHEDULES / f"{order}.yaml")
        for order in ("priority", "edf")
    ]
    yield Row(
        "hop",
        "Hop: one message passed back and forth between two subscriptions of a node",
        ["hop", "--warm-up", "0.05"],
        0.2,
        [CPU_NS],
        [*c.PEERS, c.BARE, *drop_in, c.DROP_IN_MULTI, *native, c.NATIVE_MULTI, *orders],
        [
            *(Target(ours, CPU_NS, 0.20, [c.EVENTS]) for ours in native),
            *(Target(ours, CPU_NS, 0.90, [c.EVENTS]) for ours in drop_in),
            *(Target(ours, CPU_NS, 1.3, [c.NATIVE_EVENTS]) for ours in orders),
        ],
        turns=20,
    )
    for count, peers in ((1000, c.PEERS), (10000, [])):
        silent = {
            each.name: each.variant("beside them", "--silent", str(count))
            for each in [*peers, *c.OURS]
        }
        yield Row(
            f"hop-{count}",
            f"Hop beside {count:,} silent subscriptions",
            ["hop", "--warm-up", "0.1"],
            0.2,
            [CPU_NS],
            [
                *(silent[peer.name] for peer in peers),
                *(each for ours in c.OURS for each in (ours, silent[ours.name])),
            ],
            [Target(silent[ours.name], CPU_NS, 1.05, [ours]) for ours in c.OURS],
            turns=20,
        )
    yield Row(
        "hop-dds",
        "Hop through DDS",
        ["hop", "--dds", "--warm-up", "0.05"],
        0.2,
        [CPU_NS],
        [*c.PEERS, c.BARE, *c.DROP_IN],
        [Target(ours, CPU_NS, 1.0, [c.EVENTS]) for ours in c.DROP_IN_ALONE],
        turns=20,
    )


def observed() -> Iterator[Row]:
    elapsed = Figure("elapsed_ns", "ns per callback")
    watch = {"TACTUS_STATISTICS": "1", "TACTUS_TRACE": "{scratch}/trace-%p.json"}
    pairs = [
        (plain, plain.variant("statistics and trace", **watch))
        for plain in (c.NATIVE_EVENTS, c.DROP_IN_EVENTS)
    ]
    yield Row(
        "hop-observed",
        "Hop in bursts of 2,000, with statistics and a trace",
        ["hop-bursts", "--warm-up", "0.1"],
        0.4,
        [elapsed, replace(CPU_NS, label="CPU ns, the trace's writer included")],
        [contender for pair in pairs for contender in pair],
        [Target(watched, elapsed, 1, [plain], margin=60) for plain, watched in pairs],
        turns=10,
    )


def independent() -> Iterator[Row]:
    def row(
        name: str, title: str, work: list[str], contenders: list[Contender], *targets: Target
    ) -> Row:
        figures = [
            CALLS,
            Figure("shared_locks", "shared locks per call"),
            Figure("local_locks", "worker's own"),
            Figure("least_share", "slowest node / fastest"),
        ]
        workload = ["independent", *work, "--warm-up", "0.05"]
        return Row(name, title, workload, 0.25, figures, contenders, targets, turns=10)

    def gains(ours: Contender, factor: float, peer: Contender) -> Target:
        return Target(ours, CALLS, factor, [peer], at_least=True)

    native = [c.NATIVE_SINGLE, c.NATIVE_MULTI]
    more = [c.NATIVE_MULTI.variant(f"{n} threads", "--threads", str(n)) for n in (4, 8)]
    usual = [c.EVENTS, c.MULTI, c.CBG_2, c.DROP_IN_SINGLE, c.DROP_IN_MULTI, *native]
    yield row(
        "independent",
        "Eight nodes that each publish to themselves, with no work",
        [],
        [*usual, c.BARE, c.DROP_IN_EVENTS, *more],
        gains(c.NATIVE_MULTI, 1.5, c.NATIVE_SINGLE),
        *(gains(ours, 0.9, c.NATIVE_SINGLE) for ours in more),
        *(gains(ours, 1.1, c.EVENTS) for ours in c.DROP_IN_ALONE),
        gains(c.DROP_IN_MULTI, 1.5, c.CBG_2),
    )
    yield row(
        "independent-2us",
        "The same with 2 µs of work",
        ["--work", "2"],
        [*native, *more],
        gains(c.NATIVE_MULTI, 1.8, c.NATIVE_SINGLE),
    )
    yield row(
        "independent-20us",
        "The same with 20 µs of work",
        ["--work", "20"],
        usual,
        gains(c.DROP_IN_MULTI, 1.85, c.DROP_IN_SINGLE),
        gains(c.NATIVE_MULTI, 1.85, c.NATIVE_SINGLE),
    )
    for name, title, work in (
        ("reentrant", "Eight such nodes with reentrant groups", ["--reentrant"]),
        ("rings", "Eight rings of four nodes", ["--ring", "4"]),
    ):
        yield row(f"independent-{name}", f"{title}, with no work", work, usual)


def new_executors() -> Iterator[Row]:
    times = [Figure("wall_ns", "wall µs per call", 1000), Figure("cpu_ns", "CPU µs", 1000)]
    for name, call, factor in (
        ("spin-some", "spin_some(node)", 0.5),
        ("spin-until", "spin_until_future_complete(node, reply)", 0.9),
    ):
        for count in (0, 20, 1000):
            yield Row(
                f"{name}-{count}",
                f"{call} in a loop, beside {count:,} silent subscriptions",
                [name, "--dds", "--silent", str(count), "--warm-up", "0.1"],
                0.2 if count < 1000 else 0.8,
                times,
                [c.SINGLE, c.EVENTS, c.DROP_IN_SINGLE],
                [Target(c.DROP_IN_SINGLE, time, factor, [c.SINGLE]) for time in times],
                turns=10,
            )


def one_shot() -> Iterator[Row]:
    cpu = Figure("cpu_ns", "CPU µs per timer", 1000)
    yield Row(
        "one-shot",
        "A new one-shot timer beside 1,000 silent subscriptions",
        ["one-shot", "--dds", "--silent", "1000", "--warm-up", "0.1"],
        0.4,
        [cpu],
        [c.EVENTS, c.SINGLE, *c.DROP_IN, c.NATIVE_SINGLE],
        [Target(ours, cpu, 0.6, [c.EVENTS]) for ours in c.DROP_IN],
        turns=10,
    )


def timer() -> Iterator[Row]:
    precise = [
        c.scheduled(ours, "precise", c.SCHEDULES / "precise.yaml")
        for ours in (c.DROP_IN_SINGLE, c.NATIVE_SINGLE)
    ]
    yield Row(
        "timer",
        "A 1 kHz timer",
        ["timer", "--warm-up", "0.1"],
        0.3,
        [LATENESS, CPU],
        [*c.PEERS, *c.OURS, *precise],
        [
            *(Target(ours, LATENESS, 0.55, [c.EVENTS]) for ours in c.OURS),
            *(Target(ours, LATENESS, 1 / 20, [c.EVENTS]) for ours in precise),
        ],
        turns=10,
    )


def nobleo() -> Iterator[Row]:
    figures = [CPU, MEMORY, CALLS]
    # The drop-in polls once a second, and at once after a longer stop. So a turn of this length has
    # one poll, as that much of an unbroken run does.
    turn = 0.98
    for name, nodes, layout in (("nobleo", 10, "10 nodes"), ("nobleo-one-node", 1, "one node")):
        yield Row(
            name,
            f"Nobleo's test, {layout}",
            ["nobleo", "--nodes", str(nodes), "--warm-up", "0.1"],
            2 * turn,
            figures,
            [*c.PEERS, c.BARE, *c.OURS],
            [
                *(Target(ours, CPU, 0.20, [c.EVENTS]) for ours in c.NATIVE_ALONE),
                *(Target(ours, CPU, 0.95, [c.EVENTS]) for ours in c.DROP_IN_ALONE),
                Target(c.DROP_IN_MULTI, CPU, 0.9, [c.CBG_2]),
                Target(c.DROP_IN_SINGLE, MEMORY, 1.02, [c.SINGLE]),
            ],
            turns=2,
        )
    yield Row(
        "nobleo-dds",
        "Nobleo's test, 10 nodes, through DDS",
        ["nobleo", "--dds", "--warm-up", "0.1"],
        2 * turn,
        figures,
        [*c.PEERS, c.BARE, *c.DROP_IN],
        [Target(ours, CPU, 1.0, [c.EVENTS]) for ours in c.DROP_IN_ALONE],
        turns=2,
    )


def under_exec() -> Iterator[Row]:
    single, multi = (c.DROP_IN_SINGLE, c.EXEC_SINGLE), (c.DROP_IN_MULTI, c.EXEC_MULTI)
    for name, title, workload, pairs in (
        ("hop", "Hop", ["hop"], [single, multi]),
        ("hop-dds", "Hop through DDS", ["hop", "--dds"], [single, multi]),
        ("spin-some", "spin_some(node)", ["spin-some", "--dds", "--silent", "20"], [single]),
        ("spin-until", "spin_until_future_complete", ["spin-until", "--dds"], [single]),
    ):
        yield Row(
            f"exec-{name}",
            f"{title}: a stock program under tactus exec, beside the one-line change",
            [*workload, "--warm-up", "0.05"],
            0.2,
            [replace(CPU_NS, label="CPU ns per call")],
            [contender for pair in pairs for contender in pair],
            [Target(taken_over, CPU_NS, 1.05, [drop_in]) for drop_in, taken_over in pairs],
            turns=20,
        )


def as_tasks(contender: Contender) -> Contender:
    return contender.variant("tasks", "--tasks")


def fusion() -> Iterator[Row]:
    thread = Figure("thread_cpu_percent", "CPU % of the executor's thread")
    tasks = [as_tasks(c.DROP_IN_EVENTS), as_tasks(c.NATIVE_EVENTS)]
    yield Row(
        "fusion",
        "Fusion of a 20 Hz trigger with two 1 kHz inputs",
        ["fusion", "--warm-up", "0.1"],
        0.6,
        [thread, replace(CALLS, label="fusions per s")],
        [c.EVENTS, *tasks],
        [Target(ours, thread, 0.1, [c.EVENTS]) for ours in tasks],
    )


def autoware_idle() -> Iterator[Row]:
    tasks = as_tasks(c.DROP_IN_MULTI)
    yield Row(
        "autoware-idle",
        "Autoware with no work",
        ["autoware"],
        1.2,
        [HOT_US, CPU],
        [*c.PEERS, *c.OURS, tasks],
        [
            *(Target(ours, HOT_US, 0.25, [c.EVENTS]) for ours in c.NATIVE_ALONE),
            Target(c.NATIVE_MULTI, CPU, 1 / 33, [c.MULTI]),
            Target(tasks, HOT_US, 1 / 7, [c.MULTI]),
            Target(tasks, CPU, 1 / 20, [c.MULTI]),
        ],
    )
    yield Row(
        "autoware-flat-out",
        "Autoware with no work and periods of zero",
        ["autoware", "--flat-out", "--warm-up", "0.1"],
        0.3,
        [replace(CALLS, label="hot-path passes per s")],
        [c.SINGLE, c.MULTI, c.CBG_2, c.DROP_IN_SINGLE, c.NATIVE_SINGLE],
    )


def autoware_at_work() -> Iterator[Row]:
    def with_schedule(file: str, *presets: Contender) -> list[Contender]:
        return [c.scheduled(ours, "schedule", c.SYSTEMS / file) for ours in presets]

    p95 = Figure("hot_p95_us", "95th percentile, ms", 1000)
    jitter = Figure("jitter_us", "planner jitter, µs")
    work = Figure("critical_work_us", "work on the critical path, ms", 1000)
    two_cores = with_schedule("autoware.schedule.yaml", c.DROP_IN_MULTI, c.NATIVE_MULTI)
    yield Row(
        "autoware",
        "Autoware, work limit 4096",
        ["autoware", "--primes", "4096"],
        2.0,
        [HOT_MS, p95, HOT_WORST, work, jitter],
        [*c.PEERS, c.PRIORITIZED, c.DROP_IN_MULTI, c.NATIVE_MULTI, *two_cores],
        [
            *(Target(ours, p95, 1.15, [ours], peer_figure=work) for ours in two_cores),
            *(Target(ours, jitter, 1 / 26, [c.MULTI]) for ours in two_cores),
        ],
    )
    yield Row(
        "autoware-8192",
        "Autoware, work limit 8192",
        ["autoware", "--primes", "8192", "--warm-up", "0.4"],
        1.0,
        [HOT_MS, HOT_WORST, DROPS],
        [c.EVENTS, c.SINGLE, c.MULTI, c.CBG_2, c.DROP_IN_MULTI, *two_cores],
    )
    one_thread = with_schedule(
        "autoware.one-thread.schedule.yaml", c.DROP_IN_SINGLE, c.NATIVE_SINGLE
    )
    yield Row(
        "autoware-overloaded",
        "Autoware at four times the work, on one thread",
        ["autoware", "--primes", "4096", "--work-scale", "4", "--warm-up", "0.6"],
        1.5,
        [HOT_MS, HOT_WORST, DROPS],
        [*c.ONE_THREAD_PEERS, *one_thread],
        [
            *(Target(ours, HOT_MS, 1 / 6, c.ONE_THREAD_PEERS) for ours in one_thread),
            *(Target(ours, DROPS) for ours in one_thread),
        ],
    )


def on_ros() -> Iterator[Row]:
    pairs = [(c.NATIVE_SINGLE, c.ON_ROS_SINGLE), (c.NATIVE_EVENTS, c.ON_ROS_EVENTS)]
    yield Row(
        "hop-ros",
        "Hop on the ROS graph, with nobody else subscribed",
        ["hop", "--warm-up", "0.05"],
        0.2,
        [CPU_NS],
        [contender for pair in pairs for contender in pair],
        [Target(joined, CPU_NS, 1.3, [alone]) for alone, joined in pairs],
        turns=20,
    )
    median = Figure("round_trip_us", "median, µs")
    roomy = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(c.SCHEDULES.with_name("large-messages.xml"))}
    for name, what, size, seconds, settings in (
        ("64b", "64 B", 64, 0.4, {}),
        ("1mb", "1 MB", 1_000_000, 2.0, {}),
        ("1mb-roomy", "1 MB, with large-messages.xml,", 1_000_000, 1.0, roomy),
    ):
        peer, ours = (replace(each, environment=settings) for each in (c.EVENTS, c.ON_ROS_EVENTS))
        yield Row(
            f"round-trip-{name}",
            f"A round trip of {what} between two processes",
            ["round-trip", "--dds", "--bytes", str(size), "--warm-up", "0.1"],
            seconds,
            [median, Figure("round_trip_mean_us", "mean, µs")],
            [peer, ours],
            [Target(ours, median, 1.0, [peer])],
            turns=10,
        )


def topology(file: Path) -> Row:
    peak = Figure("max_rss_kb", "peak resident MB", 1024)
    arguments = ["run", str(file), "--duration", "{seconds}s", "--json"]
    program = Contender("tactus run", "tactus", arguments, standalone=True)
    return Row(
        file.stem,
        f"iRobot's topology {file.stem}",
        ["topology", "--warm-up", "0.1", *topologies.options_for(file)],
        0.5,
        [CPU, Figure("latency_us", "mean latency, µs"), MEMORY, peak],
        [c.EVENTS, c.STATIC, c.DROP_IN_SINGLE, c.NATIVE_SINGLE, program],
        [Target(program, peak, margin=10)] if file.stem == "sierra_nevada" else [],
    )


def all_rows(topology_files: list[Path]) -> list[Row]:
    sets = [
        limits,
        hop,
        observed,
        independent,
        new_executors,
        one_shot,
        timer,
        nobleo,
        under_exec,
        fusion,
        autoware_idle,
        autoware_at_work,
        on_ros,
        python_rows,
    ]
    return [row for rows in sets for row in rows()] + [topology(file) for file in topology_files]
