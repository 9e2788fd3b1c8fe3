"""Put a table's rows in the order of their times, and say where those step back, repeat or jump."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...reading.columns import NO_COLUMN
from ...reading.time_steps import JUMP_STEPS, is_shuffled, jumps, runs_backwards
from ..recording import Recording

# So many joins get a warning, if the recordings have fewer than so many rows on average.
_MANY_JOINS, _SHORT_ROWS = 10, 200


def in_time_order(recording: Recording, lines: pd.Index, which: np.ndarray | None) -> Recording:
    """Turn newest-first rows round and sort shuffled ones, for each of the machines `which` (T,) alone.

    Messages number the rows by `lines` (T,).
    """
    notes: dict[str, None] = dict.fromkeys(recording.notes)
    every = np.arange(len(recording.values))
    order = every.copy() if which is None else which.argsort(kind="stable")
    borders = np.unique([0, len(every)] if which is None else np.append(0, np.bincount(which).cumsum()))
    if (times := recording.times) is not None:
        for own in _uneven_machines(times[order], borders):
            order[own] = _ordered(times[order[own]], order[own], notes)
    if (order != every).any():
        recording = recording.rows(slice(None, None, -1) if (order == every[::-1]).all() else order)
        lines = lines[order]
    joins = []
    if (times := recording.times) is not None:
        joins = [own.start + row for own in _uneven_machines(times, borders) for row in jumps(times[own])]
        notes |= dict.fromkeys(_step_notes(times, borders[1:-1], lines, len(joins)))
    if which is not None:
        sizes = np.diff(np.union1d(borders, joins).astype(int))
        recording = replace(recording, starts=np.repeat(np.arange(len(sizes)), sizes))
    return replace(recording, notes=tuple(notes))


def _uneven_machines(times: np.ndarray, borders: np.ndarray) -> list[slice]:
    """The rows between those of the `borders` within which `times` (T,) do anything but rise without a jump."""
    steps = np.diff(times.view(np.int64) if times.dtype.kind == "M" else times)
    is_within = np.ones(len(steps), bool)
    is_within[borders[1:-1] - 1] = False
    shortest = steps.min(where=is_within & (steps > 0), initial=steps.max(initial=0))
    rows = np.flatnonzero(is_within & ((steps < 0) | (steps > JUMP_STEPS * float(shortest))))
    return [slice(borders[x - 1], borders[x]) for x in np.unique(np.searchsorted(borders, rows, side="right"))]


def _ordered(times: np.ndarray, rows: np.ndarray, notes: dict[str, None]) -> np.ndarray:
    if runs_backwards(times):
        notes["the newest row comes first, so the rows are read from the bottom up."] = None
        return rows[::-1]
    if is_shuffled(times):
        notes["the rows are not in the order of their times, so they are sorted by them."] = None
        return rows[times.argsort(kind="stable")]
    return rows


def _step_notes(times: np.ndarray, borders: np.ndarray, lines: pd.Index, joins: int) -> list[str]:
    """Another machine starts at each of `borders`."""
    back, same, notes = times[1:] < times[:-1], times[1:] == times[:-1], []
    back[borders - 1] = same[borders - 1] = False
    if back.any():
        first = lines[back.argmax() + 1]
        notes.append(f"time steps back {back.sum():,} times, first at row {first}. The file's order is kept.")
    if same.sum() > len(times) // 4:
        notes.append(
            f"{same.sum():,} rows repeat the time before them. If a column names their series, set data.series_column; "
            "if it names their machines, data.entity_column."
        )
    if joins >= _MANY_JOINS and len(times) < _SHORT_ROWS * joins:
        notes.append(
            f"jumps in time cut the rows into {joins + 1 + len(borders):,} short recordings, and no window crosses "
            f"between them. If the rows are only unevenly spaced, set data.time_column={NO_COLUMN} or resample them."
        )
    return notes
