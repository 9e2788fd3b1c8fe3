"""A verdict in plain words."""

import math
from collections.abc import Mapping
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


def sentence(verdict: Mapping[str, Any], name: str) -> str:
    """What was beaten, by how much, give or take, and what was not."""
    value = "undefined" if verdict["value"] is None else _number(verdict["value"])
    metric = f"{verdict['title']} ({value}{', lower is better' if verdict['lower_is_better'] else ''})"
    if verdict["finding"] == "untested":
        return f"It cannot be told whether {name} beats chance on {metric}: {verdict['reason']}."

    closest, *others = quoted_baselines(verdict, name)
    given = _strongest_first(verdict, blind=False)
    if verdict["finding"] == "no_evidence":
        return (
            f"There is no evidence that {name} beats scores that never look at the data: on {metric} "
            f"{_shortfall(verdict, closest)}.{'' if _is_plain(closest) else _cause(verdict)}"
        )
    if verdict["finding"] == "beats_baselines":
        count = "its baseline" if len(given) == 1 else f"all {len(given)} baselines"
        return f"On {metric}, {name} beats chance and {count}: {_lead(verdict, closest)}."
    # A baseline that looks at the data may be closer, or ahead.
    start = f"On {metric}, {name} beats chance: {_lead(verdict, closest, 'blind baseline' if given else 'baseline')}."
    if not given:
        return f"{start} No baseline that looks at the data was given."
    won, lost = [key for key, row in given.items() if row["beaten"]], _unbeaten(given, name)
    also = f" It also beats {_listed(won, 'and')}." if won else ""
    if len(won) + len(lost) < len(given):
        also += " It is itself one of the baselines."
    unshown = f" It is not shown to beat {_listed(lost, 'or')}: {_shortfall(verdict, others[0])}." if lost else ""
    return f"{start}{also}{unshown}"


def quoted_baselines(verdict: Mapping[str, Any], name: str) -> list[str]:
    """The keys under `against` of the baselines whose values the `sentence` about the detector `name` gives."""
    if verdict["finding"] == "untested":
        return []
    if verdict["finding"] == "beats_baselines":
        return list(_strongest_first(verdict))[:1]
    blind = _strongest_first(verdict, blind=True)
    if verdict["finding"] == "beats_chance":
        return list(blind)[:1] + _unbeaten(_strongest_first(verdict, blind=False), name)[:1]
    # Of those it did not beat, the plainest to understand.
    unbeaten = _unbeaten(blind)
    return (list(filter(_is_plain, unbeaten)) or unbeaten)[:1]


def described(key: str, row: Mapping[str, Any]) -> str:
    """The baseline `key` in words. `row` is its entry under `against`."""
    return f"the mean of {row['draws']} draws of random scores" if "draws" in row else BLIND.get(key, key)


def interval_text(row: Mapping[str, Any], sign: int = 1) -> str:
    """The interval of `row` with its level, in the direction `sign`. It is given whole, since it is often lopsided."""
    if row["low"] is None or row["high"] is None:
        return "interval unknown"
    low, high = sorted((sign * row["low"], sign * row["high"]))
    # A stored verdict may lack the level of the detector's own interval, which is always this.
    return f"{row.get('confidence', 1 - LEVEL):.0%} interval {_number(low)} to {_number(high)}"


def _strongest_first(verdict: Mapping[str, Any], blind: bool | None = None) -> Rows:
    """The `blind` baselines or the others; by default all."""
    sign = _sign(verdict)
    rows = sorted(verdict["against"].items(), key=lambda item: sign * _or(item[1]["difference"], sign * math.inf))
    return {key: row for key, row in rows if blind in (None, row["blind"])}


def _unbeaten(rows: Rows, itself: str | None = None) -> list[str]:
    return [key for key, row in rows.items() if not row["beaten"] and not (key == itself and _is_level(row))]


def _is_plain(key: str) -> bool:
    return key == "random" or key.startswith("position")


def _cause(verdict: Mapping[str, Any]) -> str:
    """Why the detector's own scores do as well when they are moved, where the labels or the calendar explain it."""
    unbeaten = _unbeaten(verdict["against"])
    told = [AS_GOOD[key] for key in AS_GOOD if key in unbeaten and "shifts" not in unbeaten]
    cause = f" A score that only tells {told[0]} may do as well." if told else ""
    if spacing := verdict.get("even_spacing"):
        cause += (
            f" The anomalies are evenly spaced, about {spacing:,.0f} steps apart, so moved scores meet them again. "
            "On such labels even a good detector may fail this test, above all one that lags."
        )
    return cause


def _lead(verdict: Mapping[str, Any], key: str, kind: str = "baseline") -> str:
    row = verdict["against"][key]
    return f"it leads the closest {kind}, {_with_value(key, row)}, {_amount(row, _sign(verdict))}"


def _shortfall(verdict: Mapping[str, Any], key: str) -> str:
    row, sign = verdict["against"][key], _sign(verdict)
    baseline = _with_value(key, row)
    if row["difference"] is None:
        return f"it cannot be measured against {baseline}"
    if _is_level(row):
        return f"it is level with {baseline}"
    if sign * row["difference"] < 0:
        return f"it trails {baseline} {_amount(row, -sign)}"
    doubt = "is too little to count" if row["p_value"] < LEVEL else "could be luck"
    return f"it leads {baseline} {_amount(row, sign)}, which {doubt}"


def _with_value(key: str, row: dict[str, Any]) -> str:
    """The baseline in words, with its value and, if it is a blind one, the name that tables give it."""
    words = described(key, row)
    details = [key] * (key in BLIND and key != "random") + ([] if row["value"] is None else [_number(row["value"])])
    return f"{words} ({', '.join(details)})" if details else words


def _sign(verdict: Mapping[str, Any]) -> int:
    return -1 if verdict["lower_is_better"] else 1


def _is_level(row: dict[str, Any]) -> bool:
    return row["difference"] is not None and abs(row["difference"]) < ROUNDING


def _amount(row: dict[str, Any], sign: int) -> str:
    """The size of a difference in the direction `sign`."""
    if None in (row["difference"], row["low"], row["high"]):
        return "whose value is undefined"
    return f"by {_number(sign * row['difference'])} ({interval_text(row, sign)})"


def _number(value: float) -> str:
    return f"{round(value, 3) + 0.0:.3f}" if abs(value) < 10 else f"{value:,.1f}"


def _listed(names: list[str], word: str) -> str:
    *others, last = names
    return f"{', '.join(others)} {word} {last}" if others else last


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
