"""Divide the user's recordings into entities, and each into training and test rows."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset import Entity
from ..errors import DataError
from ..reading.names import listed
from ..reading.times import has_zone, to_time
from .alignment import extent, times_for
from .paths import one_each, short_names
from .recording import Recording

log = logging.getLogger(__name__)

NAME = "custom"
# The entity of training rows that name no machine, beside test rows that do.
UNNAMED = "training rows"


class Division(NamedTuple):
    """Where testing starts, if the rows are to be `split`, and whether the entities are `joined` under one model."""

    split: float | str | None
    joined: bool


def divide(tests: dict[Path, Recording], trainings: dict[Path, Recording], division: Division) -> list[Entity]:
    """An entity for each machine of a fleet. Else one for all `tests`, or one for each that is split or has a model."""
    if any(each.entities is not None for each in (*tests.values(), *trainings.values())):
        return _fleet(tests, trainings, division)
    paths, split = list(tests), division.split
    names = dict(zip(paths, short_names(paths), strict=True))
    if division.joined is True and (split is None or len(paths) == 1):
        whole = Recording.end_to_end(list(tests.values()), list(names.values()))
        training = Recording.end_to_end(list(trainings.values())) if trainings else None
        return [_with_test_rows(paths[0], _entity(NAME, *_parts(paths[0], whole, training, split)))]
    partners = one_each(paths, list(trainings), "data.train")
    parts = {x: _parts(x, tests[x], trainings.get(partners.get(x, x)), split) for x in paths}
    return [_with_test_rows(x, _entity(names[x], *parts[x])) for x in paths]


def _fleet(tests: dict[Path, Recording], trainings: dict[Path, Recording], division: Division) -> list[Entity]:
    """Under one model, a machine may lack training rows or test rows. With one for each, it is left out."""
    path, tested, trained = next(iter(tests)), _by_machine(tests, NAME), _by_machine(trainings, UNNAMED)
    if division.split is not None:
        rows = {name: _split_row(path, each, division.split) for name, each in tested.items()}
        if not any(rows.values()) or all(rows[name] >= len(each.values) for name, each in tested.items()):
            _refuse_split(path, max(tested.values(), key=lambda x: len(x.values)), division.split, max(rows.values()))
        trained = {name: each.rows(slice(rows[name])) for name, each in tested.items()}
        tested = {name: each.rows(slice(rows[name], None)) for name, each in tested.items()}
    elif not division.joined and list(trained) == [UNNAMED]:
        trained = dict.fromkeys(tested, trained[UNNAMED])
    none = next(iter(tested.values())).rows(slice(0))
    entities = [
        _entity(name, trained.get(name, none if trained else None), tested.get(name, none)) for name in tested | trained
    ]
    unseen = [entity.name for entity in entities if trained and not len(entity.train)]
    untested = [entity.name for entity in entities if not len(entity.test) and entity.name != UNNAMED]
    if not any(len(entity.test) for entity in entities):
        _with_test_rows(path, entities[0])
    if division.joined:
        if unseen and UNNAMED not in trained:
            log.info("%s have no training rows, and are scored by the model of the others.", listed(unseen, 10))
        return entities
    if not (kept := [entity for entity in entities if entity.name not in {*unseen, *untested, UNNAMED}]):
        raise DataError(
            f"no machine of {path} has both training and test rows, which a model of its own needs. Set "
            "data.joined=true for one model of the fleet."
        )
    for names, part in ((unseen, "training"), (untested, "test")):
        if names:
            log.warning("%s have no %s rows, and are left out. data.joined=true keeps them.", listed(names, 10), part)
    return kept


def _by_machine(files: dict[Path, Recording], unnamed: str) -> dict[str, Recording]:
    pieces: dict[str, list[Recording]] = {}
    for recording in files.values():
        for name, piece in recording.by_entity(unnamed).items():
            pieces.setdefault(name, []).append(piece)
    return {name: Recording.end_to_end(own) for name, own in pieces.items()}


def _parts(
    path: Path, test: Recording, training: Recording | None, split: float | str | None
) -> tuple[Recording | None, Recording]:
    if split is None:
        return training, test
    if not 0 < (row := _split_row(path, test, split)) < len(test.values):
        _refuse_split(path, test, split, row)
    test = test.with_joins_settled()  # The jumps are those of the whole file.
    return test.rows(slice(row)), test.rows(slice(row, None))


def _entity(name: str, training: Recording | None, test: Recording) -> Entity:
    if test.known is not None and not test.known.all():
        if test.known.any():
            log.warning(
                "%s test rows have a time that data.labels lacks, and are left out.", f"{(~test.known).sum():,}"
            )
        test = test.rows(test.known)
    train = training or Recording(None, test.values[:0], None, None)
    return Entity(
        name,
        train.values,
        test.values,
        test.labels,
        train.joins,
        test.joins,
        test.dates,
        test.causes,
        test.files,
        train.dates,
        train.labels,
    )


def _with_test_rows(path: Path, entity: Entity) -> Entity:
    if not len(entity.test):
        raise DataError(f"data.labels has no label for any test time of {path}. Check the period that it covers.")
    return entity


def _split_row(path: Path, recording: Recording, split: float | str) -> int:
    rows, times = len(recording.values), recording.times
    if isinstance(split, str):
        start = to_time(split, "data.split")
        if times is None or times.dtype.kind != "M":
            remedy = "Set data.time_column, or split" if times is None else "Its times are numbers, not dates. Split"
            raise DataError(f"{path} has no column of dates to split at {split}. {remedy} by rows.")
        if not has_zone(split):
            times = times_for("data.split", times, recording.offsets, None)
        return int(np.append(times >= start, True).argmax())
    if isinstance(split, int | float) and not isinstance(split, bool) and np.isfinite(split):
        return max(0, split if isinstance(split, int) else round(split * rows))
    raise DataError(f"data.split must be a share, a number of rows or a time, not {split!r}.")


def _refuse_split(path: Path, recording: Recording, split: float | str, row: int) -> None:
    span = f" {extent(recording.times)}" if isinstance(split, str) and recording.times is not None else ""
    holder = path if recording.entities is None else f"the longest machine of {path}"
    raise DataError(
        f"data.split={split} leaves no {'training' if row <= 0 else 'test'} rows: {holder} has "
        f"{len(recording.values):,} rows{span}. Give a share below 1, or a row or time inside the file."
    )
