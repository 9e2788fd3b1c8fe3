"""What the collections of single series share."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...dataset import Entity, Selection, select_entities
from ...errors import DataError
from ...locations import files_below, locate, user_path
from ...reading import read_table
from ...reading.time_steps import jumps
from ...reading.times import only_dates, read_times
from ..downloading.download import PINNED, ensure_whole

log = logging.getLogger(__name__)


def dataset_folder(name: str, root: str | Path | None) -> Path:
    """The dataset's folder, after downloading what is missing of a pinned one."""
    location = locate(name, root)
    if name in PINNED:
        ensure_whole(location, name)
    return location.folder


def series_files(
    name: str,
    root: str | Path | None,
    suffixes: Sequence[str],
    pattern: str,
    entities: Selection,
    source: str,
    named_with_folder: bool = False,
    skipped_folder: str | None = None,
) -> dict[str, Path]:
    """Find the selected files whose names match `pattern`, by entity. `root` may be one file.

    An entity is selected by its name, its leading number or its folder. The files of a `skipped_folder` are read only
    if `root` is that folder or one of them.
    """
    is_file = root is not None and user_path(root).is_file()
    place = user_path(root) if is_file else dataset_folder(name, root)
    paths = [path for path in ([place] if is_file else files_below(place, *suffixes)) if re.search(pattern, path.name)]
    paths = [path for path in paths if skipped_folder not in path.relative_to(place).parts]
    if not paths:
        raise missing_files_error(place, name.upper(), source)
    files = {f"{path.absolute().parent.name}/{path.stem}" if named_with_folder else path.stem: path for path in paths}
    if len(files) < len(paths):
        files = {path.relative_to(place).with_suffix("").as_posix(): path for path in paths}

    def aliases(entity: str) -> list[str]:
        path = files[entity]
        number = path.stem.partition("_")[0]
        return [path.name, path.stem, path.parent.name, *([number, number.lstrip("0")] if number.isdecimal() else [])]

    return {entity: files[entity] for entity in select_entities(name, list(files), entities, aliases)}


def missing_files_error(place: Path, title: str, source: str) -> DataError:
    is_pinned = title.split()[0].lower() in PINNED
    where = " into data.root, or into a folder that holds other files" if is_pinned else ""
    return DataError(
        f"{place} holds no {title} files under their original names. They are not downloaded{where}: get {source}, "
        "unpack it there, or set data.root to where it is."
    )


def unsplit_entity(name: str, values: np.ndarray, labels: np.ndarray, times: np.ndarray | None = None) -> Entity:
    """Make an entity of `values` (T, D) that is all test rows until it is split."""
    return Entity(name, values[:0], values, labels, (), jumps(times, may_be_uneven=False), only_dates(times))


def read_observed_rows(name: str, path: Path) -> Entity:
    """Read a table of timestamp, value and label without the rows that have no value, whatever their label.

    Filled in, such rows would be a flat line that a detector is scored on, although nothing was observed.
    """
    whole = read_table(path)
    time, value, label = map(whole.column, ("timestamp", "value", "label"))
    table = whole.rows(~np.isnan(whole.floats(value)))
    if not len(table):
        raise DataError(f"{path} has no row with a value. Use the original file.")
    if len(table) < len(whole):
        log.info("%s: leaving out %d rows without a value.", name, len(whole) - len(table))
    return unsplit_entity(name, table.matrix([value]), table.labels(label), read_times(table, [time]))
