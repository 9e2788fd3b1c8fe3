"""What an experiment measures and shows."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from statistics import fmean, stdev
from typing import Literal

import pandas as pd

from ...evaluation.core.protocol import Protocol
from ..reports.charts import AnyChart
from ..reports.sweep.sweep_results import MoreMetrics
from ..reports.tables import Table
from .results import MetricTable, RowLabel, plain_name

# By dataset, model and metric.
Published = Mapping[tuple[str, str, str], float]

MISSING, NOT_RUN = "missing", "not run"
# Follows a metric's name, for its standard deviation over the entities.
ENTITY_SPREAD = "_entity_sd"
BEST_THRESHOLD = "Unless marked, an F1 is at its best threshold, chosen on test labels. ± is the deviation over seeds."


@dataclass(frozen=True)
class Study:
    """One experiment's protocols, metrics, tables and charts.

    `metrics` are those to keep, of what `protocols` give and the chance levels that each run stored. `series` names
    subsets of a dataset's entities by a pattern, and each gets rows of its own. `more_metrics` gives further ones from
    a column of scores. `simulate` adds results that need no run, and `without_runs` are the datasets of such results.
    `keeps_verdicts` keeps each run's verdict and root causes. For `entity_spreads`, the deviation over entities is kept
    where only a part of a dataset was there.
    """

    protocols: list[Protocol]
    metrics: list[str]
    tables: Callable[[MetricTable], list[Table]]
    notes: list[str]
    charts: Callable[[MetricTable], Sequence[AnyChart]] = lambda _: []
    baselines: tuple[str, ...] = ()
    series: dict[str, str] = field(default_factory=dict)
    more_metrics: MoreMetrics | None = None
    simulate: Callable[[MetricTable], None] | None = None
    without_runs: tuple[str, ...] = ()
    keeps_verdicts: bool = False
    entity_spreads: tuple[str, ...] = ()

    def shown_tables(self, results: MetricTable, asked_for: Collection[str]) -> list[Table]:
        """The tables that have rows. A dataset is listed as missing only if it was `asked_for` and has no results."""
        present = {plain_name(label.dataset) for label in results.row_labels("entities")}

        def is_shown(row: list[str]) -> bool:
            return row[1] != MISSING or (row[0].partition("/")[0] in asked_for and row[0] not in present)

        tables = [replace(table, rows=list(filter(is_shown, table.rows))) for table in self.tables(results)]
        return [table for table in tables if table.rows]


def cell_text(
    results: MetricTable, label: RowLabel, metric: str, theirs: Published, number: str = "{:.3f}", spread: bool = True
) -> str:
    """Our mean and its `spread` over the seeds, and any published value in brackets."""
    values = list(results.by_seed(label, metric).values())
    parts = [number.format(fmean(values))] if values else []
    if spread and len(values) > 1:
        parts.append(f"± {number.format(stdev(values))}")
    if (key := (plain_name(label.dataset), plain_name(label.model), metric)) in theirs:
        parts.append(f"({number.format(theirs[key])})")
    return " ".join(parts)


def side_by_side(
    caption: str,
    results: MetricTable,
    columns: Mapping[str, str],
    datasets: Sequence[str],
    models: Sequence[str],
    theirs: Published | None = None,
    number: str = "{:.3f}",
    spread: bool = True,
) -> Table:
    """A table with a row for each label of `models` and a column for each metric, published figures in brackets."""
    theirs, first = theirs or {}, next(iter(columns))
    labels = [label for label in results.row_labels(first) if plain_name(label.model) in models]
    budgets = sorted({label.budget for label in labels if plain_name(label.dataset) in datasets})

    def cells(label: RowLabel) -> list[str]:
        return [cell_text(results, label, metric, theirs, number, spread) for metric in columns]

    rows = []
    for name in datasets:
        variants = list(dict.fromkeys(label.dataset for label in labels if plain_name(label.dataset) == name))
        if not variants:
            rows.append([name, MISSING, *[""] * (2 + len(columns))])
        for dataset, model in product(variants, models):
            found = [label for label in labels if (label.dataset, plain_name(label.model)) == (dataset, model)]
            for label in found:
                recipe = f"{label.recipe}, {label.budget}" if len(budgets) > 1 else label.recipe
                seeds = str(len(results.by_seed(label, first)))
                rows.append([results.title(dataset), label.model, recipe, seeds, *cells(label)])
            # The published figure is shown once, and not again for each changed setting of the data.
            if not found and dataset == variants[0] and (name, model, first) in theirs:
                rows.append([results.title(dataset), model, NOT_RUN, "", *cells(RowLabel(dataset, model))])
    budget = f", budget={budgets[0]}" if len(budgets) == 1 else ""
    return Table(caption + budget, ["Dataset", "Model", "Recipe", "Seeds", *columns.values()], rows, text_columns=3)


def run_names(labels: Sequence[RowLabel]) -> dict[RowLabel, str]:
    """Each label's model, with its recipe unless that is strict, and its budget unless that is the commonest."""
    usual = Counter(label.budget for label in labels).most_common(1)
    return {
        x: x.model + f", {x.recipe}" * (x.recipe != "strict") + f", budget={x.budget}" * (x.budget != usual[0][0])
        for x in labels
    }


def strict_where_run(labels: Sequence[RowLabel]) -> list[RowLabel]:
    """`labels` without the runs with leaks that also ran under the strict recipe."""
    return [x for x in labels if x.recipe == "strict" or x._replace(recipe="strict") not in labels]


def correlation(pairs: Sequence[tuple[float, float]], method: Literal["pearson", "kendall"] = "pearson") -> str:
    """For a cell, which is empty for fewer than three `pairs`, or if either side is constant."""
    value = pd.DataFrame(pairs, columns=["x", "y"], dtype=float).corr(method, min_periods=3).x["y"]
    return "" if pd.isna(value) else f"{value:.2f}"


def with_others(names: Sequence[str], results: MetricTable, metric: str, part: str) -> list[str]:
    """`names`, then any other dataset or model (`part`) that was run."""
    return list(dict.fromkeys([*names, *(plain_name(getattr(label, part)) for label in results.row_labels(metric))]))
