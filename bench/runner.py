"""Starts the benchmark programs, gives them their turns, and collects what they print."""

import json
import os
import signal
import subprocess
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile

from contenders import NEEDS
from plan import Contender, Results, Row

NOT_POSSIBLE_HERE = 77
LONGEST_TURN = 90
DOMAINS = 100


class Program:
    """One run of one contender. It is killed, if need be, when `stack` closes."""

    def __init__(self, command: list[str], settings: dict[str, str], stack: ExitStack) -> None:
        inherited = {name: value for name, value in os.environ.items() if "TACTUS_" not in name}
        self.output, self.errors = (stack.enter_context(TemporaryFile("w+")) for _ in range(2))
        self.process = stack.enter_context(
            subprocess.Popen(
                command, env=inherited | settings, stdout=self.output, stderr=self.errors
            )
        )
        stack.callback(self.process.kill)

    def take_turn(self) -> bool:
        os.kill(self.process.pid, signal.SIGCONT)
        return self.await_pause()

    def await_pause(self) -> bool:
        """Waits until it stops itself, which gives True, or ends."""
        watchdog = threading.Timer(LONGEST_TURN, self.process.kill)
        watchdog.daemon = True
        watchdog.start()
        state = os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        watchdog.cancel()
        return state is not None and state.si_code == os.CLD_STOPPED

    def outcome(self) -> tuple[int, str, str]:
        status = self.process.wait()
        self.output.seek(0)
        self.errors.seek(0)
        return status, self.output.read(), self.errors.read().strip()


@dataclass
class Runner:
    bin: Path
    scratch: Path
    results: Results = field(default_factory=dict)
    notes: set[str] = field(default_factory=set)
    failed: bool = False

    def command(self, row: Row, contender: Contender) -> tuple[dict[str, str], list[str]]:
        def filled(text: str) -> str:
            text = text.replace("{seconds}", f"{row.seconds:g}")
            return text.replace("{scratch}", str(self.scratch))

        turns = ["--turns", str(row.turns)] if row.turns else []
        workload = [] if contender.standalone else [*row.workload, "--seconds", "{seconds}", *turns]
        words = [str(self.bin / contender.program), *workload, *contender.arguments]
        if contender.under_exec:
            words = [str(self.bin / "tactus"), "exec", "--", *words]
        settings = {name: filled(value) for name, value in contender.environment.items()}
        return settings, [filled(word) for word in words]

    def run(self, row: Row, contenders: Sequence[Contender]) -> None:
        """Runs each of them once. Only one at a time is ever awake."""
        with ExitStack() as stack:
            started: list[tuple[Contender, Program]] = []
            waiting = []
            for contender in filter(self.is_built, contenders):
                settings, command = self.command(row, contender)
                # Programs that are alive together must not hear each other.
                domain = 1 + (int(os.environ.get("ROS_DOMAIN_ID", "1")) + len(started)) % DOMAINS
                program = Program(command, settings | {"ROS_DOMAIN_ID": str(domain)}, stack)
                started.append((contender, program))
                if program.await_pause():
                    waiting.append(program)
            while waiting:
                waiting = [program for program in waiting if program.take_turn()]
            for contender, program in started:
                self.collect(row, contender, *program.outcome())

    def is_built(self, contender: Contender) -> bool:
        program = contender.program
        if (self.bin / program).exists():
            return True
        reason = f"it needs {NEEDS[program]}" if program in NEEDS else "it is not built"
        self.notes.add(f"Left out all runs of {program}: {reason}.")
        return False

    def collect(
        self, row: Row, contender: Contender, status: int, output: str, errors: str
    ) -> None:
        which = f"{contender.name} in {row.name}"
        if status == NOT_POSSIBLE_HERE:
            self.notes.add(f"Left out {which}: {errors}.")
        elif status != 0 or "{" not in output:
            self.notes.add(f"FAILED: {which}, with status {status}: {errors[-300:]}")
            self.failed = True
        else:
            figures, _ = json.JSONDecoder().raw_decode(output, output.index("{"))
            self.results.setdefault((row.name, contender.name), []).append(figures)
