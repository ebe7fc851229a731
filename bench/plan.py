"""The terms in which rows.py says what to run and what to expect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Contender:
    """A program that prints its figures as one JSON object.

    It gets the row's workload and `--seconds N` too, unless it is `standalone`.
    Arguments and environment may use {seconds}, and {scratch} for a temporary folder.
    """

    name: str
    program: str
    arguments: Sequence[str] = ()
    environment: Mapping[str, str] = field(default_factory=dict)
    standalone: bool = False

    def variant(self, suffix: str, **environment: str) -> "Contender":
        return replace(self, name=f"{self.name}, {suffix}", environment=environment)


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    divisor: float = 1


@dataclass(frozen=True)
class Target:
    """Ours is at most `factor` times the lowest of `peers`, plus `margin`.

    The peers' figure is the same one in the same row, unless `peer_figure` or `peer_row` is given.
    """

    ours: Contender
    figure: Figure
    factor: float = 1
    peers: Sequence[Contender] = ()
    margin: float = 0
    at_least: bool = False
    peer_figure: Figure | None = None
    peer_row: str = ""


@dataclass(frozen=True)
class Row:
    """A workload. The table gives each contender's first figure as a ratio to the first one's."""

    name: str
    title: str
    workload: Sequence[str]
    seconds: float
    figures: Sequence[Figure]
    contenders: Sequence[Contender]
    targets: Sequence[Target] = ()
    runs_per_round: int = 1


# The figures of each run, by the names of row and contender.
Results = dict[tuple[str, str], list[dict[str, float]]]
