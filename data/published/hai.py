"""The HIL-based Augmented ICS security dataset (Shin et al., CSET 2020), releases 20.07 to 23.05."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from ..dataset import Dataset, Entity
from ..errors import DataError
from ..locations import files_below, locate
from ..own.arrays import read_labels
from ..own.recording import Recording, read_cached
from ..reading import read_table
from ..reading.columns import time_columns
from ..reading.evidence import WholeColumns
from ..reading.names import folded, listed
from .common.series import missing_files_error

SOURCE = "https://github.com/icsdataset/hai (with Git LFS)"
_FILE_NAME = re.compile(r"(?:hai-)?(train|test)(\d+)\.csv(\.gz)?", re.IGNORECASE)


def load_hai(root: str | Path | None, release: str | float | None = None) -> Dataset:
    """Load HAI as one plant whose files are separate recordings. `release` chooses a folder hai-<release>."""
    folder = locate("hai", root).folder
    releases: dict[Path, dict[tuple[str, int], Path]] = {}
    for path in files_below(folder, ".csv", ".gz"):
        if named := _FILE_NAME.fullmatch(path.name):
            releases.setdefault(path.parent, {}).setdefault((named[1].lower(), int(named[2])), path)
    if not releases:
        raise missing_files_error(folder, "HAI", SOURCE)
    titles = {place: place.resolve().name.removeprefix("hai-") for place in releases}
    chosen = [place for place in releases if release is None or titles[place] == str(release).removeprefix("hai-")]
    if len(chosen) != 1:
        raise DataError(f"{folder} holds the HAI releases {listed(titles.values())}. Set data.release to one of them.")
    files = {
        part: [p for key, p in sorted(releases[chosen[0]].items()) if key[0] == part] for part in ("train", "test")
    }
    if absent := [part for part, paths in files.items() if not paths]:
        raise DataError(f"{chosen[0]} has no {absent[0]} file. Get the whole release from {SOURCE}.")

    read = {path: read_cached(path, "hai", partial(_read, path)) for paths in files.values() for path in paths}
    first, names = files["train"][0], read[files["train"][0]].names or ()
    for path, recording in read.items():
        if list(map(folded, recording.names or ())) != list(map(folded, names)):
            raise DataError(f"{path} and {first} have different columns. Use the unedited files of one HAI release.")
    train, test = ([read[path].values for path in paths] for paths in files.values())
    labels = np.concatenate([_labels(path, read[path]) for path in files["test"]])
    joins = (tuple(np.cumsum([len(values) for values in part[:-1]], dtype=int).tolist()) for part in (train, test))
    entity = Entity("hai", np.concatenate(train), np.concatenate(test), labels, next(joins), next(joins))
    return Dataset("hai", (entity,), True, {"release": titles[chosen[0]], "files": [path.name for path in read]}, names)


def _read(path: Path) -> Recording:
    table = read_table(path)
    # Early releases have a label for each process too.
    labels = [column for column, name in table.names.items() if folded(name).startswith(("attack", "label"))]
    others = {*time_columns(WholeColumns(table)), *labels}
    features = [column for column in table.names if column not in others]
    if not features:
        raise DataError(f"{path} has no named columns of readings. Use the unedited HAI file.")
    attack = table.find("attack", "label")
    names = tuple(table.names[column] for column in features)
    return Recording(names, table.matrix(features, gaps=True), None, table.labels(attack[0]) if attack else None)


def _labels(path: Path, recording: Recording) -> np.ndarray:
    """Return a test file's labels. From 23.05 on they have a file of their own, with times too coarse to join on."""
    if recording.labels is not None:
        return recording.labels
    label_path = path.with_name(f"label-{path.name.removeprefix('hai-')}")
    if not label_path.is_file():
        raise DataError(f"{path} has no attack column, and there is no {label_path.name} beside it. Fetch that too.")
    labels = read_labels(label_path, "label")
    if len(labels) != len(recording.values):
        raise DataError(
            f"{path} has {len(recording.values):,} rows but {label_path} has {len(labels):,}. Fetch both again."
        )
    return labels
