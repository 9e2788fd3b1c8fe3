"""What an experiment measures and shows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, stdev

from ...evaluation.protocol import Protocol
from ..records import Metrics, Record
from ..reports.tables import Table
from .charts import Chart
from .results import Results, Setup, plain_name

MISSING, NOT_RUN = "missing", "not run"
BEST_THRESHOLD = "Unless marked, an F1 is at its best threshold, chosen on test labels. ± is the deviation over seeds."


@dataclass(frozen=True)
class Study:
    """`metrics` are kept, of those that `protocols` give and the chance levels that each run stored.

    `series` names subsets of a dataset's entities by a pattern, and each gets rows of its own. `more_metrics` gives
    further ones for a run's folder and record, by the column of scores. `simulate` adds results that need no run.
    """

    protocols: list[Protocol]
    metrics: list[str]
    tables: Callable[[Results], list[Table]]
    notes: list[str]
    charts: Callable[[Results], list[Chart]] = lambda _: []
    baselines: tuple[str, ...] = ()
    series: dict[str, str] = field(default_factory=dict)
    more_metrics: Callable[[Path, Record, str], Metrics] | None = None
    simulate: Callable[[Results], None] | None = None


def side_by_side(
    caption: str,
    results: Results,
    columns: Mapping[str, str],
    datasets: Sequence[str],
    models: Sequence[str],
    theirs: Mapping[tuple[str, str, str], float] | None = None,
    number: str = "{:.3f}",
    spread: bool = True,
) -> Table:
    """A row for each setup of `models`, and a column for each metric, with the published figure in brackets."""
    theirs, first = theirs or {}, next(iter(columns))
    setups = [setup for setup in results.setups(first) if plain_name(setup.model) in models]
    budgets = sorted({setup.budget for setup in setups if plain_name(setup.dataset) in datasets})

    def cell(setup: Setup, metric: str) -> str:
        values = list(results.by_seed(setup, metric).values())
        parts = [number.format(fmean(values))] if values else []
        if spread and len(values) > 1:
            parts.append(f"± {number.format(stdev(values))}")
        if (key := (plain_name(setup.dataset), plain_name(setup.model), metric)) in theirs:
            parts.append(f"({number.format(theirs[key])})")
        return " ".join(parts)

    def cells(setup: Setup) -> list[str]:
        return [cell(setup, metric) for metric in columns]

    rows = []
    for name in datasets:
        labels = list(dict.fromkeys(setup.dataset for setup in setups if plain_name(setup.dataset) == name))
        if not labels:
            rows.append([name, MISSING, *[""] * (2 + len(columns))])
        for label, model in ((label, model) for label in labels for model in models):
            found = [setup for setup in setups if (setup.dataset, plain_name(setup.model)) == (label, model)]
            for setup in found:
                recipe = f"{setup.recipe}, {setup.budget}" if len(budgets) > 1 else setup.recipe
                seeds = str(len(results.by_seed(setup, first)))
                rows.append([results.title(label), setup.model, recipe, seeds, *cells(setup)])
            if not found and (name, model, first) in theirs:
                rows.append([results.title(label), model, NOT_RUN, "", *cells(Setup(label, model))])
    budget = f", budget={budgets[0]}" if len(budgets) == 1 else ""
    return Table(caption + budget, ["Dataset", "Model", "Recipe", "Seeds", *columns.values()], rows, text_columns=3)


def with_others(names: Sequence[str], results: Results, metric: str, part: str) -> list[str]:
    """`names`, then any other dataset or model (`part`) that was run."""
    return list(dict.fromkeys([*names, *(plain_name(getattr(setup, part)) for setup in results.setups(metric))]))
