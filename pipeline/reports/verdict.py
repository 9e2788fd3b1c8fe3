"""In plain words, where a model beats the baselines and chance."""

from collections import Counter
from dataclasses import dataclass

from ...evaluation.protocol import ROUNDING
from ..records import Record
from .summary import Row

SIGNIFICANCE = 0.05
WINS = "Beats every baseline and chance"
UNTESTED = "Beats every baseline; not tested against chance"


@dataclass(frozen=True)
class Verdict:
    """`sections` has, for each kind of threshold, the titles of the measures under each finding."""

    lead: str
    sections: dict[str, dict[str, list[str]]]


def reach_verdict(record: Record, rows: list[Row]) -> Verdict:
    if "no_metrics" in record:
        return Verdict(f"No verdict: {record['no_metrics']}.", {})
    findings = [_finding(record, row) for row in rows]
    sections: dict[str, dict[str, list[str]]] = {row.section: {} for row in rows}
    for finding, row in sorted(zip(findings, rows, strict=True), key=lambda pair: (pair[0] != WINS, pair[0])):
        sections[row.section].setdefault(finding, []).append(row.title)
    if not record["baselines"]:
        return Verdict(f"No baseline was run, so the figures of {record['model']} stand alone.", sections)
    counts = Counter(findings)
    lead = f"{record['model']} beats every baseline and chance on {counts[WINS]} of {len(rows)} measures"
    untested = f", and every baseline on {counts[UNTESTED]} that had no test against chance" if counts[UNTESTED] else ""
    return Verdict(f"{lead}{untested}.", sections)


def _finding(record: Record, row: Row) -> str:
    own, p_value = record["metrics"][row.key], record["metrics"].get(f"{row.key}_p_value")
    if own is None:
        return "Undefined, as no segment was found"
    unbeaten = [
        name
        for name, metrics in record["baselines"].items()
        if (other := metrics[row.key]) is not None and row.sign * (own - other) <= ROUNDING
    ]
    if p_value is not None and p_value > SIGNIFICANCE:
        unbeaten.append("chance")
    if unbeaten:
        return f"Does not beat {' or '.join(unbeaten)}"
    if not record["baselines"]:
        return "Not tested against chance" if p_value is None else "Beats chance"
    return UNTESTED if p_value is None else WINS
