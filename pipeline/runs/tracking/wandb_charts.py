"""A run's charts and a leaderboard's table, in the forms that W&B draws."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...metrics.score_table import ALARM, MODEL, ScoreTable
from .destination import Chart

# For each of the score plot's two lines. W&B's charts show up to 10,000 rows.
PLOT_POINTS = 3000
# What the long table says of a detector as a whole, in the row of the primary metric.
OF_A_DETECTOR = ("finding", "tied_with_best", "caveats")


def score_chart(scores: ScoreTable) -> Chart:
    """Each point is the maximum of its stretch, so that no spike disappears."""
    starts = np.arange(0, len(scores.test), -(-len(scores.test) // PLOT_POINTS))
    marks, title = (ALARM, "alarm") if ALARM in scores.test else ("label", "labelled anomalous")
    peaks, anomalous = (np.maximum.reduceat(scores.test[column].to_numpy(), starts) for column in (MODEL, marks))
    lines = {"score": peaks, title: np.where(anomalous, peaks.max(), peaks.min())}
    return Chart("Test scores", "step", {name: (starts.tolist(), line.tolist()) for name, line in lines.items()})


def line_plot(chart: Chart) -> Any:
    import wandb

    rows = [[float(x), name, float(y)] for name, line in chart.lines.items() for x, y in zip(*line, strict=True)]
    columns = ["step", "lineKey", "lineVal"]
    table = wandb.Table(columns=[*columns], data=rows[:1])
    # The rows are all of one type, and `wandb.plot.line_series` would take seconds to check each.
    table.data += rows[1:]
    fields, titles = {name: name for name in columns}, {"title": chart.title, "xname": chart.x_title}
    return wandb.plot_table("wandb/lineseries/v0", table, fields, titles)


def leaderboard_charts(curves: pd.DataFrame) -> dict[str, Chart]:
    """For each dataset and setting of the long table `curves`, a chart with a line for each detector."""
    charts = {}
    known = curves.dropna(subset="mean")
    for (data, measure, setting), points in known.groupby(["data", "measure", "setting"], sort=False):
        lines = {
            f"{model}{' (baseline)' if is_baseline else ''}": (own["at"].tolist(), own["mean"].tolist())
            for (model, is_baseline), own in points.groupby(["model", "is_baseline"], sort=False)
        }
        title = f"{measure} on {data} at the best threshold, chosen on test labels"
        charts[re.sub(r"\W+", "_", f"{data}_f1_against_{setting}")] = Chart(title, str(setting), lines)
    return charts


def by_detector(long: pd.DataFrame) -> pd.DataFrame:
    """The `long` leaderboard with a row for each dataset and detector, and a column for each metric's mean."""
    detector = ["data", "model", "is_baseline"]
    rows = long[long.is_lead].set_index(detector)
    means = long.pivot(index=detector, columns="key", values="mean")[list(long.key.unique())]
    return rows[["seeds"]].join(means).join(rows[list(OF_A_DETECTOR)]).reset_index()
