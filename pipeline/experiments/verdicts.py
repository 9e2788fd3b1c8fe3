"""The verdicts of an experiment's runs, as metrics of its results, as a table and as pictures."""

from collections import Counter
from math import hypot
from statistics import fmean

from ...evaluation.verdict.intervals import student_reach
from ..records import Metrics, Verdict
from ..reports.charts import Interval, IntervalChart, file_name
from ..reports.tables import SIGNED, Table, estimate_text
from ..reports.verdict import FINDINGS
from .results import ENDS, MetricTable, RowLabel
from .study import run_names, strict_where_run

PRIMARY = "vus/pr"
FINDING = "verdict/finding"
# The results hold numbers only, so a finding is stored as its place here.
LADDER = ("untested", "no_evidence", "beats_chance", "beats_baselines")
COLOURS = dict(zip(LADDER, ("#bbbbbb", "#666666", "#0072b2", "#009e73"), strict=True))


def verdict_metrics(verdict: Verdict | None) -> Metrics:
    """The finding, its interval, and the difference from the best blind baseline and from each that sees the data."""
    if verdict is None or verdict["measure"] != PRIMARY or verdict["low"] is None or verdict["high"] is None:
        return {}
    metrics = {
        FINDING: LADDER.index(verdict["finding"]),
        # An earlier release stored intervals beyond the metric's range.
        "verdict/low": max(verdict["low"], 0.0),
        "verdict/high": min(verdict["high"], 1.0),
    }
    blind = {name: row["value"] or 0.0 for name, row in verdict["against"].items() if row["blind"]}
    for name, row in verdict["against"].items():
        ends = dict(zip(ENDS, (row["difference"], row["low"], row["high"]), strict=True))
        if not row["blind"] or name == max(blind, key=blind.__getitem__):
            baseline = "blind" if row["blind"] else name
            metrics |= {f"verdict/{baseline}/{end}": min(max(x, -1.0), 1.0) for end, x in ends.items() if x is not None}
    return metrics


def interval(results: MetricTable, label: RowLabel) -> tuple[float, float, float]:
    """The mean of the primary metric over the seeds that have a verdict, and an interval for data and seeds together.

    Each seed's own interval covers the data. Their mean reach on either side is added in squares to that of Student's
    interval for the seeds' mean. A single seed is taken not to vary.
    """
    seeds = results.by_seed(label, FINDING)
    values, lows, highs = (
        [results.by_seed(label, key)[seed] for seed in seeds] for key in (PRIMARY, "verdict/low", "verdict/high")
    )
    mean, by_seed = fmean(values), student_reach(values) if len(values) > 1 else 0
    below, above = (hypot(fmean(ends) - mean, by_seed) for ends in (lows, highs))
    return mean, max(mean - below, 0), min(mean + above, 1)


def finding(results: MetricTable, label: RowLabel) -> str:
    """The finding in words, with a count for each if the seeds disagree."""
    counts = Counter(FINDINGS[LADDER[int(place)]] for place in sorted(results.by_seed(label, FINDING).values()))
    return ", ".join(name if len(counts) == 1 else f"{name} ({count})" for name, count in counts.items())


def strongest_baseline(results: MetricTable, label: RowLabel, baselines: tuple[str, ...]) -> str:
    """Of the `baselines` that the run was held against, the one with the highest value. A baseline is not its own."""
    others = [name for name in baselines if name != label.model]
    margins = {name: x for name in others if (x := results.mean(label, f"verdict/{name}/difference")) is not None}
    return min(margins, key=margins.__getitem__, default="")


def judged_runs(results: MetricTable) -> dict[str, dict[str, RowLabel]]:
    """The runs with a verdict, by dataset and by name, the best first. One with leaks gives way to its strict twin."""
    names = run_names(strict_where_run(results.row_labels(FINDING)))
    runs: dict[str, dict[str, RowLabel]] = {}
    for label in sorted(names, key=lambda label: (label.dataset, -interval(results, label)[0])):
        runs.setdefault(label.dataset, {})[names[label]] = label
    return runs


def verdict_table(results: MetricTable, baselines: tuple[str, ...]) -> Table:
    """A row for each judged run, with its margin over chance and over the strongest of `baselines`."""
    rows = []
    for dataset, runs in judged_runs(results).items():
        for name, label in runs.items():
            baseline = strongest_baseline(results, label, baselines)
            margins = [estimate_text(results.estimate(label, f"verdict/{x}"), SIGNED) for x in ("blind", baseline)]
            values = [str(len(results.by_seed(label, FINDING))), estimate_text(interval(results, label)), *margins]
            rows.append([results.title(dataset), name, finding(results, label), baseline, *values])
    header = ["Dataset", "Model", "Finding", "Best baseline", "Seeds", "VUS-PR", "Less the best blind scores"]
    caption = "Verdicts, under recipe=strict unless another is named"
    return Table(caption, [*header, "Less the best baseline"], rows, text_columns=4)


def verdict_charts(results: MetricTable, baselines: tuple[str, ...]) -> list[IntervalChart]:
    """The values of `verdict_table` as a picture for each dataset. A row has the colour of its weakest finding."""

    def chart(dataset: str, runs: dict[str, RowLabel]) -> IntervalChart:
        labels = runs.values()
        panels: dict[str, list[Interval | None]] = {
            "VUS-PR": [interval(results, x) for x in labels],
            "Less the best blind scores": [results.estimate(x, "verdict/blind") for x in labels],
            "Less the best baseline": [
                results.estimate(x, f"verdict/{strongest_baseline(results, x, baselines)}") for x in labels
            ],
        }
        weakest = {name: LADDER[int(min(results.by_seed(x, FINDING).values()))] for name, x in runs.items()}
        rows = {name: (FINDINGS[found], COLOURS[found]) for name, found in weakest.items()}
        return IntervalChart(file_name(f"verdicts_{dataset}"), results.title(dataset), rows, panels)

    return [chart(dataset, runs) for dataset, runs in judged_runs(results).items()]
