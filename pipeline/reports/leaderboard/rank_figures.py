"""Draw how a dataset's ranking changes from protocol to protocol."""

import math

from ..page import Figure, axis, figure, label
from .datasets import DatasetRows
from .sections import short_title
from .standings import Standings


def rank_lines(standings: Standings, dataset: DatasetRows) -> Figure:
    ranked = list(standings.ranks[dataset].values())
    traces = [
        {
            "y": [float(ranks[index]) for ranks in ranked],
            "text": [f"{row.mean(metric.key):.3f}" for metric in standings.metrics],
            "name": label(row.name),
            "mode": "lines+markers",
            "line": {"dash": "dot", "width": 1.5} if row.is_baseline else {"width": 2.5},
            # The colours repeat, and the symbols tell those lines apart.
            "marker": {"size": 9, "symbol": index % 5},
        }
        for index, row in enumerate(dataset.rows)
    ]
    y = axis("rank", range=[len(dataset.rows) + 0.5, 0.5], dtick=1)
    return figure(traces, _metric_axis(standings), y, legend={"x": 1.01, "y": 1})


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
