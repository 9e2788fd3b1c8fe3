"""Hundman et al., "Detecting Spacecraft Anomalies Using LSTMs and Nonparametric Dynamic Thresholding" (KDD 2018)."""

import logging
from collections.abc import Sequence
from itertools import product

import numpy as np
import torch
from scipy.stats import binomtest

from ....data import DataError
from ....evaluation import VUS, DynamicThreshold, PointWise
from ....evaluation.core.segments import runs_of
from ...errors import RunError
from ...metrics.score_table import ScoreTable
from ...records import Metrics
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import Table
from ..results import HUNDMAN, MetricTable, RowLabel, plain_name, published
from ..run_data import data_of
from ..study import Study

log = logging.getLogger(__name__)

# As the authors' code sets it. Its forecasts start after 250 steps, and in a long series its alarms later still.
RULE = DynamicThreshold(mirror=True, floor=0.05, warm_up=250, longer_warm_up=True)
# Before the name of a count of events with the authors' guards.
GUARDED = "guarded/"
COUNTS = ("events/found", "events/false", "events/all")
MEANS = {"pointwise/f1": "Best point-wise F1", "vus/pr": "VUS-PR"}


def count_events(alarms: np.ndarray, labels: np.ndarray, joins: list[int]) -> tuple[int, int, int]:
    """The events found, the runs of alarms that meet none, and all events. A run finds only the first that it meets."""
    bounds = torch.tensor([0, *joins, len(labels)])
    (starts, ends), (firsts, stops) = (
        runs_of(torch.tensor(flags, dtype=torch.bool), bounds) for flags in (labels, alarms)
    )
    following = torch.searchsorted(ends, firsts, right=True)
    meets = torch.cat([starts, bounds[-1:]])[following] < stops
    return len(following[meets].unique()), int((~meets).sum()), len(starts)


def pooled_events(groups: list[ScoreTable], column: str, run: StoredRun) -> Metrics:
    """The `COUNTS` over all groups, and the same with the guards where they apply."""

    def pooled(prefix: str, telemetry: Sequence[np.ndarray | None]) -> Metrics:
        counts = [
            count_events(RULE.alarms(x.test[column], x.joins(), readings), x.test.label.to_numpy(bool), x.joins())
            for x, readings in zip(groups, telemetry, strict=True)
        ]
        return {prefix + key: total for key, total in zip(COUNTS, np.sum(counts, axis=0).tolist(), strict=True)}

    telemetry = _telemetry(groups, column, run)
    return pooled("", [None] * len(groups)) | (pooled(GUARDED, telemetry) if telemetry else {})


def _telemetry(groups: list[ScoreTable], column: str, run: StoredRun) -> list[np.ndarray]:
    """Each group's test readings (T,). There are none unless the scores can be errors in those readings' unit."""
    data = run.record["config"]["data"]
    is_raw = data.get("scaler") == "none" and data.get("targets") in (0, [0])
    if not is_raw or any(group.test[column].min() < 0 for group in groups):
        return []
    try:
        prepared = data_of(run).groups
    except (DataError, RunError) as error:
        log.warning("%s is not counted with the guards: %s", run.job.name, error)
        return []
    return [
        np.concatenate([x.test[:, 0] for x in prepared[name].entities]) for group in groups for name in group.groups
    ]


def _tables(results: MetricTable) -> list[Table]:
    theirs, rows = published(HUNDMAN), []

    def share(label: RowLabel, name: str, part: float, whole: float) -> str:
        if not round(whole):
            return "no alarm"
        low, high = binomtest(round(part), round(whole)).proportion_ci(method="wilson")
        beside = theirs.get((plain_name(label.dataset), plain_name(label.model), f"events/{name}"))
        return f"{part / whole:.3f}, {low:.2f} to {high:.2f}" + ("" if beside is None else f" ({beside:.3f})")

    labels = results.row_labels("events/all")
    has_budgets = len({label.budget for label in labels}) > 1
    for label, prefix in product(labels, ("", GUARDED)):
        found, false, events = (results.mean(label, prefix + key) or 0 for key in COUNTS)
        if not events:
            continue
        shares = share(label, "precision", found, found + false), share(label, "recall", found, events)
        means = (f"{results.mean(label, key):.3f}" for key in MEANS)
        seeds = len(results.by_seed(label, prefix + "events/all"))
        recipe = label.recipe + f", {label.budget}" * has_budgets + ", with guards" * bool(prefix)
        count = f"{round(found, 1):g} of {events:g}"
        rows.append([label.dataset, label.model, recipe, str(seeds), count, *shares, *means])
    header = ["Dataset", "Model", "Recipe", "Seeds", "Events found", "Precision", "Recall", *MEANS.values()]
    return [Table("Events under the dynamic threshold, with 95% intervals", header, rows, text_columns=3)]


STUDY = Study(
    [PointWise(), VUS()],
    list(MEANS),
    _tables,
    [
        "The dynamic threshold reads the test scores and looks ahead. Events are pooled over the channels, and the "
        "last two columns are means over them. A figure in brackets is that of the authors' README.",
        "The guards of the authors' code drop errors that are small beside the range of the telemetry.",
        "SMAP's P-2 is left out, so it has 67 events here and 69 there.",
    ],
    more_metrics=pooled_events,
)
