"""The result of tuning: a few lines for each study on the console, and two CSV files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ..csv_text import csv_text, one_line
from ..files import write_whole
from ..reports.tables import SIGNED, estimate_text, number_text
from .gain import HeldOut
from .study import Study, settings_text

TRIALS_FILE, GAINS_FILE = "trials.csv", "gains.csv"


def write_trials(folder: Path, studies: Sequence[Study]) -> None:
    rows = [{"model": x.model, "data": x.data} | row for x in studies for row in x.search.rows()]
    # As objects, or a setting that one model lacks would turn another's whole numbers into floats.
    write_whole(folder / TRIALS_FILE, csv_text(pd.DataFrame(rows, dtype=object).fillna("")).encode())


def write_gains(folder: Path, results: Mapping[Study, HeldOut | None]) -> None:
    rows = []
    for study, held_out in results.items():
        record, gain = study.record(), _tuning_gain(study)
        row = {"model": study.model, "data": study.data, "measure": record["measure"], "trials": record["tried"]}
        row |= {"settings": settings_text(study.search.best), "tuning_default": record["default_value"]}
        row |= {"tuning_best": record["best_value"], "tuning_gain": gain}
        row |= {f"held_out_{key}": held_out and getattr(held_out, key) for key in HeldOut.__dataclass_fields__}
        rows.append(
            row | dict(zip(("survived", "survived_low", "survived_high"), _survived(gain, held_out), strict=True))
        )
    write_whole(folder / GAINS_FILE, csv_text(pd.DataFrame(rows)).encode())


def describe(study: Study, held_out: HeldOut | None, seeds: int) -> str:
    record, best, split = study.record(), study.search.best, study.split
    gain, failed = _tuning_gain(study), f", {record['failed']} failed" * bool(record["failed"])
    chosen = f"trial {best.number}, {settings_text(best)}" if best.number else "the defaults"
    lines = [f"{study.model} on {study.data}, {study.metric.title}, best of {record['tried']}{failed}: {chosen}"]
    lines.append(f"  On {split}: {_change(record['default_value'], record['best_value'], [gain], best.number)}")
    if held_out is None:
        cause = "no label marks an anomaly" if not split.can_measure else "the metric is undefined"
        lines.append(f"  On {split.held_out}, {cause}, so whether tuning helped is not known.")
    else:
        ends = [held_out.gain, held_out.low, held_out.high]
        change = _change(held_out.default, held_out.tuned, ends, best.number)
        lines.append(f"  On {split.held_out}, {seeds} seed{'s' * (seeds > 1)}: {change}")
        lines += [f"  {_finding(gain, held_out)}"] if best.number else []
    return "\n".join(map(one_line, lines))


def _finding(gain: float, held_out: HeldOut) -> str:
    share = f"The share of the gain that survived is {_estimate(_survived(gain, held_out), '{:.0%}')}"
    if held_out.low is None or held_out.high is None:
        return f"{share}. There is no interval, which needs two anomalies and verdict.draws."
    if held_out.low > 0 or held_out.high < 0:
        return f"{share}: the tuned settings are {'better' if held_out.low > 0 else 'worse'} than the defaults."
    return f"{share}: the tuned settings are not shown to be better than the defaults."


def _change(before: float, after: float, gain: Sequence[float | None], is_tuned: int) -> str:
    if not is_tuned:
        return number_text(after)
    return f"from {number_text(before)} to {number_text(after)}, a gain of {_estimate(gain, SIGNED)}"


def _estimate(ends: Sequence[float | None], number: str) -> str:
    known = [end for end in ends if end is not None]
    return estimate_text(known, number) if known[1:] else number.format(known[0])


def _tuning_gain(study: Study) -> float:
    record = study.record()
    return study.metric.sign * (record["best_value"] - record["default_value"]) + 0.0


def _survived(gain: float, held_out: HeldOut | None) -> list[float | None]:
    """The held-out gain and its interval, as shares of the `gain` that tuning showed."""
    ends = [held_out.gain, held_out.low, held_out.high] if held_out and gain else [None] * 3
    return [None if end is None else end / gain for end in ends]
