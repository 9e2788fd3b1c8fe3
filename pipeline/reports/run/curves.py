"""The figures of a run's curves: F1 against a protocol's setting, precision against recall, and training."""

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
from ...settings.evaluation import EvaluationSettings
from ..lines import UNIT, against_setting, detector_line
from ..page import COLOURS, Figure, axis, figure, label
from ..summary import detector_columns


class Curves:
    """Takes the groups of a `run` one at a time, so that only one ranking is held."""

    def __init__(self, run: Run, evaluation: EvaluationSettings) -> None:
        self.run, self.evaluation, self.curves = run, evaluation, setting_curves(evaluation.protocols)
        self.columns = {MODEL: [MODEL], **run.scores.baselines}
        traced = (PointWise(), PA(), crediting_protocol(evaluation.protocols))
        self.traced = list({each.prefix: each for each in traced}.values())
        self.measured: dict[str, list[Metrics]] = {name: [] for name in self.columns}

    def add(self, group: ScoreTable, points: int) -> Figure:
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

    def against_settings(self) -> dict[str, Figure]:
        """Means over the groups, and over a baseline's seeds. Random scores get the draws that the tables have."""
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
