"""Join files that each hold a channel, by their times."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import DataError
from ...reading.limits import check_limits
from ...reading.names import VALUE_NAMES, find, listed, matching
from ...reading.roles import Roles
from ..alignment import have_like_times
from ..paths import short_names
from ..recording import ColumnRole, Recording
from .long_tables import polling_rounds, take_turns


def run_side_by_side(first: Recording, second: Recording) -> bool:
    """Whether two files cover the same time. With other names for their columns, any overlap will do."""
    if _have_other_names(first, second) and first.entities is None:
        if first.times is None or second.times is None or not have_like_times(first.times, second.times):
            return first.times is second.times and len(first.values) == len(second.values)
        return bool(first.times.min() <= second.times.max() and second.times.min() <= first.times.max())
    if first.dates is None or second.dates is None or first.entities is not None:
        return False
    return take_turns(np.append(first.dates, second.dates), np.repeat([0, 1], [len(first.dates), len(second.dates)]))


def hold_other_channels(first: Recording, second: Recording) -> bool:
    """Whether two files measure different things: by their columns' names, or since only the files' names could say."""
    if first.labels is not None and second.labels is not None and first.names == second.names:
        return False
    is_bare = all(
        x.values.shape[1] == 1 and (not x.names or find({0: x.names[0]}, VALUE_NAMES)) for x in (first, second)
    )
    return is_bare or _have_other_names(first, second)


def _have_other_names(first: Recording, second: Recording) -> bool:
    return bool(first.names and second.names and not set(first.names) & set(second.names))


def join_channels(files: dict[Path, Recording], roles: Roles) -> Recording:
    """One recording with a row for each time of any of the `files`. `roles` choose among the joined channels.

    Files of one length and without times are joined row by row.
    """
    parts = list(files.values())
    if all(x.times is None and len(x.values) == len(parts[0].values) for x in parts):
        counted = {path: replace(x, times=np.arange(len(x.values), dtype=float)) for path, x in files.items()}
        joined = join_channels(counted, roles)
        reading = replace(joined.reading, layout=f"{len(parts)} files, joined row by row")
        return replace(joined, times=None, places=parts[0].places, length=parts[0].length, reading=reading)
    if without := [path for path, x in files.items() if x.times is None or x.entities is not None]:
        raise DataError(f"{listed(without, 5)} cannot be joined as a channel: it needs times, and one machine's rows.")
    if len({x.times.dtype for x in parts if x.times is not None}) > 1:
        raise DataError(f"only some of {listed(files, 5)} have dates, so they cannot be joined by time.")
    sizes = [len(part.values) for part in parts]
    times, which = np.concatenate([x.times for x in parts if x.times is not None]), np.repeat(range(len(sizes)), sizes)
    moments, firsts, steps = np.unique(polling_rounds(times, which), return_index=True, return_inverse=True)
    own_names = _channel_names(files)
    names = [name for own in own_names for name in own]
    check_limits(next(iter(files)).parent, len(moments), len(names))
    values, causes = np.full((len(moments), len(names)), np.nan), np.zeros((len(moments), len(names)), bool)
    start = 0
    for part, rows, own in zip(parts, np.split(steps, np.cumsum(sizes)[:-1]), own_names, strict=True):
        values[rows, start : start + len(own)] = part.values
        if part.labels is not None:
            causes[rows, start : start + len(own)] = part.labels[:, None]
        start += len(own)
    kept, labelled = _chosen(names, roles, next(iter(files)).parent), sum(x.labels is not None for x in parts)
    offsets = [part.offsets for part in parts if part.offsets is not None]
    columns = [x for x in parts[0].reading.columns if x.role == "time"]
    columns += [
        ColumnRole(name, "feature" if place in kept else "ignored", "a file of its own", "data.each_file")
        for place, name in enumerate(names)
    ]
    return Recording(
        tuple(names[place] for place in kept),
        values[:, kept],
        moments,
        causes.max(1) if labelled else None,
        causes=causes[:, kept] if labelled == len(parts) else None,
        offsets=np.concatenate(offsets)[firsts] if len(offsets) == len(parts) else None,
        reading=replace(parts[0].reading, columns=tuple(columns), layout=f"{len(parts)} files, joined by time"),
    )


def _channel_names(files: dict[Path, Recording]) -> list[list[str]]:
    """A column keeps its name if no other file has it. Else it takes its file's."""
    counts, found = Counter(name for x in files.values() for name in x.names or ()), []
    for stem, part in zip(short_names(list(files)), files.values(), strict=True):
        width = part.values.shape[1]
        own = part.names or tuple(map(str, range(width)))
        found.append([x if counts[x] == 1 else stem if width == 1 else f"{stem}.{x}" for x in own])
    return found


def _chosen(names: list[str], roles: Roles, folder: Path) -> list[int]:
    known = dict(enumerate(names))
    if absent := [key for key in roles.features or () if not matching(known, str(key))]:
        raise DataError(f"the files in {folder} lack the channels {listed(absent)}. They have: {listed(names)}.")
    ignored = {place for key in roles.ignore for place in matching(known, str(key))}
    chosen = [matching(known, str(key))[0] for key in roles.features] if roles.features else list(known)
    return [place for place in chosen if place not in ignored]
