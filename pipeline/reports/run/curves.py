"""The figures of a run's curves: F1 against a protocol's setting, precision against recall, and training."""

from functools import cached_property
from html import unescape
from statistics import fmean
from typing import Any

import numpy as np
import torch

from ....evaluation import PA, PointWise
from ....evaluation.core.inputs import as_labels, as_scores
from ....evaluation.core.scored_series import ScoredSeries
from ....evaluation.core.segments import Segments
from ....evaluation.verdict.random_scores import means_of
from ...metrics.model_scores import model_scores
from ...metrics.random_baseline import RANDOM, draw_random_curves
from ...metrics.score_table import MODEL, ScoreTable
from ...metrics.segments import crediting_protocol
from ...metrics.setting_curves import setting_curves
from ...records import Metrics
from ...runs.run import Run
from ...runs.tracking import Chart
from ...settings.evaluation import EvaluationSettings
from ..lines import UNIT, against_setting, detector_line
from ..page import COLOURS, Figure, axis, figure, label
from ..summary import detector_columns

# The most points in one line, and in that line of all groups together.
CURVE_POINTS = (200, 6_000)
AT_BEST = "at the best threshold, chosen on test labels"


def points_for(scores: ScoreTable, each: int, together: int) -> int:
    """How many points one group's figure gets, given the most for `each` and for all `together`."""
    return max(min(each, together // len(scores.groups)), 8)


class Curves:
    """The curves of a `run`, computed once for its report and its loggers, and only if one of them asks."""

    def __init__(self, run: Run, evaluation: EvaluationSettings) -> None:
        self.run, self.evaluation, self.curves = run, evaluation, setting_curves(evaluation.protocols)
        self.columns = {MODEL: [MODEL], **run.scores.baselines}
        traced = (PointWise(), PA(), crediting_protocol(evaluation.protocols))
        self.traced = list({each.prefix: each for each in traced}.values())
        self.measured: dict[str, list[Metrics]] = {name: [] for name in self.columns}

    @cached_property
    def precision_recall(self) -> dict[str, Figure]:
        """By group, for those that have an anomaly. They come one at a time, so that only one ranking is held."""
        scores, points = self.run.scores, points_for(self.run.scores, *CURVE_POINTS)
        groups = ((name, scores.group(name)) for name in scores.groups)
        return {name: self._add(group, points) for name, group in groups if group.test.label.any()}

    def charts(self) -> dict[str, Chart]:
        """The figures for a logger. Where there are several models, each has only its point-wise curve."""

        def lines(drawn: Figure) -> dict[str, Any]:
            return {unescape(trace["name"]): (trace["x"], trace["y"]) for trace in drawn["data"]}

        if not (by_group := {name: lines(drawn) for name, drawn in self.precision_recall.items()}):
            return {}
        first = {name: next(iter(own.values())) for name, own in by_group.items()}
        traced = first if len(self.run.scores.groups) > 1 else by_group.popitem()[1]
        charts = {"precision_recall": Chart("Precision against recall", "recall", traced)}
        threshold = AT_BEST if self.run.scores.fixed_threshold is None else "of the predictions"
        for curve in self.curves:
            title, drawn = f"{curve.title} {threshold}", self.against_settings[curve.name]
            charts[f"f1_against_{curve.setting}"] = Chart(title, curve.setting, lines(drawn))
        return charts

    def _add(self, group: ScoreTable, points: int) -> Figure:
        """Count the group towards `against_settings`, and return its precision-recall curves."""
        truth = Segments(as_labels(group.test.label, as_scores(group.test[MODEL])), group.joins())
        traces = []
        for name, columns in self.columns.items():
            for column in columns:
                series = ScoredSeries(as_scores(group.test[column]), truth, group.fixed_threshold)
                self.measured[name].append({key: x for each in self.curves for key, x in each.measure(series).items()})
                if column in (MODEL, f"{RANDOM}/0"):
                    traces += self._precision_recall(series, column != MODEL, points)
        return figure(traces, axis("recall", range=UNIT), axis("precision", range=UNIT))

    @cached_property
    def against_settings(self) -> dict[str, Figure]:
        """Means over the groups, and over a baseline's seeds. Random scores get the draws that the tables have."""
        if not self.precision_recall:
            return {}
        record = self.run.record
        means = {name: {key: fmean(x[key] for x in own) for key in own[0]} for name, own in self.measured.items()}
        if "random_draws" in record:
            periods = record["data"]["periods"]
            models = model_scores(self.run.scores, self.evaluation, periods, torch.device("cpu"), record)
            means[RANDOM] = means_of(draw_random_curves(models.values(), self.curves, self.evaluation.verdict.seed))
        named = list(enumerate(zip(detector_columns(record), means.values(), strict=True)))
        return {
            curve.name: against_setting(
                curve, [detector_line(name, i, i > 0, [own[key] for key in curve.keys]) for i, (name, own) in named]
            )
            for curve in self.curves
        }

    def _precision_recall(self, series: ScoredSeries, is_random: bool, points: int) -> list[dict[str, Any]]:
        """Of each of `points` stretches of recall, the point with the highest precision."""
        traces = []
        for protocol, colour in zip(self.traced, COLOURS, strict=False):
            curve = protocol.sweep_hits(series.ranking.candidates[1])
            recall, precision = curve["recall"].numpy(), curve["precision"].numpy()
            order = np.argsort(-precision, kind="stable")
            kept = order[np.unique((recall[order] * points).astype(int), return_index=True)[1]]
            line = {"color": colour, "width": 1 if is_random else 2, "dash": "dot" if is_random else "solid"}
            name = label(protocol.title) + (", random" if is_random else "")
            traces.append(
                {"x": recall[kept].round(4).tolist(), "y": precision[kept].round(4).tolist(), "name": name}
                | {"mode": "lines" if len(kept) > 2 else "lines+markers", "line": line}
                | {"legendgroup": colour, "showlegend": not is_random}
            )
        return traces


def training_curves(history: list[dict[str, float]], epoch_kept: int | None, points: int) -> Figure:
    shown = history[:: -(-len(history) // points)]
    names = dict.fromkeys(name for epoch in shown for name in epoch if name != "epoch")
    epochs = [epoch["epoch"] for epoch in shown]
    traces = [{"x": epochs, "y": [epoch.get(name) for epoch in shown], "name": label(name)} for name in names]
    kept = {"type": "line", "x0": epoch_kept, "x1": epoch_kept, "yref": "paper", "y0": 0, "y1": 1}
    style = {"name": "weights kept", "showlegend": True, "line": {"width": 1, "dash": "dot"}}
    x = axis("epoch", dtick=-(-len(history) // 20))
    return figure(traces, x, axis("loss"), shapes=[kept | style] if epoch_kept else [])
