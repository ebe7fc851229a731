"""Measures Tactus against the other ROS 2 executors, in interleaved runs.

The exit status is 1 if a run failed. A missed target is a result, not a failure.
"""

import argparse
import fnmatch
import os
import platform
import re
import shlex
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import tables
from plan import Row
from rows import TOPOLOGIES, all_rows
from runner import Runner

DEFAULT_ROUNDS = 3
DEFAULT_MINUTES = 12


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    add = parser.add_argument
    add("bin", type=Path, help=argparse.SUPPRESS)
    add("rows", nargs="*", metavar="ROW", help="only these rows; * is a wildcard")
    add(
        "--only",
        metavar="REGEX",
        default="",
        help="only these contenders, and the peers in their targets",
    )
    add(
        "--repeats",
        type=int,
        metavar="N",
        help=f"rounds (default: {DEFAULT_ROUNDS}, or what fits in {DEFAULT_MINUTES} minutes)",
    )
    add("--quick", action="store_true", help="one short round, of what the targets need")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    add("--list", action="store_true", help="print each run's command, and run nothing")
    add(
        "--topologies",
        type=Path,
        metavar="DIR",
        help="irobot_benchmark/topology of irobot-ros/ros2-performance",
    )
    arguments = parser.parse_intermixed_args()
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def select(rows: list[Row], patterns: list[str], only: str, quick: bool) -> list[Row]:
    names = [row.name for row in rows]
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise ValueError(f"no row matches '{pattern}'; the rows are {', '.join(names)}")
    chosen = {name for pattern in patterns or ["*"] for name in fnmatch.filter(names, pattern)}
    rows = [narrowed(row, only, quick) for row in rows if row.name in chosen]
    if not any(row.contenders for row in rows):
        raise ValueError("this choice leaves nothing to run")
    return [row for row in rows if row.contenders]


def narrowed(row: Row, only: str, quick: bool) -> Row:
    """Keeps the contenders that match, and the peers that their targets name."""
    targets = [target for target in row.targets if re.search(only, target.ours.name)]
    needed = [each for target in targets for each in (target.ours, *target.peers)]
    contenders = [
        each
        for each in row.contenders
        if each in needed or (not quick and re.search(only, each.name))
    ]
    row = replace(row, contenders=contenders, targets=targets)
    return replace(row, seconds=row.seconds / 2, turns=row.turns // 2) if quick else row


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0))
    return (
        f"{cores} cores of {model[1] if model else platform.machine()}, Linux {platform.release()}"
    )


def stolen_seconds() -> float:
    """For how long a virtual machine's host has kept its cores from running."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def measure(runner: Runner, rows: list[Row], arguments: argparse.Namespace) -> None:
    began, stolen_before = time.monotonic(), stolen_seconds()
    rounds = 0
    while rounds < (arguments.repeats or (1 if arguments.quick else DEFAULT_ROUNDS)):
        for row in rows:
            print(
                f"round {rounds + 1}, {time.monotonic() - began:.0f} s: {row.name}", file=sys.stderr
            )
            # Backwards every other round, so that a drift of the machine favours nobody.
            runner.run(row, row.contenders[:: -1 if rounds % 2 else 1])
        rounds += 1
        minutes = (time.monotonic() - began) / 60
        if arguments.repeats is None and minutes * (rounds + 1) / rounds > DEFAULT_MINUTES:
            break
    print(f"{machine()}. Rounds: {rounds}, in {minutes:.1f} minutes.")
    stolen = stolen_seconds() - stolen_before
    print(f"The host withheld {stolen:.0f} s of CPU time, which lengthens the tails of latencies.")
    print("Each figure is a median, ± half the range of its runs.")
    found = [tables.row_table(row, runner.results) for row in rows]
    for table in filter(None, [*found, tables.target_table(rows, runner.results)]):
        print(f"\n{table.render(arguments.markdown)}")
    if runner.notes:
        print("", *(f"- {note}" for note in sorted(runner.notes)), sep="\n")


def main() -> int:
    arguments = parse_arguments()
    folder = arguments.topologies
    try:
        rows = all_rows([folder / f"{name}.json" for name in TOPOLOGIES] if folder else [])
        rows = select(rows, arguments.rows, arguments.only, arguments.quick)
    except (OSError, ValueError, re.error) as error:
        print(f"./dev bench: {error}", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(arguments.bin, Path(scratch))
        if not folder and not arguments.rows:
            runner.notes.add(f"Left out {' and '.join(TOPOLOGIES)}: they need --topologies DIR.")
        if not arguments.list:
            measure(runner, rows, arguments)
            return int(runner.failed)
        for row in rows:
            for contender in row.contenders:
                settings, command = runner.command(replace(row, turns=0), contender)
                words = [*(f"{name}={value}" for name, value in settings.items()), *command]
                print(f"{row.name} | {contender.name} | {shlex.join(words)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
