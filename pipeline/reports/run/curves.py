"""The figures of a run's curves: F1 against a protocol's setting, precision against recall, and training."""

from typing import Any

import numpy as np

from ....evaluation import PA, PAK, PAdf, PointWise
from ....evaluation.core.inputs import as_labels, as_scores
from ....evaluation.core.protocol import CreditProtocol, Protocol
from ....evaluation.core.scored_series import ScoredSeries
from ....evaluation.core.segments import Segments
from ....evaluation.protocols.pak_area import PERCENTAGES
from ...metrics.score_table import MODEL, ScoreTable
from ..page import COLOURS, Figure, axis, figure, label

DECAYS = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)
UNIT = (-0.02, 1.02)


class Curves:
    """Takes the groups one at a time, so that only one ranking is held. `crediting` is the run's own protocol."""

    def __init__(self, scores: ScoreTable, names: list[str], crediting: CreditProtocol) -> None:
        """`names` are those of the model and then of each baseline."""
        self.columns = dict(zip(names, [[MODEL], *scores.baselines.values()], strict=False))
        precision = crediting.precision if isinstance(crediting, PAdf) else "decayed"
        self.varied: list[Protocol] = [*map(PAK, PERCENTAGES), *(PAdf(decay, precision) for decay in DECAYS)]
        self.traced = list({each.prefix: each for each in (PointWise(), PA(), crediting)}.values())
        self.f1: dict[str, list[list[float]]] = {name: [] for name in self.columns}

    def add(self, group: ScoreTable, points: int) -> Figure:
        """Count the group towards `against_settings`, and return its precision-recall curves."""
        truth = Segments(as_labels(group.test.label, as_scores(group.test[MODEL])), group.joins())
        traces = []
        for name, columns in self.columns.items():
            for column in columns:
                series = ScoredSeries(as_scores(group.test[column]), truth, group.fixed_threshold)
                measured = series.measure(self.varied)
                self.f1[name].append([measured[f"{protocol.prefix}/f1"] for protocol in self.varied])
                if column in (MODEL, "random/0"):
                    traces += self._precision_recall(series, column != MODEL, points)
        return figure(traces, axis("recall", range=UNIT), axis("precision", range=UNIT))

    def against_settings(self) -> dict[str, Figure]:
        """Means over the groups, and over a baseline's seeds."""
        means = {name: np.mean(values, axis=0).tolist() for name, values in self.f1.items()}

        def against(x: list[float], part: slice, x_title: str, y_title: str) -> Figure:
            traces = [
                {"x": x, "y": f1[part], "name": label(name), "line": {"width": 1.5 if index else 3}}
                for index, (name, f1) in enumerate(means.items())
            ]
            return figure(traces, axis(x_title), axis(y_title, range=UNIT))

        return {
            "pak": against(list(PERCENTAGES), slice(len(PERCENTAGES)), "K, in percent", "PA%K F1"),
            "padf": against(list(DECAYS), slice(len(PERCENTAGES), None), "decay", "PAdf F1"),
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
