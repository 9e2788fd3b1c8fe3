"""Which cells stand for a missing value: those that the user lists, or else status words and codes such as -9999."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .cells import GAP_WORDS, NEGATIVE, is_number, split_unit, stands_for_no_value, to_number
from .names import folded, listed
from .table import Table

# What historians, loggers and home automation write in place of a reading, without case and spaces.
NO_READING_WORDS = frozenset({"unavailable", "notavailable", "nodata", "novalue", "badinput", "badvalue", "i/otimeout"})
# These further ones may also be the states of a column of words.
STATUS_WORDS = NO_READING_WORDS | (
    {"unknown", "undefined", "offline", "invalid", "error", "err", "fail", "failed", "timeout"}
    | {"bad", "commfail", "calcfailed", "ptcreated", "shutdown", "scanoff"}
    | {"notconnected", "nd", "n.a.", "n.d.", "mm", "\\n", "\u2013", "\u2014"}
    | {"over", "overrange", "underrange", "outofrange", "overflow", "overload", "burnout", "calibrating"}
)
# Nines, the limits of integer types and of float32, what instruments send on an overload, and netCDF's fill value.
_NINES = [10.0**digits - rest for digits in range(3, 8) for rest in (1, 0.1, 0.01, 0.001)]
CODES = frozenset(
    {round(sign * nines, 3) for nines in _NINES for sign in (1, -1)}
    | {-99.9, -99.99, -999.25, -6999, -7999, -8888, -32767, -32768, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1}
    | {sign * huge for huge in (3.40282e38, 3.402823e38, 3.4028235e38, 9.9e37, 9.91e37, 9.96921e36) for sign in (1, -1)}
)
# Any other word must come so often among numbers, and a positive code, which may be a spike, in so many stretches.
_LEAST_REPEATS = 3
# Other text is a slip of the hand or of the wire, if it makes up at most this share of a column.
_SLIP_SHARE = 0.05
_INFINITY = "inf"


class Readings(NamedTuple):
    """`values` (T, D) with NaN for gaps. `guessed` counts the cells that were taken for gaps unasked, by their text.

    The `suspect` codes are left as readings. `notes` state any other guess.
    """

    values: np.ndarray
    guessed: Counter[str]
    suspect: set[str]
    notes: list[str]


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
    guessed, notes, cells, block = Counter[str](), list[str](), table.cells.copy(deep=False), table.block
    for column in columns:
        if not table.is_numeric(column):
            if (gaps := _gaps_in_text(table, column, missing, guessed, notes)).any():
                cells[column] = cells[column].astype(object).mask(gaps)
        elif (missing is None or is_listed(_INFINITY, missing)) and (gaps := np.isinf(table.floats(column))).any():
            cells[column], block = cells[column].mask(gaps), None
            guessed.update({_INFINITY: int(gaps.sum())} if missing is None else {})
    values = replace(table, cells=cells, block=block).matrix(columns, gaps=True)
    suspect = _blank_codes(values, guessed) if missing is None else set()
    if numbers := listed_numbers(missing or ()):
        for channel in values.T:
            channel[np.isin(channel, numbers)] = np.nan
    return Readings(values, guessed, suspect, notes)


def _gaps_in_text(
    table: Table, column: int, missing: Sequence[str] | None, guessed: Counter[str], notes: list[str]
) -> np.ndarray:
    """(T,) the cells of `column` that stand for a missing value. Any guess is added to `guessed` or to `notes`."""
    codes, distinct = pd.factorize(table.text(column))
    spellings, counts = distinct.tolist(), np.bincount(codes)
    if negative := next(filter(NEGATIVE.fullmatch, spellings), None):
        notes.append(f"in {table.describe(column)}, numbers like {negative!r} are read as negative.")
    if missing is not None:
        return np.array([is_listed(cell, missing) for cell in spellings], bool)[codes]
    gaps, slips = _words_for_gaps(spellings, counts, table.names.get(column))
    guessed.update({spellings[place]: int(counts[place]) for place in gaps})
    if slips:
        first, others = table.cells.index[(codes == slips[0]).argmax()], counts[slips].sum() - 1
        notes.append(
            f"row {first}, column {table.describe(column)}: {spellings[slips[0]][:60]!r} is no number, and is read as "
            f"missing{f', as are {others:,} further cells' * bool(others)}. data.missing=[] refuses such cells."
        )
    return np.isin(codes, gaps + slips)


def missing_notes(guessed: Counter[str], suspect: set[str]) -> list[str]:
    notes = []
    if guessed:
        found = listed((f"{cell!r} ({count:,} cells)" for cell, count in guessed.most_common()), 10)
        notes.append(f"read as missing values: {found}. data.missing lists the values that are, and may be [].")
    if suspect:
        notes.append(f"{listed(sorted(suspect))} counts as a reading. If it means missing, add it to data.missing.")
    return notes


def _words_for_gaps(spellings: list[str], counts: np.ndarray, name: str | None) -> tuple[list[int], list[int]]:
    """The places of the status words and of other words that keep coming up among numbers, and those of rare slips."""
    words = {at: cell for at, cell in enumerate(spellings) if math.isinf(to_number(cell, ".")) and not is_number(cell)}
    known = [place for place, cell in words.items() if is_status_word(cell) or cell.lower().lstrip("+-") == _INFINITY]
    others = [place for place, cell in words.items() if place not in known and cell != name and not split_unit(cell)]
    filled = counts.sum() - sum(counts[at] for at, cell in enumerate(spellings) if cell.lower() in GAP_WORDS)
    if 2 * counts[others].sum() > filled - counts[known].sum():
        return known, []
    # Many different texts with digits are readings in a form that is not understood.
    has_many = sum(any(map(str.isdigit, words[place])) for place in others) > _LEAST_REPEATS
    repeated = [x for x in others if counts[x] >= _LEAST_REPEATS and not (has_many and re.search(r"\d", words[x]))]
    slips = sorted({*others} - {*repeated})
    return known + repeated, slips if counts[slips].sum() <= _SLIP_SHARE * filled else []


def _blank_codes(values: np.ndarray, guessed: Counter[str]) -> set[str]:
    """Make gaps of the codes among `values` (T, D) and count them in `guessed`. Return those that may be readings."""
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
    return suspect


def _codes_in(channel: np.ndarray) -> list[float]:
    """The codes that lie far below or far above all readings of `channel` (T,)."""
    codes = []
    for extreme, sign in ((np.fmin, -1), (np.fmax, 1)):
        rest, found = channel, []
        while (value := float(extreme.reduce(rest, initial=np.nan))) * sign > 0 and _rounded(value) in CODES:
            found.append(value)
            rest = rest[rest != found[-1]]
        # A constant 999 may be a setting, while a channel of nothing but -9999 is a dead sensor.
        codes += [code for code in found if is_code(_rounded(code), value) and (sign < 0 or not math.isnan(value))]
    return codes


def _rounded(value: float) -> float:
    return round(value, 3) if abs(value) < 1e15 else float(f"{value:.6g}")
