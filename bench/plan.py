"""The terms in which rows.py says what to run and what to expect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Contender:
    """A program that prints its figures as one JSON object.

    It gets the row's workload and `--seconds N` too, unless it is `standalone`.
    Arguments and environment may use {seconds}, and {scratch} for a temporary folder.
    With `under_exec`, `tactus exec` starts it.
    """

    name: str
    program: str
    arguments: Sequence[str] = ()
    environment: Mapping[str, str] = field(default_factory=dict)
    standalone: bool = False
    under_exec: bool = False

    def variant(self, suffix: str, *arguments: str, **environment: str) -> "Contender":
        name = f"{self.name}, {suffix}"
        return replace(
            self, name=name, arguments=[*self.arguments, *arguments], environment=environment
        )


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    divisor: float = 1


@dataclass(frozen=True)
class Target:
    """Ours is at most `factor` times the lowest of `peers`, plus `margin`.

    The peers' figure is the same one, unless `peer_figure` is given.
    """

    ours: Contender
    figure: Figure
    factor: float = 1
    peers: Sequence[Contender] = ()
    margin: float = 0
    at_least: bool = False
    peer_figure: Figure | None = None


@dataclass(frozen=True)
class Row:
    """A workload. The table gives each contender's first figure as a ratio to the first one's.

    With `turns`, all contenders are alive at once and measure in that many slices, one after the
    other, so that all meet the same state of the machine. Each then gets `--turns N`.
    """

    name: str
    title: str
    workload: Sequence[str]
    seconds: float
    figures: Sequence[Figure]
    contenders: Sequence[Contender]
    targets: Sequence[Target] = ()
    turns: int = 0


# The figures of each run, by the names of row and contender.
Results = dict[tuple[str, str], list[dict[str, float]]]
