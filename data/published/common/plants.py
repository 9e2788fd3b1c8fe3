"""What SWaT and WADI share: finding their files by content, and the preprocessed forms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...dataset import Dataset, Details, Entity
from ...errors import DataError
from ...locations import files_below, locate, user_path
from ...own.recording import Recording, read_cached
from ...reading import Table, read_table
from ...reading.columns import counter_columns, label_columns
from ...reading.evidence import WholeColumns
from ...reading.names import listed, plain
from ...reading.time_steps import jumps
from .triplets import find_triplets, read_triplet

REQUEST_PAGE = "https://www.sutd.edu.sg/itrust/request-for-datasets/"
SUFFIXES = (".csv", ".tsv", ".xlsx", ".csv.gz", ".parquet")
HEAD_ROWS = 100
File = str | Path | None


@dataclass(frozen=True)
class Plant:
    """What identifies SWaT's or WADI's files. `official` are the download's file names, most preferred first."""

    title: str
    features: tuple[str, ...]
    official: tuple[str, ...]
    files_to_get: str

    @property
    def name(self) -> str:
        return self.title.lower()

    def columns(self, table: Table) -> dict[str, int]:
        """Return the position of each of the plant's features in `table`. WADI 2017 puts a path before each name."""
        found = {plain(name.rpartition("\\")[2]): column for column, name in table.names.items()}
        return {name: found[plain(name)] for name in self.features if plain(name) in found}


@dataclass(frozen=True)
class FoundFiles:
    """The first rows of the plant's tables below `folder`, and why each other file was passed over."""

    plant: Plant
    folder: Path
    heads: list[Table]
    passed_over: dict[Path, str]

    def one_of(self, heads: Sequence[Table], role: str) -> Table:
        """Choose the only one of `heads`, or the one with the most preferred official name."""
        if not heads:
            found = [f"{head.path.name} ({self.plant.title}, but not this part)" for head in self.heads]
            raise self.missing_error(f"no {role} file of {self.plant.title}", found)
        for name in self.plant.official:
            if official := [head for head in heads if head.path.name.lower() == name.lower()]:
                return official[0]
        if len(heads) > 1:
            raise DataError(
                f"{self.folder} holds several {role} files: {listed(head.path.name for head in heads)}. Choose with "
                "data.train=FILE and data.test=FILE."
            )
        return heads[0]

    def missing_error(self, what: str, found: Sequence[str] = ()) -> DataError:
        others = [*found, *(f"{path.name} ({reason})" for path, reason in self.passed_over.items())]
        shown = "".join(f"\n  {line}" for line in others[:10])
        return DataError(
            f"{self.folder} holds {what}. It is licensed by iTrust (SUTD) and is never downloaded: request it at "
            f"{REQUEST_PAGE}, and put {self.plant.files_to_get}, unedited, into that folder, or set data.root to "
            "theirs." + (f" Found there:{shown}" if others else "")
        )


def find_files(
    plant: Plant, root: File, train: File, test: File, skip: Callable[[Path, list[Path]], bool]
) -> FoundFiles:
    """Find the plant's tables: `train` and `test` if given, else all in the folder but those that `skip` rejects."""
    folder = locate(plant.name, root).folder
    if (train is None) != (test is None):
        raise DataError(f"give both data.train and data.test, or neither, to find {plant.title}'s files by content.")
    if train is None:
        paths = files_below(folder, *SUFFIXES)
        paths = [path for path in paths if not skip(path, paths)]
    else:
        paths = [path if path.exists() else folder / path for path in map(user_path, (train, test))]
    heads, passed_over = [], {}
    for path in paths:
        try:
            head = read_table(path, rows=HEAD_ROWS).rows(slice(HEAD_ROWS))
        except DataError as error:
            if train is not None or path.name in plant.official:
                raise
            passed_over[path] = str(error).removeprefix(str(path)).strip(" ,:").split(". ")[0]
            continue
        if reason := _reason_to_pass_over(plant, head):
            passed_over[path] = reason
        else:
            heads.append(head)
    return FoundFiles(plant, folder, heads, passed_over)


def _reason_to_pass_over(plant: Plant, head: Table) -> str | None:
    found = plant.columns(head)
    if len(found) == len(plant.features) or _is_positional(plant, head):
        return None
    if found:
        return f"lacks the columns {listed((name for name in plant.features if name not in found), 5)}; try data=custom"
    if any(name.lower().endswith((".pv", ".status")) for name in head.names.values()):
        return "a later collection with other columns and no labels; try data=custom"
    return f"has none of {plant.title}'s columns"


