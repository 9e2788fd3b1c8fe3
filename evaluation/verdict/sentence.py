"""A verdict in plain words."""

import math
from typing import Any

from ..core.protocol import ROUNDING
from .intervals import LEVEL

BLIND = {
    "shifts": "its own scores shifted in time",
    "random": "random scores",
    "position": "a clock that counts the steps",
    "position_given": "the given position baseline",
    "position_reversed": "a clock that runs backwards",
    "position_share": "a clock that shows how much of the recording has passed",
    "position_share_reversed": "a clock that shows how much of the recording is left",
    "swapped_from_start": "its own scores swapped between recordings",
    "swapped_from_end": "its own scores swapped between recordings",
    "swapped_by_share": "its own scores swapped between recordings",
    "moved_nearby": "its own scores moved a little in time",
    "moved_by_cycle": "its own scores taken from another stretch of time",
    "moved_by_days": "its own scores from normal steps at the same time of day",
    "moved_by_weeks": "its own scores from normal steps at the same time of the week",
    "moved_by_period": "its own scores from normal steps at the same phase of their cycle",
}
# What does as well as a detector that cannot beat these.
AS_GOOD = {
    "moved_by_days": "the time of day",
    "moved_by_weeks": "the time of the week",
    "moved_by_period": "the phase of a cycle",
}
Rows = dict[str, dict[str, Any]]


def sentence(verdict: dict[str, Any], name: str) -> str:
    """What was beaten, by how much, give or take, and what was not."""
    value = "undefined" if verdict["value"] is None else _number(verdict["value"])
    metric = f"{verdict['title']} ({value}{', lower is better' if verdict['lower_is_better'] else ''})"
    if verdict["finding"] == "untested":
        return f"It cannot be told whether {name} beats chance on {metric}: {verdict['reason']}."

    sign = -1 if verdict["lower_is_better"] else 1
    # The strongest baseline comes first.
    rows = dict(sorted(verdict["against"].items(), key=lambda item: sign * _or(item[1]["difference"], sign * math.inf)))
    blind, given = ({key: row for key, row in rows.items() if row["blind"] == kind} for kind in (True, False))
    won, lost = ({key: row for key, row in given.items() if row["beaten"] == kind} for kind in (True, False))
    if verdict["finding"] == "no_evidence":
        # Of those it did not beat, the plainest to understand.
        unbeaten = {key: row for key, row in blind.items() if not row["beaten"]}
        plain = {key: row for key, row in unbeaten.items() if key == "random" or key.startswith("position")}
        return (
            f"There is no evidence that {name} beats scores that never look at the data: on {metric} "
            f"{_shortfall(plain or unbeaten, sign)}.{'' if plain else _cause(verdict, unbeaten)}"
        )
    if verdict["finding"] == "beats_baselines":
        count = "its baseline" if len(given) == 1 else f"all {len(given)} baselines"
        return f"On {metric}, {name} beats chance and {count}: {_lead(rows, sign)}."
    start = f"On {metric}, {name} beats chance: {_lead(blind, sign)}."
    if not given:
        return f"{start} No baseline that looks at the data was given."
    also = f" It also beats {_listed(won, 'and')}." if won else ""
    if name in lost and _is_level(lost[name]):
        del lost[name]
        also += " It is itself one of the baselines."
    unshown = f" It is not shown to beat {_listed(lost, 'or')}: {_shortfall(lost, sign)}." if lost else ""
    return f"{start}{also}{unshown}"


def _cause(verdict: dict[str, Any], unbeaten: Rows) -> str:
    """Why the detector's own scores do as well when they are moved, where the labels or the calendar explain it."""
    told = [AS_GOOD[key] for key in AS_GOOD if key in unbeaten and "shifts" not in unbeaten]
    cause = f" A score that only tells {told[0]} may do as well." if told else ""
    if spacing := verdict["even_spacing"]:
        cause += (
            f" The anomalies are evenly spaced, about {spacing:,.0f} steps apart, so moved scores meet them again. "
            "On such labels even a good detector may fail this test, above all one that lags."
        )
    return cause


def _lead(rows: Rows, sign: int) -> str:
    key, row = next(iter(rows.items()))
    return f"it leads the closest baseline, {BLIND.get(key, key)}, {_amount(row, sign)}"


def _shortfall(rows: Rows, sign: int) -> str:
    key, row = next(iter(rows.items()))
    baseline = BLIND.get(key, key)
    if row["difference"] is None:
        return f"it cannot be measured against {baseline}"
    if _is_level(row):
        return f"it is level with {baseline}"
    if sign * row["difference"] < 0:
        return f"it trails {baseline} {_amount(row, -sign)}"
    doubt = "is too little to count" if row["p_value"] < LEVEL else "could be luck"
    return f"it leads {baseline} {_amount(row, sign)}, which {doubt}"


def _is_level(row: dict[str, Any]) -> bool:
    return row["difference"] is not None and abs(row["difference"]) < ROUNDING


def _amount(row: dict[str, Any], sign: int) -> str:
    """The size of a difference in the direction `sign`. The interval is given whole, since it is often lopsided."""
    if None in (row["difference"], row["low"], row["high"]):
        return "whose value is undefined"
    low, high = sorted((sign * row["low"], sign * row["high"]))
    return f"by {_number(sign * row['difference'])} (plausibly {_number(low)} to {_number(high)})"


def _number(value: float) -> str:
    return f"{round(value, 3) + 0.0:.3f}" if abs(value) < 10 else f"{value:,.1f}"


def _listed(rows: Rows, word: str) -> str:
    *others, last = rows
    return f"{', '.join(others)} {word} {last}" if others else last


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
