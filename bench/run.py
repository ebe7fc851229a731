"""Measures Tactus against the other ROS 2 executors, in interleaved runs.

The exit status is 1 if a run failed. A missed target is a result, not a failure.
"""

import argparse
import fnmatch
import json
import os
import platform
import re
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import tables
from contenders import NEEDS
from plan import Contender, Results, Row
from rows import TOPOLOGIES, all_rows

NOT_POSSIBLE_HERE = 77
LONGEST_SET_UP = 60
DEFAULT_ROUNDS = 3
DEFAULT_MINUTES = 12


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    add = parser.add_argument
    add("bin", type=Path, help=argparse.SUPPRESS)
    add("rows", nargs="*", metavar="ROW", help="only these rows; * is a wildcard")
    add("--only", metavar="REGEX", default="", help="only the contenders whose names match")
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
    """The chosen rows, and of the others the contenders that their targets compare with."""
    names = [row.name for row in rows]
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise ValueError(f"no row matches '{pattern}'; the rows are {', '.join(names)}")
    chosen = {name for pattern in patterns or ["*"] for name in fnmatch.filter(names, pattern)}
    rows = [row if row.name in chosen else replace(row, targets=[]) for row in rows]
    rows = [
        replace(row, targets=[each for each in row.targets if re.search(only, each.ours.name)])
        for row in rows
    ]
    needed = {(row.name, each.ours.name) for row in rows for each in row.targets} | {
        (target.peer_row or row.name, peer.name)
        for row in rows
        for target in row.targets
        for peer in target.peers
    }

    def is_wanted(row: Row, name: str) -> bool:
        asked_for = row.name in chosen and not quick and re.search(only, name) is not None
        return asked_for or (row.name, name) in needed

    rows = [
        replace(row, contenders=[each for each in row.contenders if is_wanted(row, each.name)])
        for row in rows
    ]
    if quick:
        rows = [replace(row, seconds=row.seconds / 2, runs_per_round=1) for row in rows]
    if not any(row.contenders for row in rows):
        raise ValueError("this choice leaves nothing to run")
    return rows


@dataclass
class Runner:
    bin: Path
    scratch: str
    results: Results = field(default_factory=dict)
    notes: set[str] = field(default_factory=set)
    failed: bool = False

    def command(self, row: Row, contender: Contender) -> tuple[dict[str, str], list[str]]:
        def filled(text: str) -> str:
            return text.replace("{seconds}", f"{row.seconds:g}").replace("{scratch}", self.scratch)

        workload = [] if contender.standalone else [*row.workload, "--seconds", "{seconds}"]
        words = [str(self.bin / contender.program), *workload, *contender.arguments]
        settings = {name: filled(value) for name, value in contender.environment.items()}
        return settings, [filled(word) for word in words]

    def run(self, row: Row, contender: Contender) -> None:
        if not (self.bin / contender.program).exists():
            reason = (
                f"it needs {NEEDS[contender.program]}"
                if contender.program in NEEDS
                else "it is not built"
            )
            self.notes.add(f"Left out all runs of {contender.program}: {reason}.")
            return
        settings, command = self.command(row, contender)
        inherited = {name: value for name, value in os.environ.items() if "TACTUS_" not in name}
        try:
            done = subprocess.run(
                command,
                env=inherited | settings,
                capture_output=True,
                text=True,
                timeout=row.seconds + LONGEST_SET_UP,
            )
            if done.returncode == NOT_POSSIBLE_HERE:
                self.notes.add(f"Left out {contender.name} in {row.name}: {done.stderr.strip()}.")
                return
            if done.returncode != 0:
                raise ValueError(f"exit status {done.returncode}: {done.stderr.strip()[-300:]}")
            figures, _ = json.JSONDecoder().raw_decode(done.stdout, done.stdout.index("{"))
            self.results.setdefault((row.name, contender.name), []).append(figures)
        except (subprocess.TimeoutExpired, ValueError) as error:
            self.notes.add(f"FAILED: {contender.name} in {row.name}: {error}")
            self.failed = True

    def run_round(self, rows: list[Row], number: int) -> None:
        for row in rows:
            began = time.monotonic()
            for repeat in range(row.runs_per_round):
                # Backwards every other time, so that a drift of the machine favours nobody.
                for contender in row.contenders[:: -1 if (number + repeat) % 2 else 1]:
                    self.run(row, contender)
            if row.contenders:
                print(
                    f"round {number + 1}: {row.name}, {time.monotonic() - began:.0f} s",
                    file=sys.stderr,
                )


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0))
    return (
        f"{cores} cores of {model[1] if model else platform.machine()}, Linux {platform.release()}"
    )


def measure(runner: Runner, rows: list[Row], arguments: argparse.Namespace) -> None:
    began = time.monotonic()
    rounds = 0
    while rounds < (arguments.repeats or (1 if arguments.quick else DEFAULT_ROUNDS)):
        runner.run_round(rows, rounds)
        rounds += 1
        minutes = (time.monotonic() - began) / 60
        if arguments.repeats is None and minutes * (rounds + 1) / rounds > DEFAULT_MINUTES:
            break
    print(f"{machine()}. Rounds: {rounds}, in {minutes:.1f} minutes.")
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
        runner = Runner(arguments.bin, scratch)
        if not folder and not arguments.rows:
            runner.notes.add(f"Left out {' and '.join(TOPOLOGIES)}: they need --topologies DIR.")
        if not arguments.list:
            measure(runner, rows, arguments)
            return int(runner.failed)
        for row in rows:
            for contender in row.contenders:
                settings, command = runner.command(row, contender)
                words = [*(f"{name}={value}" for name, value in settings.items()), *command]
                print(f"{row.name} | {contender.name} | {shlex.join(words)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
