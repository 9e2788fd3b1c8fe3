"""Hundman et al., "Detecting Spacecraft Anomalies Using LSTMs and Nonparametric Dynamic Thresholding" (KDD 2018)."""

import numpy as np
import torch
from scipy.stats import binomtest

from ....evaluation import VUS, DynamicThreshold, PointWise
from ....evaluation.core.segments import runs_of
from ...metrics.score_table import ScoreTable
from ...records import Metrics
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import Table
from ..results import MetricTable, RowLabel, plain_name, published
from ..study import Study

# As the authors' code sets it. Its forecasts start after 250 steps, and in a long series its alarms later still.
RULE = DynamicThreshold(mirror=True, floor=0.05, warm_up=250, longer_warm_up=True)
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


def pooled_events(groups: list[ScoreTable], column: str, _: StoredRun) -> Metrics:
    counts = [
        count_events(RULE.alarms(group.test[column], group.joins()), group.test.label.to_numpy(bool), group.joins())
        for group in groups
    ]
    found, false, events = np.sum(counts, axis=0).tolist()
    return {"events/found": found, "events/false": false, "events/all": events}


def _tables(results: MetricTable) -> list[Table]:
    theirs, rows = published("Hundman et al. 2018, README"), []

    def share(label: RowLabel, name: str, part: float, whole: float) -> str:
        if not round(whole):
            return "no alarm"
        low, high = binomtest(round(part), round(whole)).proportion_ci(method="wilson")
        beside = theirs.get((plain_name(label.dataset), plain_name(label.model), f"events/{name}"))
        return f"{part / whole:.3f}, {low:.2f} to {high:.2f}" + ("" if beside is None else f" ({beside:.3f})")

    labels = results.row_labels("events/all")
    has_budgets = len({label.budget for label in labels}) > 1
    for label in labels:
        found, false, events = (results.mean(label, f"events/{name}") or 0 for name in ("found", "false", "all"))
        shares = share(label, "precision", found, found + false), share(label, "recall", found, events)
        means = (f"{results.mean(label, key):.3f}" for key in MEANS)
        seeds = len(results.by_seed(label, "events/all"))
        recipe = label.recipe + f", {label.budget}" * has_budgets
        rows.append([label.dataset, label.model, recipe, str(seeds), f"{found:g} of {events:g}", *shares, *means])
    header = ["Dataset", "Model", "Recipe", "Seeds", "Events found", "Precision", "Recall", *MEANS.values()]
    return [Table("Events under the dynamic threshold, with 95% intervals", header, rows, text_columns=3)]


STUDY = Study(
    [PointWise(), VUS()],
    list(MEANS),
    _tables,
    [
        "The dynamic threshold reads the test scores and looks ahead. Events are pooled over the channels, and the "
        "last two columns are means over them. A figure in brackets is that of the authors' README.",
        "SMAP's P-2 is left out, so it has 67 events here and 69 there.",
    ],
    more_metrics=pooled_events,
)
