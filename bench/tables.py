"""Turns many runs into tables: medians, spread, ratios, and targets met or missed."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from plan import Contender, Figure, Results, Row, Target


@dataclass(frozen=True)
class Table:
    title: str
    lines: list[list[str]]
    text_columns: int = 1

    def render(self, markdown: bool) -> str:
        if markdown:
            rule = ["---" if i < self.text_columns else "--:" for i in range(len(self.lines[0]))]
            body = [f"| {' | '.join(line)} |" for line in [self.lines[0], rule, *self.lines[1:]]]
            return "\n".join([f"### {self.title}", "", *body])
        widths = [max(map(len, column)) for column in zip(*self.lines, strict=True)]
        return "\n".join([self.title, *(self.aligned(line, widths) for line in self.lines)])

    def aligned(self, line: list[str], widths: list[int]) -> str:
        cells = [
            cell.ljust(widths[i]) if i < self.text_columns else cell.rjust(widths[i])
            for i, cell in enumerate(line)
        ]
        return "  " + "  ".join(cells).rstrip()


def number(value: float) -> str:
    """Three significant digits, and all those before the point."""
    if value == 0:
        return "0"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def values(results: Results, row: str, contender: Contender, figure: Figure) -> list[float]:
    runs = results.get((row, contender.name), [])
    return [run[figure.key] / figure.divisor for run in runs if figure.key in run]


def median(results: Results, row: str, contender: Contender, figure: Figure) -> float | None:
    found = values(results, row, contender, figure)
    return statistics.median(found) if found else None


def with_spread(found: Sequence[float]) -> str:
    """The median, and half the range as a share of it."""
    if not found:
        return "–"
    middle = statistics.median(found)
    if len(found) == 1 or max(found) == 0:
        return number(middle)
    if middle == 0:
        return f"0 to {number(max(found))}"
    return f"{number(middle)} ±{50 * (max(found) - min(found)) / middle:.0f}%"


def row_table(row: Row, results: Results) -> Table | None:
    present = [each for each in row.contenders if (row.name, each.name) in results]
    if not present:
        return None
    base = median(results, row.name, present[0], row.figures[0])
    labels = [figure.label for figure in row.figures]
    lines = [["", labels[0], "ratio", *labels[1:]]]
    for each in present:
        cells = [with_spread(values(results, row.name, each, figure)) for figure in row.figures]
        first = median(results, row.name, each, row.figures[0])
        ratio = number(first / base) if first is not None and base else "–"
        lines.append([each.name, cells[0], ratio, *cells[1:]])
    return Table(f"{row.title} ({row.name})", lines)


def share(factor: float) -> str:
    return f"1/{1 / factor:.3g}" if 0 < factor < 0.17 else f"{factor:.2f}"


def wording(target: Target) -> str:
    sign = "≥" if target.at_least else "≤"
    if not target.peers:
        return f"{sign} {target.margin:g}"
    peer = target.peers[0].name if len(target.peers) == 1 else "the best peer"
    if target.peer_figure is not None:
        peer = target.peer_figure.label.split(",")[0]
    if target.margin:
        return f"{sign} {peer} + {target.margin:g}"
    return f"{sign} {share(target.factor)} × {peer}"


def judge(row: Row, target: Target, results: Results) -> tuple[str, str]:
    """What was reached, and the verdict."""
    ours = median(results, row.name, target.ours, target.figure)
    theirs = [
        median(results, row.name, peer, target.peer_figure or target.figure)
        for peer in target.peers
    ]
    best = min((value for value in theirs if value is not None), default=None)
    if ours is None or (target.peers and not best):
        return "–", "not measured"
    bound = target.factor * (best or 0) + target.margin
    verdict = "met" if (ours >= bound if target.at_least else ours <= bound) else "MISSED"
    if not best:
        return number(ours), verdict
    return f"{ours - best:+.0f}" if target.margin else f"{share(ours / best)} ×", verdict


def target_table(rows: Sequence[Row], results: Results) -> Table | None:
    lines = [
        [row.name, target.ours.name, target.figure.label, wording(target)]
        + list(judge(row, target, results))
        for row in rows
        for target in row.targets
    ]
    verdicts = [line[-1] for line in lines]
    counts = [f"{verdicts.count(word)} {word.lower()}" for word in sorted(set(verdicts), key=len)]
    head = ["Row", "Ours", "Figure", "Target", "Reached", "Verdict"]
    return Table(f"Targets: {', '.join(counts)}", [head, *lines], 4) if lines else None
