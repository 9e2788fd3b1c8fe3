"""A run's verdict as a headline and as tables."""

from ...evaluation.verdict.sentence import interval_text
from ..metrics.verdict import run_sentence
from ..records import Comparison, Estimate, Record, Verdict
from .tables import Table, number_text

# From the strongest claim to the weakest.
FINDINGS = {
    "beats_baselines": "beats the baselines",
    "beats_chance": "beats chance",
    "no_evidence": "no evidence",
    "untested": "untested",
}
OUTDATED = (
    "This was stored before calendar scores and waves were baselines. Evaluating the run with run= judges it again."
)


def headline(record: Record) -> str:
    """The first line of the console, of the report and of the W&B summary."""
    if (verdict := record.get("verdict")) is not None:
        # An earlier release stored sentences whose intervals lack their level.
        sentence = run_sentence(verdict, record) if "(plausibly " in verdict["sentence"] else verdict["sentence"]
        line = f"Verdict: {FINDINGS[verdict['finding']]}. {sentence}"
        return f"{line} {OUTDATED}" if is_outdated(verdict) else line
    if "no_metrics" in record:
        return f"No verdict: {record['no_metrics']}."
    return "No verdict: this run was stored without one. Evaluating it with run= gives one."


def is_outdated(verdict: Verdict) -> bool:
    """Whether an earlier release let these scores pass, without holding them against calendar scores and waves."""
    return "against" in verdict and "has_times" not in verdict and verdict["finding"].startswith("beats")


def look_ahead_note(record: Record) -> str | None:
    """What is known about look-ahead where none was declared or found."""
    recipe = record.get("recipe")
    if recipe is None:
        return "Leaks and look-ahead: not checked, since these scores were made elsewhere."
    if recipe["look_ahead"]:
        return None
    if record.get("look_ahead_check") != "passed":
        return "Look-ahead: not checked."
    if (covered := record.get("look_ahead_coverage")) is None:
        return "Look-ahead: none found, in a stretch of 100 to 256 steps. Evaluating the checkpoint checks further."
    steps, models = covered["longest_recording"], len(record["groups"])
    reach = (
        f"at any distance within the {steps:,} steps of the longest recording"
        if covered["horizon"] + 1 >= steps
        else f"up to {covered['horizon']:,} steps; further could not be checked"
    )
    share = f", in {covered['models']} of the {models} models" if covered["models"] < models else ""
    return f"Look-ahead: none found, {reach}{share}."


def verdict_tables(record: Record) -> list[Table]:
    """The primary metric against each baseline, and every other metric with its interval."""
    verdict = record.get("verdict")
    if verdict is None or not verdict["against"]:
        return []
    baselines = [
        [
            _with_draws(name, row),
            "no" if row["blind"] else "yes",
            _outcome(row),
            _number(row["value"]),
            _number(row["difference"]),
            _interval(row),
            f"{row['confidence']:.0%}",
        ]
        for name, row in sorted(verdict["against"].items(), key=lambda item: item[1]["blind"])
    ]
    header = ["baseline", "sees the data", "outcome", "its value", "difference", "interval", "level"]
    caption = f"{verdict['title']} of {record['model']}: {_number(verdict['value'])} ({interval_text(verdict)})"
    others = [
        [
            each["title"],
            ", ".join(name for name, row in each["against"].items() if not row["beaten"]) or "none",
            _number(each["value"]),
            _interval(each),
        ]
        for each in verdict["measures"].values()
    ]
    about = "The other metrics, at their best thresholds. The intervals hold 95% all together"
    tables = [
        Table(caption, header, baselines, 3),
        Table(about, ["", "not shown to beat", "value", "interval"], others, 2),
    ]
    return [table for table in tables if table.rows]


def _with_draws(name: str, row: Comparison) -> str:
    return f"{name} (mean of {row['draws']} draws)" if "draws" in row else name


def _outcome(row: Comparison) -> str:
    return "beaten" if row["beaten"] else "better than the model" if row["worse"] else "not shown to be beaten"


def _interval(row: Estimate) -> str:
    return "unknown" if row["low"] is None else f"{_number(row['low'])} to {_number(row['high'])}"


def _number(value: float | None) -> str:
    return number_text(value) or "undefined"
