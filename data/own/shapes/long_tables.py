"""Spread a long table, with a row for each time and series, into one with a column for each series."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...reading import Table
from ...reading.columns import NO_COLUMN
from ...reading.evidence import WholeColumns
from ...reading.limits import check_limits
from ...reading.missing import missing_notes, read_values
from ...reading.names import folded, listed
from ...reading.time_steps import REPEATS

# A reading belongs to the round of the one before it, if it follows within this share of a series' step.
ROUND_SHARE = 0.1
# Series run side by side if, in time order, more than this share of the rows change to another.
_TURN_SHARE = 0.25
# Beside a series of so many rows, one of a single row is suspect.
MANY_ROWS = 20


class Spread(NamedTuple):
    """The `wide` table in time order. Each row of the long one went into its row `steps` (N,).

    `firsts` (T,) are the rows of the long one that the times come from.
    """

    wide: Table
    steps: np.ndarray
    firsts: np.ndarray


def spread(
    table: Table,
    times: np.ndarray,
    series: list[int],
    values: dict[int, str],
    marks: np.ndarray | None,
    missing: tuple[str, ...] | None,
) -> Spread:
    """A channel for each series and each of `values`, whose ending it gets.

    The first column is the time, and the last any labels, from `marks` (N,). What is `missing` becomes a gap.
    """
    which, names, notes = _named_series(table, times, series)
    notes.insert(
        0,
        f"{table.describe(*series)} names {len(names):,} series, which are spread into channels. "
        f"If it does not, set data.series_column={NO_COLUMN}.",
    )
    rounds = polling_rounds(times, which)
    moments, firsts, steps = np.unique(rounds, return_index=True, return_inverse=True)
    if (rounds != times).any():
        notes.append("the series are read one after another, so each round is one step, at the time of its start.")
    check_limits(table.path, len(moments), len(names) * len(values))
    columns, titles, words = [moments], ["time"], []
    guessed = Counter[str]()
    for name, own in zip(names, np.split(which.argsort(kind="stable"), np.bincount(which).cumsum()[:-1]), strict=True):
        # Each series alone, since each may have a unit of its own.
        rows = table.rows(own)
        for column, ending in values.items():
            if len(names) > 1 and WholeColumns(rows).holds_text(column):
                words.append(repr(name + ending))
                continue
            columns.append(np.full(len(moments), np.nan))
            read = read_values(rows, [column], missing)
            columns[-1][steps[own]], guessed = read.values[:, 0], guessed + read.guessed
            titles.append(name + ending)
            notes += read.notes
    notes += missing_notes(guessed, set())
    if marks is not None:
        columns.append(np.bincount(steps, marks) > 0)
        titles.append("label" if "label" not in titles else "label of any series")
    if words:
        notes.append(f"the series {listed(words)} hold text and no numbers, and are left out.")
    if (counts := np.bincount(which)).max() >= MANY_ROWS and (lone := np.flatnonzero(counts == 1)).size:
        notes.append(f"the series {listed(repr(names[x]) for x in lone)} have one row each. Are they misspelt?")
    if repeats := len(steps) - len(np.unique(steps * len(names) + which)):
        notes.append(f"{repeats:,} rows repeat the time and the series of another. The last of each is kept.")
    cells = pd.DataFrame(dict(enumerate(columns)), table.cells.index[firsts])
    wide = replace(table, cells=cells, names=dict(enumerate(titles)), block=None, extent=None)
    return Spread(wide.noting(*notes), steps, firsts)


def polling_rounds(times: np.ndarray, which: np.ndarray) -> np.ndarray:
    """(N,) for series `which` (N,) that are read in quick succession, the start of each row's round. Else `times`."""
    moments, row = np.unique(times, return_inverse=True)
    longest = np.bincount(which).max()
    if len(moments) <= longest or (steps := own_steps(times, which)).empty:
        return times
    opens = np.append(True, np.diff(moments).astype(np.float64) > ROUND_SHARE * steps.groupby(level=0).median().min())
    # A series that comes again starts a round, so that no reading is lost.
    order = np.lexsort((row, which))
    rows, rounds = row[order], opens.cumsum()[row[order]]
    opens[rows[1:][(np.diff(which[order]) == 0) & (np.diff(rounds) == 0) & (np.diff(rows) > 0)]] = True
    return moments[opens][opens.cumsum() - 1][row] if opens.sum() <= (1 + REPEATS) * longest else times


def own_steps(times: np.ndarray, which: np.ndarray) -> pd.Series:
    """The time from each reading to the next of its series, with the series' numbers `which` (N,) as the index."""
    order = np.lexsort((times, which))
    steps = pd.Series(np.diff(times[order]).astype(np.float64), which[order][1:])
    return steps[(np.diff(which[order]) == 0) & (steps > 0).to_numpy()]


def take_turns(times: np.ndarray, which: np.ndarray) -> bool:
    """Whether the series `which` (N,) run side by side, and not one after another."""
    return bool(np.count_nonzero(np.diff(which[times.argsort(kind="stable")])) > _TURN_SHARE * len(which))


def joined_names(table: Table, series: list[int]) -> pd.Series:
    """(N,) the cells of `series` with dots between them. A series need not have every part of a name."""
    parts = [table.spelt(column) for column in series]
    joined = parts[0]
    for part in parts[1:]:
        joined = (joined + "." + part).where((joined != "") & (part != ""), joined + part)
    return joined


def _named_series(table: Table, times: np.ndarray, series: list[int]) -> tuple[np.ndarray, list[str], list[str]]:
    """Each row's series (N,), their names in order, and notes. As with columns, case and spaces make no other name."""
    joined = joined_names(table, series)
    table.refuse(series[0], (joined == "").to_numpy(bool), "names no series. Fill it in or remove the row")
    which, spellings = pd.factorize(joined)
    counts = np.bincount(which)
    names, notes, alike = list(spellings), [], dict[str, list[int]]()
    for number, name in enumerate(names):
        alike.setdefault(folded(name), []).append(number)
    for numbers in (each for each in alike.values() if len(each) > 1):
        shown, own = listed(ascii(names[number]) for number in numbers), np.isin(which, numbers)
        if _are_different(times, which, own):
            notes.append(f"{shown} differ only in spelling, but run side by side, so each is a series.")
            continue
        notes.append(f"{shown} differ only in case, spaces or Unicode form, and are one series.")
        for number in numbers:
            names[number] = spellings[numbers[counts[numbers].argmax()]]
    places, titles = pd.factorize(np.array(names, object), sort=True)
    return places[which], list(titles), notes


def _are_different(times: np.ndarray, which: np.ndarray, own: np.ndarray) -> bool:
    """Whether the spellings in the rows `own` (N,) have readings at once, as P for power and p for pressure do."""
    rounds = polling_rounds(times, which)
    if pd.Index(rounds).duplicated().mean() > REPEATS:
        return bool(pd.Index(rounds[own]).duplicated().mean() > REPEATS)
    return take_turns(times[own], which[own])
