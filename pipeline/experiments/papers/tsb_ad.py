"""Liu and Paparrizos, "The Elephant in the Room" (NeurIPS 2024): TSB-AD, under its own convention and without leaks.

Each model runs twice on each file, with the settings that TSB-AD tuned for it and with TSB-AD's window for VUS.

- `recipe=tsb_ad` follows its code at the commit of the published table, which is not how that code runs today. It
  scores the training rows too, fits classical detectors on the whole file, scales the file by its own statistics for
  networks, and moves a window's score earlier. These runs are held against `tsb_ad_published.csv`.
  At that commit, the code computes the scaled file but gives its networks the raw one, as `data.scaler=none` does.
  AxonAD and StreamVAE came later.
- `recipe=strict` does none of that. The two are compared on the steps after the training rows.

Under both, a network keeps its best epoch, its validation rows take the training rows' scale, and the short budget
trains it for less than TSB-AD's 50 epochs. TSB-AD's code keeps the last epoch, and scales those rows by themselves.
k-means and the forest need several seeds: seed 0 alone puts k-means 0.044 above its published figure on MSL.
"""

import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from statistics import fmean

import pandas as pd

from ....data.published.tsb import TSB_AD_NAME
from ....evaluation import VUS, evaluate
from ....evaluation.verdict.bounds import SHARE
from ....evaluation.verdict.intervals import student_reach
from ...metrics.score_table import ScoreTable
from ...records import Metrics
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import SIGNED, Table, estimate_text, number_text
from ..results import MetricTable, RowLabel, plain_name
from ..study import Study, side_by_side, with_others

PUBLISHED_FILE = Path(__file__).with_name("tsb_ad_published.csv")
CONVENTION = "tsb_ad"
# Each is followed by a series' name: VUS-PR over all its rows, and over those after the training rows.
WHOLE, AFTER = "whole/", "after_training/"


def by_series(groups: list[ScoreTable], column: str, run: StoredRun) -> Metrics:
    metrics, is_whole = {}, run.record["data"].get("test_includes_training_rows")
    for group in groups:
        (name,), test = group.groups, group.test
        stated = re.search(TSB_AD_NAME, f"{name}.csv")
        after = test.iloc[int(stated[1]) :] if stated and is_whole else test
        for key, rows in {AFTER: after, **({WHOLE: test} if is_whole else {})}.items():
            if rows.label.any():
                metrics[key + name] = evaluate(rows[column], rows.label, [VUS(run.periods[name])])["vus/pr"]
    return metrics


@cache
def published_series() -> pd.DataFrame:
    """TSB-AD's VUS-PR, with a row for each series and a column for each model."""
    return pd.read_csv(PUBLISHED_FILE, index_col="series")


def source_of(series: str) -> str:
    """The dataset that a series was taken from, as its name says."""
    return [*series.split("_"), ""][1]


def _values(results: MetricTable, label: RowLabel, kind: str) -> dict[str, float]:
    """Each series' mean over the seeds."""
    keys = [key for key in results.metrics_of(label) if key.startswith(kind)]
    return {key.removeprefix(kind): fmean(results.by_seed(label, key).values()) for key in keys}


def mean_difference(gaps: list[float]) -> str:
    """The mean of differences in VUS-PR ± its interval, whose ends are given instead where the range cuts them."""
    mean = fmean(gaps)
    if len(gaps) == 1:
        return f"{mean:+.3f}"
    reach = student_reach(gaps)
    ends = SHARE.of_difference.cut(mean, mean - reach, mean + reach)
    is_whole = ends == (mean - reach, mean + reach)
    return f"{mean:+.3f} ± {reach:.3f}" if is_whole else estimate_text((mean, *ends), SIGNED)


def _name(label: RowLabel) -> str:
    """The model, and its data unless that is the preset's own."""
    return label.model + f" on {label.dataset}" * (label.dataset != "tsb_ad")


def _beside_published(results: MetricTable) -> Table:
    rows = []
    for label in (label for label in results.row_labels("entities") if label.recipe == CONVENTION):
        ours, sources = _values(results, label, WHOLE), defaultdict(list)
        theirs = published_series().get(plain_name(label.model), {})
        for name in ours:
            sources[source_of(name)].append(name)
        for source, names in [*sorted(sources.items()), *[("all", list(ours))] * (len(sources) > 1)]:
            cells = [f"{fmean(ours[name] for name in names):.3f}", "", ""]
            if all(name in theirs for name in names):
                gaps = [ours[name] - theirs[name] for name in names]
                cells[1:] = f"{fmean(theirs[name] for name in names):.3f}", mean_difference(gaps)
            rows.append([_name(label), label.budget, source, str(len(names)), *cells])
    header = ["Model", "Budget", "Source", "Series", "Ours", "Published", "Difference"]
    return Table("Mean VUS-PR under TSB-AD's convention", header, rows, text_columns=3)


def _what_remains(results: MetricTable) -> Table:
    strict = {x: _values(results, x, AFTER) for x in results.row_labels("entities") if x.recipe == "strict"}
    strict = {label: own for label, own in strict.items() if own}

    def less(own: dict[str, float], other: dict[str, float]) -> str:
        return mean_difference([own[x] - other[x] for x in own]) if own.keys() <= other.keys() else ""

    def of_baseline(model: str, dataset: str) -> dict[str, float]:
        runs = [each for label, each in strict.items() if (label.model, label.dataset) == (model, dataset)]
        return {x: value for each in runs for x, value in each.items()}

    rows = []
    for label, own in sorted(strict.items(), key=lambda item: (-len(item[1]), -fmean(item[1].values()))):
        # A variant that did not run under the convention is held against the model as it was published.
        twins = (label._replace(model=model, recipe=CONVENTION) for model in (label.model, plain_name(label.model)))
        leaky = next(filter(None, (_values(results, twin, AFTER) for twin in twins)), {})
        before = fmean(leaky[name] for name in own) if own.keys() <= leaky.keys() else None
        cells = [number_text(before), f"{fmean(own.values()):.3f}"]
        cells += [f"{fmean(own.values()) / before:.0%}" if before else "", less(own, leaky)]
        cells += [
            "" if label.model == name else less(own, of_baseline(name, label.dataset))
            for name in ("position", "ridge_forecaster")
        ]
        rows.append([_name(label), label.budget, str(len(own)), *cells])
    header = [
        "Model",
        "Budget",
        "Series",
        "Convention",
        "Strict",
        "Remains",
        "Change",
        "Less the clock",
        "Less the ridge",
    ]
    return Table("Mean VUS-PR after the training rows, with leaks and without", header, rows, text_columns=2)


def _left_over(results: MetricTable) -> Table:
    """The runs that neither comparison has a place for."""

    def is_compared(label: RowLabel) -> bool:
        kind = {CONVENTION: WHOLE, "strict": AFTER}.get(label.recipe)
        return bool(kind and _values(results, label, kind))

    others = results.where(lambda label: not is_compared(label))
    datasets, models = (with_others((), others, "vus/pr", part) for part in ("dataset", "model"))
    return side_by_side("Other runs", others, {"vus/pr": "VUS-PR"}, datasets, models)


STUDY = Study(
    [VUS()],
    ["vus/pr"],
    lambda results: [_beside_published(results), _what_remains(results), _left_over(results)],
    [
        "TSB-AD's convention scores the training rows too, fits classical detectors on the whole file, scales the file "
        "by its own statistics for networks, and moves scores earlier. Strict runs do none of that.",
        "± is a 95% interval over the series, paired for a difference. The last two columns are of the strict runs.",
    ],
    more_metrics=by_series,
)
