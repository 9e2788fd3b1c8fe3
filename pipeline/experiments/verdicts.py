"""The verdicts of an experiment's runs, as figures of its results and as a table."""

from collections import Counter
from collections.abc import Mapping
from statistics import fmean

from ..records import Metrics, Verdict
from ..reports.tables import Table
from ..reports.verdict import FINDINGS
from .results import MetricTable, RowLabel

MEASURE = "vus/pr"
FINDING = "verdict/finding"
# The results hold numbers only, so a finding is stored as its place here.
LADDER = ("untested", "no_evidence", "beats_chance", "beats_baselines")
ENDS = ("difference", "low", "high")


def verdict_figures(verdict: Verdict | None) -> Metrics:
    """The finding, its interval, and the difference from the best blind rival and from each one that sees the data."""
    if verdict is None or verdict["measure"] != MEASURE or verdict["low"] is None or verdict["high"] is None:
        return {}
    figures = {
        FINDING: LADDER.index(verdict["finding"]),
        "verdict/low": verdict["low"],
        "verdict/high": verdict["high"],
    }
    blind = {name: row["value"] or 0.0 for name, row in verdict["against"].items() if row["blind"]}
    for name, row in verdict["against"].items():
        ends = dict(zip(ENDS, (row["difference"], row["low"], row["high"]), strict=True))
        if not row["blind"] or name == max(blind, key=blind.__getitem__):
            rival = "blind" if row["blind"] else name
            figures |= {f"verdict/{rival}/{end}": value for end, value in ends.items() if value is not None}
    return figures


def interval(results: MetricTable, label: RowLabel) -> tuple[float, float, float]:
    """The lead measure and the ends of its interval, each a mean over the seeds that have a verdict."""
    seeds = results.by_seed(label, FINDING)
    value, low, high = (
        fmean(results.by_seed(label, key)[seed] for seed in seeds) for key in (MEASURE, "verdict/low", "verdict/high")
    )
    return value, low, high


def finding(results: MetricTable, label: RowLabel) -> str:
    """The finding in words, with a count for each if the seeds disagree."""
    counts = Counter(FINDINGS[LADDER[int(place)]] for place in sorted(results.by_seed(label, FINDING).values()))
    return ", ".join(name if len(counts) == 1 else f"{name} ({count})" for name, count in counts.items())


def verdict_table(results: MetricTable, runs: Mapping[str, Mapping[str, RowLabel]], rivals: tuple[str, ...]) -> Table:
    """A row for each of `runs`, by dataset and model, with its lead over chance and over the strongest of `rivals`."""

    def lead(label: RowLabel, rival: str) -> str:
        ends = [x for end in ENDS if (x := results.mean(label, f"verdict/{rival}/{end}")) is not None]
        return "{:+.3f} ({:+.3f} to {:+.3f})".format(*ends) if len(ends) == len(ENDS) else ""

    rows = []
    for title, by_model in runs.items():
        judged = [label for label in by_model.values() if results.by_seed(label, FINDING)]
        for label in sorted(judged, key=lambda label: -interval(results, label)[0]):
            leads = {name: x for name in rivals if (x := results.mean(label, f"verdict/{name}/difference")) is not None}
            strongest = min(leads, key=leads.__getitem__, default="")
            figures = ["{:.3f} ({:.3f} to {:.3f})".format(*interval(results, label)), lead(label, "blind")]
            seeds = str(len(results.by_seed(label, FINDING)))
            rows.append(
                [title, label.model, finding(results, label), strongest, seeds, *figures, lead(label, strongest)]
            )
    header = ["Dataset", "Model", "Finding", "Best baseline", "Seeds", "VUS-PR", "Less the best blind scores"]
    return Table("Verdicts, under recipe=strict", [*header, "Less the best baseline"], rows, text_columns=4)
