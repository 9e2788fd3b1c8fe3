"""Draw how a dataset's ranking changes from protocol to protocol, and with the decay and K, and the mean ranks."""

import math

from ....metrics.setting_curves import SettingCurve
from ...lines import against_setting, detector_line
from ...page import Figure, axis, figure, label
from ...sweep.critical_difference import Diagram, shortened
from ..datasets import DatasetRows
from ..standings import Standings
from .wording import short_title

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


def critical_difference(diagram: Diagram) -> Figure:
    thin, thick = ({"mode": "lines", "line": {"color": "#1c2126", "width": x}, "hoverinfo": "skip"} for x in (1, 5))
    traces = [thick | {"x": [low - 0.03, high + 0.03], "y": [depth, depth]} for low, high, depth in diagram.bars]
    names, margins = [], {"t": 48, "b": 8, "l": 16, "r": 16}
    for text, rank, depth, left in diagram.marks:
        edge, anchor, side = (diagram.edges[0], "right", "l") if left else (diagram.edges[1], "left", "r")
        traces.append(thin | {"x": [rank, rank, edge], "y": [0, depth, depth]})
        names.append({"text": label(shortened(text)), "x": edge, "y": depth, "xanchor": anchor, "showarrow": False})
        margins[side] = max(margins[side], 16 + 7 * len(shortened(text)))
    x = axis("mean rank", range=diagram.edges, side="top", showline=True, showgrid=False, ticks="outside")
    x |= {"tickvals": diagram.ticks, "fixedrange": True}
    y = {"range": [diagram.depth, 0], "visible": False, "fixedrange": True}
    height = round(margins["t"] + margins["b"] + 22 * diagram.depth)
    return figure(traces, x, y, annotations=names, margin=margins, height=height, showlegend=False)


def _metric_axis(standings: Standings) -> dict[str, object]:
    titles = [label(short_title(metric)) for metric in standings.metrics]
    return axis("", tickvals=list(range(len(titles))), ticktext=titles)
