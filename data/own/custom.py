"""The user's own data: training and test files, or files with a split."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset import Dataset, Details
from ..errors import DataError
from ..reading import Dialect
from ..reading.columns import NO_COLUMN
from ..reading.names import Key, listed
from ..reading.roles import Keys, Roles
from .division import NAME, Division, divide
from .inspection import short_form
from .labels.causes import read_causes
from .labels.columns import Meaning
from .labels.files import LabelFile, LabelOptions
from .paths import Files, find_files, one_each, short_names
from .recording import Recording
from .several_files import read_alike

log = logging.getLogger(__name__)

INSPECT_HINT = "`tsadlab-inspect FILE` shows how a file is read."


class Paths(NamedTuple):
    """The files of each kind. One that is split is among the `test` files."""

    train: list[Path]
    test: list[Path]
    labels: list[Path]
    causes: list[Path]


def load_custom(
    root: str | Path | None = None,
    train: Files = None,
    test: Files = None,
    split: float | str | None = None,
    labels: Files = None,
    time_column: Keys = None,
    label_column: Keys = None,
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
    entity_column: Keys = None,
    each_file: str | None = None,
    states: Keys = None,
    normal: Keys = None,
    start_column: Key | None = None,
    end_column: Key | None = None,
    missing: Keys = None,
    time_format: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    data_row: int | None = None,
    footer_rows: int | None = None,
    transposed: bool | None = None,
    key: str | None = None,
) -> Dataset:
    """The options are those of conf/data/custom.yaml. Test files alone give no training rows."""
    given = dict(locals())
    paths = _find(root, train, test, labels, causes, is_split=split is not None)
    if (start_column is not None or end_column is not None) and not (paths.labels or paths.causes):
        raise DataError("data.start_column and data.end_column are for a file of ranges. Give it as data.labels.")
    roles, dialect = Roles.among(given), Dialect.of(given)
    meaning, bounds = Meaning(roles.anomalous, roles.normal), (start_column, end_column)
    options = LabelOptions(roles.label_columns, meaning, range_end, bounds, dialect.for_labels())
    try:
        return _read(paths, Division(split, True if joined is None else joined), each_file, roles, options, dialect)
    except DataError as error:
        raise DataError(f"{error} {INSPECT_HINT}") from None


def _read(
    paths: Paths, division: Division, each_file: str | None, roles: Roles, options: LabelOptions, dialect: Dialect
) -> Dataset:
    """Read the files alike, add their labels and causes, and divide them into entities."""
    test_roles = replace(roles, exact_times=isinstance(division.split, str) or bool(paths.labels or paths.causes))
    test_roles = replace(test_roles, label_columns=(NO_COLUMN,)) if paths.labels else test_roles
    each_file = each_file or ("recording" if len(paths.labels) > 1 else None)
    lists = [(paths.train, replace(roles, is_training=True)), (paths.test, test_roles)]
    trainings, tests = read_alike(lists, dialect, each_file)
    first_path, first = next(iter((trainings or tests).items()))
    log.info("%s", short_form(first_path, first))

    tests, trainings = _labelled(tests, trainings, paths.labels, options)
    for path, file in one_each(list(tests), paths.causes, "data.causes").items():
        tests[path] = replace(tests[path], causes=read_causes(file, tests[path], first.names, options))
    entities = divide(tests, trainings, division)

    details = Details()
    if all(entity.causes is not None for entity in entities):
        details["causes"] = listed(path.name for path in paths.causes or paths.labels or tests)
    if keys := first.reading.entity_keys:
        details["entity_column"] = list(keys)
    if len(tests) > 1:
        details["files"] = short_names(list(tests))
    dataset = Dataset(NAME, tuple(entities), division.joined, details, first.names)
    return _without_test_states(dataset, first.reading.found_states)


def _without_test_states(dataset: Dataset, states: tuple[int, ...]) -> Dataset:
    """Of the channels `states`, drop those that only the test rows show, since no model may depend on those."""
    unseen = [x for x in states if not any((entity.train[:, x] == 1).any() for entity in dataset.entities)]
    if not unseen or not dataset.has_training_rows or not (names := dataset.feature_names):
        return dataset
    log.warning("No training row has the states %s, so they count as none.", listed(names[x] for x in unseen))
    kept = [place for place in range(len(names)) if place not in unseen]
    entities = tuple(
        replace(x, train=x.train[:, kept], test=x.test[:, kept], causes=None if x.causes is None else x.causes[:, kept])
        for x in dataset.entities
    )
    return replace(dataset, entities=entities, feature_names=tuple(names[place] for place in kept))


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


def _labelled(
    tests: dict[Path, Recording], trainings: dict[Path, Recording], paths: list[Path], options: LabelOptions
) -> tuple[dict[Path, Recording], dict[Path, Recording]]:
    """One file of labels is for all `tests` end to end. Else each has its own, or a column.

    Labels with dates hold for the `trainings` too.
    """
    files = {path: LabelFile.read(path, options) for path in paths}
    marks = {x: np.zeros(len(own.values), bool) if own.labels is None else own.labels for x, own in trainings.items()}
    earlier = dict.fromkeys(files, 0)
    for path, file in files.items():
        for training, recording in trainings.items():
            found, count = file.marks_by_date(recording, str(training))
            marks[training], earlier[path] = marks[training] | found, earlier[path] + count
    trainings = {path: replace(each, labels=marks[path]) for path, each in trainings.items()}
    if len(paths) == 1 < len(tests):
        whole = files[paths[0]].label(Recording.end_to_end(list(tests.values())), "the test files", earlier[paths[0]])
        ends = np.cumsum([len(each.values) for each in tests.values()])
        parts = [whole.rows(slice(end - len(x.values), end)) for x, end in zip(tests.values(), ends, strict=True)]
        return {
            path: replace(each, labels=part.labels, known=part.known, causes=part.causes)
            for (path, each), part in zip(tests.items(), parts, strict=True)
        }, trainings
    own = one_each(list(tests), paths, "data.labels")
    tests = tests | {x: files[path].label(tests[x], str(x), earlier[path]) for x, path in own.items()}
    if 0 < len(without := [path for path, each in tests.items() if each.labels is None]) < len(tests):
        raise DataError(
            f"{listed(without, 5)} has no labels, and the other files have. Add them, or set data.label_column=none."
        )
    return tests, trainings
