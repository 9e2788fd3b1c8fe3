"""Draw how a dataset's ranking changes from protocol to protocol, and with the decay and K."""

import math

from ...metrics.setting_curves import SettingCurve
from ..lines import against_setting, detector_line
from ..page import Figure, axis, figure, label
from .datasets import DatasetRows
from .sections import short_title
from .standings import Standings

# Rows can have long names, and be many.
LEGEND_BESIDE = {"x": 1.01, "y": 1}


def setting_lines(dataset: DatasetRows, curve: SettingCurve) -> Figure:
    lines = [
        detector_line(row.name, index, row.is_baseline, list(map(row.mean, curve.keys)))
        for index, row in enumerate(dataset.rows)
    ]
    return against_setting(curve, lines, legend=LEGEND_BESIDE)


def rank_lines(standings: Standings, dataset: DatasetRows) -> Figure:
    ranked = list(standings.ranks[dataset].values())
    traces = [
        detector_line(row.name, index, row.is_baseline, [float(ranks[index]) for ranks in ranked])
        | {"text": [f"{row.mean(metric.key):.3f}" for metric in standings.metrics]}
        for index, row in enumerate(dataset.rows)
    ]
    y = axis("rank", range=[len(dataset.rows) + 0.5, 0.5], dtick=1)
    return figure(traces, _metric_axis(standings), y, legend=LEGEND_BESIDE)


def tau_matrix(standings: Standings, dataset: DatasetRows) -> Figure:
    taus, metrics = standings.taus[dataset], standings.metrics
    cells = [[taus.get((column.key, row.key), math.nan) for column in metrics] for row in metrics]
    heatmap = {
        "type": "heatmap",
        "z": [[None if math.isnan(tau) else tau for tau in row] for row in cells],
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[0, "#d55e00"], [0.5, "#f7f7f7"], [1, "#0072b2"]],
        "texttemplate": "%{z:.2f}",
        "hoverongaps": False,
    }
    ticks = _metric_axis(standings) | {"showgrid": False}
    return figure([heatmap], ticks, ticks | {"autorange": "reversed"}, showlegend=False)


def _metric_axis(standings: Standings) -> dict[str, object]:
    titles = [label(short_title(metric)) for metric in standings.metrics]
    return axis("", tickvals=list(range(len(titles))), ticktext=titles)
