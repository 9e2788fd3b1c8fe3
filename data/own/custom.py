"""The user's own data: training and test files, or files with a split."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset import Dataset, Details, Entity
from ..errors import DataError
from ..reading import Dialect
from ..reading.columns import NO_COLUMN
from ..reading.names import Key, listed
from ..reading.roles import Keys, Roles
from ..reading.times import has_zone, to_time
from .alignment import extent, times_for
from .causes import read_causes
from .file import read_own_file
from .labels import LabelOptions, with_labels
from .paths import Files, find_files, short_names
from .recording import Recording, log_notes

log = logging.getLogger(__name__)

NAME = "custom"


class Paths(NamedTuple):
    """The files of each kind. One that is split is among the `test` files."""

    train: list[Path]
    test: list[Path]
    labels: list[Path]
    causes: list[Path]


class Division(NamedTuple):
    """How the rows divide into training and test rows, and into entities."""

    split: float | str | None
    joined: bool


def load_custom(
    root: str | Path | None = None,
    train: Files = None,
    test: Files = None,
    split: float | str | None = None,
    labels: Files = None,
    time_column: Key | None = None,
    label_column: Key | None = None,
    features: Keys = None,
    ignore: Keys = None,
    anomalous: Key | None = None,
    range_end: str = "inclusive",
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: Key | None = None,
    day_first: bool | None = None,
    causes: Files = None,
    series_column: Keys = None,
    value_column: Keys = None,
    joined: bool | None = None,
) -> Dataset:
    """The options are those of conf/data/custom.yaml. Test files alone give no training rows."""
    paths = _find(root, train, test, labels, causes, is_split=split is not None)
    division = Division(split, True if joined is None else joined)
    roles = Roles.of(time_column, label_column, features, ignore, series_column, value_column)
    dialect = Dialect(decimal, header, encoding, sheet, day_first)
    return _read(paths, division, roles, LabelOptions(label_column, anomalous, range_end, dialect), dialect)


def _read(paths: Paths, division: Division, roles: Roles, options: LabelOptions, dialect: Dialect) -> Dataset:
    """Read the files alike, add their labels and causes, and divide them into entities."""
    roles = replace(roles, anomalous=options.anomalous)
    test_roles = replace(roles, exact_times=isinstance(division.split, str) or bool(paths.labels or paths.causes))
    test_roles = replace(test_roles, label_column=NO_COLUMN) if paths.labels else test_roles
    files = [(path, replace(roles, is_training=True)) for path in paths.train]
    every = _read_alike(files + [(path, test_roles) for path in paths.test], dialect)
    trainings = dict(zip(paths.train, every, strict=False))
    tests = dict(zip(paths.test, every[len(paths.train) :], strict=True))
    for path, recording in trainings.items():
        _warn_of_anomalies(path, recording.labels)

    training = Recording.end_to_end(list(trainings.values())) if trainings else None
    tests = _labelled(tests, paths.labels, options, training)
    for path, file in _one_each(paths.test, paths.causes, "data.causes").items():
        tests[path] = replace(tests[path], causes=read_causes(file, tests[path], every[0].names, options))

    details = Details(causes=listed(path.name for path in paths.causes)) if paths.causes else Details()
    if len(paths.test) > 1:
        details["files"] = short_names(paths.test)
    entities = _entities(tests, trainings, training, division)
    return Dataset(NAME, tuple(entities), division.joined, details, every[0].names)


def _find(root: str | Path | None, train: Files, test: Files, labels: Files, causes: Files, is_split: bool) -> Paths:
    label_paths, cause_paths = find_files(labels, root), find_files(causes, root)
    trainings = find_files(train, root, [*label_paths, *cause_paths])
    tests = find_files(test, root, [*trainings, *label_paths, *cause_paths])
    if not (trainings or tests) or (trainings and bool(tests) == is_split):
        raise DataError(
            "data=custom needs data.train=FILE and either data.test=FILE or data.split=SHARE, ROWS or TIME."
        )
    trainings, tests = (trainings, tests) if tests else ([], trainings)
    return Paths(trainings, tests, label_paths, cause_paths)


def _read_alike(files: list[tuple[Path, Roles]], dialect: Dialect) -> list[Recording]:
    """The first file decides the features."""
    (first_path, roles), *others = files
    read = [(first_path, first := read_own_file(first_path, roles, dialect))]
    try:
        for path, roles in others:
            matched = replace(roles, features=first.names or roles.features, is_matched=True)
            read.append((path, read_own_file(path, matched, dialect)))
    finally:
        log_notes(read)
    for path, recording in read:
        if (width := recording.values.shape[1]) != first.values.shape[1]:
            raise DataError(
                f"{first_path} has {first.values.shape[1]} features and {path} has {width}, and without names in both "
                "they cannot be matched. Add a header to both, or give a label column's position as data.label_column."
            )
    if unlike := [path for path, recording in read if (first.names is None) != (recording.names is None)]:
        log.warning("Only one of %s and %s names its columns, so they are matched by position.", first_path, unlike[0])
    return [recording for _, recording in read]


def _labelled(
    recordings: dict[Path, Recording], paths: list[Path], options: LabelOptions, training: Recording | None
) -> dict[Path, Recording]:
    """One file of labels is for all the `recordings` end to end. Else each has its own, or a column."""
    if len(paths) == 1 < len(recordings):
        whole = with_labels(
            Recording.end_to_end(list(recordings.values())), "the test files", paths[0], options, training
        )
        ends = np.cumsum([len(each.values) for each in recordings.values()])
        parts = {
            path: whole.rows(slice(end - len(each.values), end))
            for (path, each), end in zip(recordings.items(), ends, strict=True)
        }
        return {path: replace(recordings[path], labels=part.labels, known=part.known) for path, part in parts.items()}
    own = _one_each(list(recordings), paths, "data.labels")
    recordings = recordings | {
        x: with_labels(recordings[x], str(x), file, options, training) for x, file in own.items()
    }
    if 0 < len(without := [path for path, each in recordings.items() if each.labels is None]) < len(recordings):
        raise DataError(
            f"{listed(without, 5)} has no labels, and the other files have. Add them, or set data.label_column=none."
        )
    return recordings


def _one_each(paths: list[Path], partners: list[Path], key: str) -> dict[Path, Path]:
    """For each of `paths`, the only one of `partners`, or else the one with its name, or else the one in its place."""
    if len(partners) <= 1:
        return dict.fromkeys(paths, partners[0]) if partners else {}
    named = dict(zip(short_names(partners), partners, strict=True))
    if all(name in named for name in short_names(paths)):
        return {path: named[name] for path, name in zip(paths, short_names(paths), strict=True)}
    if len(partners) != len(paths) or named.keys() & set(short_names(paths)):
        raise DataError(
            f"{key} needs one file, or one for each of: {listed(short_names(paths), 10)}. It has: {listed(named, 10)}."
        )
    log.warning("The files of %s have other names than the test files, and are paired with them in order.", key)
    return dict(zip(paths, partners, strict=True))


def _entities(
    tests: dict[Path, Recording], trainings: dict[Path, Recording], training: Recording | None, division: Division
) -> list[Entity]:
    """One entity for all `tests`, with the `trainings` end to end as `training`, or else one for each."""
    paths, split = list(tests), division.split
    names = dict(zip(paths, short_names(paths), strict=True))
    if division.joined is True and (split is None or len(paths) == 1):
        whole = Recording.end_to_end(list(tests.values()), list(names.values()))
        return [_entity(NAME, paths[0], whole, training, split)]
    partners = _one_each(paths, list(trainings), "data.train")
    return [_entity(names[x], x, tests[x], trainings.get(partners.get(x, x)), split) for x in paths]


def _entity(name: str, path: Path, test: Recording, training: Recording | None, split: float | str | None) -> Entity:
    if split is not None:
        row = _split_row(path, test, split)
        # The jumps are those of the whole file.
        test = replace(test, starts=np.searchsorted(test.joins, np.arange(len(test.values)), side="right"))
        training, test = test.rows(slice(row)), test.rows(slice(row, None))
        _warn_of_anomalies(path, training.labels)
    if test.known is not None and not test.known.all():
        if not test.known.any():
            raise DataError(f"data.labels has no label for any test time of {path}. Check the period that it covers.")
        log.warning("%s test rows have a time that data.labels lacks, and are left out.", f"{(~test.known).sum():,}")
        test = test.rows(test.known)
    values = test.values
    entity = Entity(name, values[:0], values, test.labels, (), test.joins, test.dates, test.causes, test.files)
    if training is None:
        return entity
    return replace(entity, train=training.values, train_joins=training.joins, train_times=training.dates)


def _split_row(path: Path, recording: Recording, split: float | str) -> int:
    rows, times = len(recording.values), recording.times
    if isinstance(split, str):
        start = to_time(split, "data.split")
        if times is None or times.dtype.kind != "M":
            remedy = "Set data.time_column, or split" if times is None else "Its times are numbers, not dates. Split"
            raise DataError(f"{path} has no column of dates to split at {split}. {remedy} by rows.")
        if not has_zone(split):
            times = times_for("data.split", times, recording.offsets, None)
        row, span = int(np.append(times >= start, True).argmax()), f" {extent(times)}"
    elif isinstance(split, int | float) and not isinstance(split, bool) and np.isfinite(split):
        row, span = (split if isinstance(split, int) else round(split * rows)), ""
    else:
        raise DataError(f"data.split must be a share, a number of rows or a time, not {split!r}.")
    if not 0 < row < rows:
        raise DataError(
            f"data.split={split} leaves no {'training' if row <= 0 else 'test'} rows: {path} has {rows:,} rows"
            f"{span}. Give a share below 1, or a row or time inside the file."
        )
    return row


def _warn_of_anomalies(path: Path, labels: np.ndarray | None) -> None:
    if labels is not None and labels.any():
        log.warning(
            "%s: %d training rows are labelled anomalous, and are trained on like the rest.", path, labels.sum()
        )
