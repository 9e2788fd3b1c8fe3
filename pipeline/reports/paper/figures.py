"""A paper's figures, each with its caption.

Matplotlib's font lacks Chinese and Japanese letters, and warns where a name has them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..charts import Chart, IntervalChart, Line
from ..leaderboard.content.sections import diagram_note
from ..leaderboard.content.wording import primary_title, short_title
from ..leaderboard.datasets import DatasetRows
from ..leaderboard.standings import Standings
from ..page import COLOURS
from ..sweep.critical_difference import Diagram, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class RankChart:
    """A critical-difference diagram."""

    name: str
    diagram: Diagram

    def plot(self, figure: "Figure") -> None:
        diagram, axes = self.diagram, figure.subplots()
        widest = max(len(shortened(mark.label)) for mark in diagram.marks)
        figure.set_size_inches(3.5 + 0.14 * widest, 0.6 + 0.19 * diagram.depth)
        for low, high, depth in diagram.bars:
            axes.plot([low, high], [depth, depth], color="black", linewidth=3)
        for label, rank, depth, left in diagram.marks:
            edge, side = (diagram.edges[0], "right") if left else (diagram.edges[1], "left")
            axes.plot([rank, rank, edge], [0, depth, depth], color="black", linewidth=0.6)
            axes.text(edge, depth, f" {shortened(label)} ", horizontalalignment=side, verticalalignment="center")
        axes.set(xlim=diagram.edges, ylim=(diagram.depth, 0), xticks=diagram.ticks, yticks=[], xlabel="mean rank")
        axes.xaxis.set(ticks_position="top", label_position="top")
        axes.spines[["left", "right", "bottom"]].set_visible(False)


def paper_figures(standings: Standings) -> Iterator[tuple[Chart | IntervalChart | RankChart, str]]:
    primary = standings.primary
    for tests in (tests for tests in standings.tests if tests.by_metric):
        chart = RankChart(f"critical difference {tests.over}", Diagram.of(tests.methods, tests.by_metric[primary]))
        yield chart, f"Critical differences over {tests.over}. {diagram_note(primary)}"
    for dataset in standings.datasets:
        if any(not math.isnan(each.low) for each in standings.evidence.get(dataset, {}).values()):
            caption = f"{dataset.name}: {primary_title(standings, dataset)}, with 95% intervals over seeds and data."
            yield _intervals(standings, dataset), caption
        for curve in standings.curves:
            lines = [
                Line(shortened(row.name), dict(zip(curve.points, map(row.mean, curve.keys), strict=True)), style)
                for row in dataset.rows
                for style in [":o" if row.is_baseline else "-o"]
            ]
            setting = "K, in percent" if curve.setting == "k" else curve.setting
            caption = (
                f"{dataset.name}: {curve.title} at the best threshold, chosen on test labels. Baselines are dotted."
            )
            yield Chart(f"{dataset.name} {curve.name}", setting, curve.title, {"": lines}), caption


def _intervals(standings: Standings, dataset: DatasetRows) -> IntervalChart:
    rows, evidence, key = standings.ranked(dataset), standings.evidence[dataset], standings.primary.key
    kinds = {row.name: ("baseline", COLOURS[-1]) if row.is_baseline else ("model", COLOURS[0]) for row in rows}
    panel = {short_title(standings.primary): [(row.mean(key), evidence[row].low, evidence[row].high) for row in rows]}
    return IntervalChart(f"{dataset.name} intervals", "", kinds, {title: [*each] for title, each in panel.items()})
