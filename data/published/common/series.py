"""What the collections of single series share."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...dataset import Entity, Selection, select_entities
from ...errors import DataError
from ...locations import files_below, locate, user_path
from ...reading.times import jumps, only_dates


def series_files(
    name: str, root: str | Path | None, suffixes: Sequence[str], pattern: str, entities: Selection, source: str
) -> dict[str, Path]:
    """Find the selected files whose names match `pattern`, by entity. `root` may be one file.

    An entity is selected by its name, its leading number or its folder.
    """
    is_file = root is not None and user_path(root).is_file()
    place = user_path(root) if is_file else locate(name, root).folder
    paths = [path for path in ([place] if is_file else files_below(place, *suffixes)) if re.search(pattern, path.name)]
    if not paths:
        raise missing_files_error(place, name.upper(), source)
    stems = [path.stem for path in paths]
    is_unique = len(set(stems)) == len(stems)
    files = {path.stem if is_unique else path.relative_to(place).with_suffix("").as_posix(): path for path in paths}

    def aliases(entity: str) -> list[str]:
        path = files[entity]
        number = path.stem.partition("_")[0]
        return [path.name, path.stem, path.parent.name, *([number, number.lstrip("0")] if number.isdecimal() else [])]

    return {entity: files[entity] for entity in select_entities(name, list(files), entities, aliases)}


def missing_files_error(place: Path, title: str, source: str) -> DataError:
    return DataError(
        f"{place} holds no {title} files under their original names. They are not downloaded: get {source}, unpack it "
        "there, or set data.root to where it is."
    )


def unsplit_entity(name: str, values: np.ndarray, labels: np.ndarray, times: np.ndarray | None = None) -> Entity:
    """Make an entity of `values` (T, D) that is all test rows until it is split."""
    return Entity(name, values[:0], values, labels, (), jumps(times, may_be_uneven=False), only_dates(times))
