"""Paparrizos et al., "Volume Under the Surface" (PVLDB 2022): the surface, and the metrics' sensitivity.

As in the authors' `robustness_eval.py`, the labels move by up to a quarter of the period, the noise is Gaussian on
scores scaled to [0, 1], range-AUC has a buffer of one period, and VUS averages the buffers up to twice that.
"""

from itertools import product
from statistics import fmean, pstdev

import numpy as np

from ....evaluation import AUC, VUS, RangeAUC, curves, evaluate
from ...metrics.score_table import ScoreTable
from ...records import Metrics
from ...reports.charts import AnyChart, Chart, Line, Surface, SurfaceChart, file_name
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import Table
from ..results import MetricTable, RowLabel
from ..study import Study, run_names, side_by_side, with_others

DATASETS = ("tsb", "nab")
METRICS = {
    "auc/roc": "AUC-ROC",
    "range_auc/roc": "Range-AUC-ROC",
    "vus/roc": "VUS-ROC",
    "auc/pr": "AUC-PR",
    "range_auc/pr": "Range-AUC-PR",
    "vus/pr": "VUS-PR",
}
STYLES = {"auc": ":o", "range_auc": "--o", "vus": "-o"}
# Each change, with the title of its axis and the sizes that are tried.
CHANGES = {
    "lag": ("Labels moved later, in periods", (-0.25, -0.125, 0, 0.125, 0.25)),
    "noise": ("Noise's deviation, as a share of the scores' range", (0, 0.025, 0.05, 0.1, 0.2)),
    "buffer": ("Range-AUC's buffer in periods; VUS's is twice that", (0, 0.5, 1, 1.5, 2)),
}
# The surfaces are kept at these buffers, in periods, and at these false positive rates or recalls.
BUFFERS = (0, 0.5, 1, 1.5, 2)
GRID = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
AXES = {"roc": ("False positive rate", "Recall"), "pr": ("Recall", "Precision")}


def changed(
    scores: np.ndarray,
    labels: np.ndarray,
    joins: list[int],
    period: int,
    lag: float = 0,
    noise: float = 0,
    buffer: float = 1,
) -> Metrics:
    """`METRICS` after the changes. The `lag` and the `buffer` are in periods, and labels never cross a join."""
    steps, width = round(lag * period), round(buffer * period)
    padded = (np.pad(part, abs(steps)) for part in np.split(labels, joins))
    moved = np.concatenate([np.roll(part, steps)[abs(steps) : len(part) - abs(steps)] for part in padded])
    noisy = scores + noise * np.ptp(scores) * np.random.default_rng(0).normal(size=len(scores))
    # The lag can push a short anomaly at a recording's end out of it.
    protocols = [AUC(), RangeAUC(width), VUS(2 * width)]
    return evaluate(noisy, moved if moved.any() else labels, protocols, joins=joins)


def surfaces(scores: np.ndarray, labels: np.ndarray, joins: list[int], period: int) -> Metrics:
    """The heights of the ROC and the PR surface, at each of `BUFFERS` and each point of `GRID`."""
    heights: Metrics = {}
    for buffer in BUFFERS:
        found = curves(scores, labels, [RangeAUC(round(buffer * period))], joins=joins)
        rate, recall, precision = (
            found[f"range_auc/{name}"][0].numpy() for name in ("false_positive_rate", "recall", "precision")
        )
        roc = np.interp(GRID, np.maximum.accumulate([0, *rate, 1]), [0, *recall, 1])
        # The area under the PR curve is a sum of steps.
        pr = precision[np.searchsorted(np.maximum.accumulate(recall), GRID).clip(max=len(recall) - 1)]
        for kind, values in {"roc": roc, "pr": pr}.items():
            heights |= {_height(kind, buffer, x): float(value) for x, value in zip(GRID, values, strict=True)}
    return heights


