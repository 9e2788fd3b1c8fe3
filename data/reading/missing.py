"""Which cells stand for a missing value: those that the user lists, or else status words and codes such as -9999."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .cells import GAP_WORDS, stands_for_no_value, to_number
from .names import folded, listed
from .table import Table

# What historians, loggers and home automation write in place of a reading, without case and spaces.
STATUS_WORDS = frozenset(
    {"unavailable", "unknown", "undefined", "offline", "invalid", "error", "err", "fail", "failed", "timeout"}
    | {"bad", "badinput", "badvalue", "i/otimeout", "commfail", "calcfailed", "ptcreated", "shutdown", "scanoff"}
    | {"nodata", "novalue", "notconnected", "notavailable", "nd", "n.a.", "n.d.", "mm", "\\n", "\u2013", "\u2014"}
)
# Nines, and the limits of integer types.
_NINES = [10.0**digits - rest for digits in range(3, 8) for rest in (1, 0.1, 0.01, 0.001)]
CODES = frozenset(
    {round(sign * nines, 3) for nines in _NINES for sign in (1, -1)}
    | {-99.9, -99.99, -999.25, -6999, -7999, -8888, -32767, -32768, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1}
)
# Any other word must come so often among numbers, and a positive code, which may be a spike, in so many stretches.
_LEAST_REPEATS = 3


class Readings(NamedTuple):
    """`values` (T, D) with NaN for gaps. `guessed` counts the cells that were taken for gaps unasked, by their text.

    The `suspect` codes are left as readings.
    """

    values: np.ndarray
    guessed: Counter[str]
    suspect: set[str]


def is_status_word(cell: str) -> bool:
    return folded(cell) in STATUS_WORDS or stands_for_no_value(cell) or not cell.strip("*.")


def is_listed(cell: str, missing: Sequence[str]) -> bool:
    """Whether `cell` is one of the words `missing`."""
    return folded(cell) in map(folded, missing)


def listed_numbers(missing: Sequence[str]) -> list[float]:
    return [number for cell in missing if any(map(str.isdigit, cell)) and math.isfinite(number := to_number(cell, "."))]


def is_code(value: float, nearest: float) -> bool:
    """Whether `value` is a code, and not a reading like the `nearest` other one, which is NaN if there is none."""
    return value in CODES and not nearest / value > 0.5


def read_values(table: Table, columns: Sequence[int], missing: Sequence[str] | None) -> Readings:
    """Read `columns` as numbers. The values that are `missing` are gaps; None guesses them."""
    guessed, cells = Counter[str](), table.cells.copy(deep=False)
    for column in [column for column in columns if not table.is_numeric(column)]:
        codes, distinct = pd.factorize(table.text(column))
        spellings, counts = distinct.tolist(), np.bincount(codes).tolist()
        if missing is None:
            gaps = _words_for_gaps(spellings, counts, table.names.get(column))
            guessed.update({spellings[place]: counts[place] for place in gaps})
        else:
            gaps = [place for place, cell in enumerate(spellings) if is_listed(cell, missing)]
        if gaps:
            cells[column] = cells[column].astype(object).mask(np.isin(codes, gaps))
    values = replace(table, cells=cells).matrix(columns, gaps=True)
    if missing is None:
        return _without_codes(values, guessed)
    if numbers := listed_numbers(missing):
        for channel in values.T:
            channel[np.isin(channel, numbers)] = np.nan
    return Readings(values, guessed, set())


def missing_notes(guessed: Counter[str], suspect: set[str]) -> list[str]:
    notes = []
    if guessed:
        found = listed((f"{cell!r} ({count:,} cells)" for cell, count in guessed.most_common()), 10)
        notes.append(f"read as missing values: {found}. data.missing lists the values that are, and may be [].")
    if suspect:
        notes.append(f"{listed(sorted(suspect))} counts as a reading. If it means missing, add it to data.missing.")
    return notes


def _words_for_gaps(spellings: list[str], counts: list[int], name: str | None) -> list[int]:
    """The places of the status words, and of any other words that keep coming up in a column of numbers."""
    words = [
        place
        for place, cell in enumerate(spellings)
        if (cell.startswith("#") or not any(map(str.isdigit, cell)))
        and cell.lower() not in GAP_WORDS
        and math.isinf(to_number(cell, "."))
    ]
    known = [place for place in words if is_status_word(spellings[place])]
    others = [place for place in words if not is_status_word(spellings[place]) and spellings[place] != name]
    numbers = sum(count for cell, count in zip(spellings, counts, strict=True) if cell[-1:].isdigit())
    if sum(counts[place] for place in others) > numbers:
        return known
    return known + [place for place in others if counts[place] >= _LEAST_REPEATS]


def _without_codes(values: np.ndarray, guessed: Counter[str]) -> Readings:
    found = [(channel, code) for channel in values.T for code in _codes_in(channel)]
    stretches = Counter[float]()
    for channel, code in found:
        stretches[code] += int(np.count_nonzero(np.diff((channel == code).view(np.int8), prepend=0) > 0))
    suspect = set()
    for channel, code in found:
        if code < 0 or stretches[code] >= _LEAST_REPEATS:
            guessed[f"{code:.12g}"] += int(np.count_nonzero(marked := channel == code))
            channel[marked] = np.nan
        else:
            suspect.add(f"{code:.12g}")
    return Readings(values, guessed, suspect)


def _codes_in(channel: np.ndarray) -> list[float]:
    """The codes that lie far below or far above all readings of `channel` (T,)."""
    codes = []
    for extreme, sign in ((np.fmin, -1), (np.fmax, 1)):
        rest, found = channel, []
        while (value := float(extreme.reduce(rest, initial=np.nan))) * sign > 0 and round(value, 3) in CODES:
            found.append(value)
            rest = rest[rest != found[-1]]
        # A constant 999 may be a setting, while a channel of nothing but -9999 is a dead sensor.
        codes += [code for code in found if is_code(round(code, 3), value) and (sign < 0 or not math.isnan(value))]
    return codes
