"""Read several files alike. Each is a recording, an entity, or a channel to be joined with the others."""

import logging
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import DataError
from ..reading import Dialect
from ..reading.names import matching
from ..reading.roles import Roles
from .file import read_own_file
from .paths import short_names
from .recording import Recording, log_notes
from .shapes.channel_files import hold_other_channels, join_channels, run_side_by_side

log = logging.getLogger(__name__)

KINDS = ("recording", "entity", "channel")
# So many first rows of two files show whether they cover the same time.
_COMPARED_ROWS = 200
Read = dict[Path, Recording]


def read_alike(lists: list[tuple[list[Path], Roles]], dialect: Dialect, each_file: str | None) -> list[Read]:
    """Read each list of files with its roles. The first file decides the features, and what names the machines.

    `each_file` is one of `KINDS`, or None to guess it. Channels that are joined stand under their folder.
    """
    if each_file not in (None, *KINDS):
        raise DataError(f"data.each_file must be one of {', '.join(KINDS)}, not {each_file!r}.")
    kind = each_file or _likely_kind(*next(each for each in lists if each[0]), dialect)
    found: list[Read] = []
    first: Recording | None = None
    sources: dict[tuple[int, Path], tuple[list[Path], Roles]] = {}
    try:
        for number, (paths, roles) in enumerate(lists):
            found.append({})
            for files in [paths] if kind == "channel" and paths else [[path] for path in paths]:
                path = files[0] if len(files) == 1 else Path(os.path.commonpath([x.resolve() for x in files]))
                own = roles if first is None else _matched(roles, first)
                found[-1][path], sources[number, path] = _read_one(files, own, dialect), (files, own)
                first = first or found[-1][path]
        _settle_dates(found, sources, dialect)
    finally:
        log_notes([(path, recording) for read in found for path, recording in read.items()])
    _check_widths([(path, recording) for read in found for path, recording in read.items()])
    return [_named_by_file(read) for read in found] if kind == "entity" else found


def _likely_kind(paths: list[Path], roles: Roles, dialect: Dialect) -> str:
    if len(paths) < 2:
        return "recording"
    with suppress(DataError):  # Reading the whole files will say what is wrong.
        plain = replace(roles, features=None, ignore=(), is_training=True, exact_times=False)
        first, *others = (
            read_own_file(x, plain, dialect, _COMPARED_ROWS) for x in dict.fromkeys([*paths[:2], paths[-1]])
        )
        if not all(run_side_by_side(first, other) for other in others):
            return "recording"
        has_features = roles.features and all(
            matching(dict(enumerate(first.names or ())), str(x)) for x in roles.features
        )
        title = f"{paths[0]} and the {len(paths) - 1} files beside it run side by side"
        if all(hold_other_channels(first, other) for other in others) and not has_features:
            log.warning("%s, and are joined as channels. data.each_file=entity takes each for a machine.", title)
            return "channel"
        log.warning("%s. data.each_file=channel joins them as channels, and =entity takes each for a machine.", title)
    return "recording"


def _matched(roles: Roles, first: Recording) -> Roles:
    keys = roles.entity_columns or first.reading.entity_keys
    return replace(roles, features=first.names or roles.features, entity_columns=keys, is_matched=True)


def _read_one(files: list[Path], roles: Roles, dialect: Dialect) -> Recording:
    if len(files) == 1:
        return read_own_file(files[0], roles, dialect)
    # What `ignore` names may be a column of each file, or a whole file.
    own = replace(roles, features=None, is_matched=False, is_training=True)
    stems = dict(enumerate(short_names(files)))
    own = replace(own, ignore=tuple(key for key in roles.ignore if not matching(stems, str(key).partition(".")[0])))
    read = {path: read_own_file(path, own, dialect) for path in files}
    log_notes(read.items())
    return join_channels(read, roles)


def _settle_dates(
    found: list[Read], sources: dict[tuple[int, Path], tuple[list[Path], Roles]], dialect: Dialect
) -> None:
    """Where one file shows whether the day comes first, read those that leave it in doubt in the same way."""
    readings = [recording.reading for read in found for recording in read.values()]
    if len(certain := {x.day_first for x in readings if x.day_first is not None and not x.doubt}) == 1:
        for (number, path), (files, roles) in sources.items():
            if not (own := found[number][path]).reading.doubt:
                continue
            if own.reading.day_first in certain:
                found[number][path] = replace(own, reading=replace(own.reading, doubt=None))
            else:
                found[number][path] = _read_one(files, roles, replace(dialect, day_first=next(iter(certain))))


def _check_widths(read: list[tuple[Path, Recording]]) -> None:
    first_path, first = read[0]
    for path, recording in read:
        if (width := recording.values.shape[1]) != first.values.shape[1]:
            raise DataError(
                f"{first_path} has {first.values.shape[1]} features and {path} has {width}, and without names in both "
                "they cannot be matched. Add a header to both, or give a label column's position as data.label_column. "
                "If the files have a row for each channel, set data.transposed=true."
            )
    if unlike := [path for path, recording in read if (first.names is None) != (recording.names is None)]:
        log.warning("Only one of %s and %s names its columns, so they are matched by position.", first_path, unlike[0])


def _named_by_file(read: Read) -> Read:
    return {
        path: replace(each.with_joins_settled(), entities=np.full(len(each.values), name, object))
        for (path, each), name in zip(read.items(), short_names(list(read)) if read else [], strict=True)
    }