def sensitivity(groups: list[ScoreTable], column: str, run: StoredRun) -> Metrics:
    """The means over the series of their surfaces, their changed metrics, and those metrics' standard deviations."""
    by_series = []
    for group in groups:
        (name,), test = group.groups, group.test
        scores, labels = test[column].to_numpy(float), test.label.to_numpy(bool)
        joins, period = group.joins(), run.periods[name]
        found = surfaces(scores, labels, joins, period)
        for change, (_, sizes) in CHANGES.items():
            tried = {size: changed(scores, labels, joins, period, **{change: size}) for size in sizes}
            found |= {f"{key}/{change}_{size:g}": tried[size][key] for key, size in product(METRICS, sizes)}
            found |= {f"{key}/{change}_sd": pstdev(each[key] for each in tried.values()) for key in METRICS}
        by_series.append(found)
    return {key: fmean(each[key] for each in by_series) for key in by_series[0]}


def _height(kind: str, buffer: float, x: float) -> str:
    return f"surface/{kind}/{buffer:g}/{x:g}"


def _tables(results: MetricTable) -> list[Table]:
    def table(caption: str, suffix: str) -> Table:
        columns = {f"{key}/{suffix}": title for key, title in METRICS.items()}
        datasets = with_others(DATASETS, results, "vus/pr/lag_0", "dataset")
        return side_by_side(caption, results, columns, datasets, with_others((), results, "vus/pr/lag_0", "model"))

    spreads = [table(f"Standard deviation over the sizes of the {change}", f"{change}_sd") for change in CHANGES]
    return [table("The metrics as they are", "lag_0"), *spreads]


def _charts(results: MetricTable) -> list[AnyChart]:
    names = run_names(results.row_labels("vus/pr/lag_0"))
    charts: list[AnyChart] = []
    for dataset in dict.fromkeys(label.dataset for label in names):
        runs = {name: label for label, name in names.items() if label.dataset == dataset}
        charts.append(_surface_chart(results, dataset, runs))
        charts += [_change_chart(results, dataset, runs, change) for change in CHANGES]
    return charts


def _surface_chart(results: MetricTable, dataset: str, runs: dict[str, RowLabel]) -> SurfaceChart:
    """Of the run with the highest VUS-PR."""
    name = max(runs, key=lambda name: results.mean(runs[name], "vus/pr/lag_0") or 0)
    panels = {}
    for kind, (x_title, z_title) in AXES.items():
        heights = [[results.mean(runs[name], _height(kind, buffer, x)) or 0 for x in GRID] for buffer in BUFFERS]
        title = f"{METRICS[f'vus/{kind}']} {results.mean(runs[name], f'vus/{kind}/lag_0'):.3f}"
        panels[title] = Surface((x_title, "Buffer, in periods", z_title), GRID, BUFFERS, heights)
    return SurfaceChart(file_name(f"vus_surface_{dataset}"), f"{name} on {results.title(dataset)}", panels)


def _change_chart(results: MetricTable, dataset: str, runs: dict[str, RowLabel], change: str) -> Chart:
    """A line for each metric, which is its mean over the `runs`."""
    x_title, sizes = CHANGES[change]
    panels: dict[str, list[Line]] = {}
    for key, title in METRICS.items():
        family, _, kind = title.rpartition("-")
        points = {x: fmean(results.mean(run, f"{key}/{change}_{x:g}") or 0 for run in runs.values()) for x in sizes}
        panels.setdefault(kind, []).append(Line(family, points, STYLES[key.partition("/")[0]]))
    return Chart(file_name(f"vus_{change}_{dataset}"), x_title, f"Mean over the detectors, on {dataset}", panels)


STUDY = Study(
    [AUC()],
    ["auc/roc"],
    _tables,
    [
        "Each value is a mean over the series. Range-AUC has a buffer of one period, and VUS averages the buffers up "
        "to two, as in the authors' analysis. A run's own VUS stops at one.",
        "The labels move by up to a quarter of a period each way, the noise's deviation runs from 0 to 0.2 of the "
        "scores' range, and range-AUC's buffer from 0 to 2 periods. The authors draw noise of 0.1 several times.",
        "The surface is that of the detector with the highest VUS-PR, and VUS is its mean height.",
        "No published values stand beside ours: we have the method's description and its code, but not the paper.",
    ],
    _charts,
    more_metrics=sensitivity,
)