def _is_positional(plant: Plant, head: Table) -> bool:
    """Whether this is a Time-Series-Library file, known by its shape alone: the features, then a label."""
    is_shaped = len(head.columns) == len(plant.features) + 1 and all(map(head.is_numeric, head.columns))
    is_named = head.path.name.lower().startswith(plant.name)
    return is_shaped and is_named and not plant.columns(head) and set(head.floats(head.columns[-1])) <= {0, 1}


def read_plant(plant: Plant, path: Path, times: Callable[[Table], np.ndarray] | None = None) -> Recording:
    """Read one of a plant's files. Where the labels are -1 and 1, -1 is an attack."""

    def read() -> Recording:
        table = read_table(path)
        features = list(plant.columns(table).values()) or table.columns[:-1]
        table = table.without_blanks(among=features)
        evidence = WholeColumns(table)
        labels = label_columns(evidence)
        if not labels and times is None:
            others = {*features, *counter_columns(evidence)}
            labels = [column for column in table.columns if column not in others]
        return Recording(
            plant.features,
            table.matrix(features, gaps=True),
            times(table) if times else None,
            table.labels(labels[-1], anomalous=-1) if labels else None,
        )

    return read_cached(path, (plant.title, times is None), read)


def plant_dataset(plant: Plant, train: Recording, test: Recording, details: Details) -> Dataset:
    train_joins, test_joins = (jumps(part.times, may_be_uneven=False) for part in (train, test))
    entity = Entity(plant.name, train.values, test.values, test.labels, train_joins, test_joins)
    entity = replace(entity, train_times=train.dates, test_times=test.dates)
    return Dataset(plant.name, (entity,), True, details, plant.features)


def refuse_mixture(train: Path, train_kind: str, test: Path, test_kind: str) -> None:
    if train_kind != test_kind:
        raise DataError(
            f"{train} is {train_kind} but {test} is {test_kind}, and the two do not fit together. Use one release in "
            "one form."
        )


def preprocessed_form(plant: Plant, head: Table) -> str:
    """Tell whose preprocessed form a table is. Readings in the plant's own units have many medians far above 1."""
    columns = list(plant.columns(head).values()) or head.columns[:-1]
    large = [np.nanmedian(np.append(np.abs(head.floats(column)), 0)) > 5 for column in columns]
    return "Time-Series-Library" if np.mean(large) > 0.1 else "GDN"


def load_preprocessed(found: FoundFiles, prepare_again: bool) -> Dataset:
    """Load a form without times: two tables, of which the test one has attacks, or three arrays."""
    plant = found.plant
    details: Details = {"release": None, "preprocessed": not prepare_again}
    if not found.heads:
        one_file = find_triplets(found.folder).get(plant.name)
        if one_file is None:
            raise found.missing_error(f"no {plant.title} files")
        # The converters drop some empty and constant channels.
        widths = range(2 * len(plant.features) // 3, len(plant.features) + 1)
        entity = read_triplet(plant.name, one_file, widths, gaps=True)
        names = plant.features if entity.train.shape[1] == len(plant.features) else None
        return Dataset(plant.name, (entity,), True, {**details, "form": "arrays"}, names)
    read = {head.path: read_plant(plant, head.path) for head in found.heads}
    attacked = [path for path, recording in read.items() if recording.labels is not None and recording.labels.any()]
    train = found.one_of([head for head in found.heads if head.path not in attacked], "training")
    test = found.one_of([head for head in found.heads if head.path in attacked], "test")
    form = preprocessed_form(plant, train)
    refuse_mixture(train.path, f"in {form}'s form", test.path, f"in {preprocessed_form(plant, test)}'s form")
    details |= {"form": form, "scaled": form == "GDN" and not prepare_again, "files": [train.path.name, test.path.name]}
    return plant_dataset(plant, read[train.path], read[test.path], details)


def refuse_half_preprocessed(
    found: FoundFiles, timed: Sequence[Table], trains: Sequence[Table], tests: Sequence[Table]
) -> None:
    """Raise DataError if one part is as released and the other preprocessed."""
    untimed = [head for head in found.heads if head not in timed]
    if untimed and not (trains and tests):
        kind = f"in {preprocessed_form(found.plant, untimed[0])}'s preprocessed form"
        refuse_mixture(timed[0].path, "as released", untimed[0].path, kind)
