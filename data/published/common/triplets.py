"""The arrays <name>_train, <name>_test and <name>_test_label, as npy or pickle, that many repositories pass around."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ...dataset import Dataset, Entity, Selection, select_entities
from ...errors import DataError
from ...locations import files_below
from ...own.arrays import read_labels, read_matrix

log = logging.getLogger(__name__)

PARTS = ("train", "test", "test_label")
_FILE = re.compile(rf"(.+?)_({'|'.join(PARTS)})$")


def find_triplets(folder: Path) -> dict[str, Path]:
    """Find one file of each triplet below `folder`, by its name in lower case. The nearest folder wins."""
    paths = sorted(files_below(folder, ".npy", ".pkl"), key=lambda path: -len(path.parts))
    return {named[1].lower(): path for path in paths if (named := _FILE.fullmatch(path.stem))}


def read_triplet(name: str, one_file: Path, features: Sequence[int], gaps: bool = False) -> Entity:
    """Read the three arrays as one entity. `features` are the widths that the dataset can have."""
    prefix = _FILE.sub(r"\1", one_file.stem)
    train, test, labels = paths = [one_file.with_stem(f"{prefix}_{part}") for part in PARTS]
    if missing := [path.name for path in paths if not path.is_file()]:
        raise DataError(f"{one_file.parent} has {one_file.name} but lacks {' and '.join(missing)}. Fetch all three.")
    entity = Entity(name, read_matrix(train, gaps), read_matrix(test, gaps), read_labels(labels))
    if entity.train.shape[1] not in features:
        raise DataError(
            f"{train} has {entity.train.shape[1]} features, and {name} has {max(features)}. If it is a selection of "
            "your own, read it with data=custom."
        )
    return entity


def joined_dataset(name: str, one_file: Path, features: int, entities: Selection) -> Dataset:
    """Load MSL, SMAP or SMD from arrays that have all entities laid end to end."""
    select_entities(f"{one_file.name} holds all entities as one, so {name}", [name], entities)
    log.warning("%s does not record where its entities join, so windows cross the joins.", one_file.name)
    return Dataset(name, (read_triplet(name, one_file, [features]),), True, {"form": "joined arrays"})
