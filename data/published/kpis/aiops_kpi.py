"""The KPI series of the 2018 AIOps Challenge (NetManAIOps), also called IOPS."""

import logging
from pathlib import Path

import numpy as np

from ...dataset import Dataset, Details, Entity, Selection, select_entities
from ...errors import DataError
from ...locations import files_below, locate
from ...own.arrays import read_labels, read_matrix
from ...reading import read_table
from ...reading.times import read_times
from ..common.series import missing_files_error, unsplit_entity

log = logging.getLogger(__name__)

SOURCE = "https://github.com/NetManAIOps/KPI-Anomaly-Detection"
# The preliminary round published no test labels, so its training file is all there is to split.
FILES = {"finals": ("phase2_train", "phase2_ground_truth"), "preliminary": ("train",)}
ARRAYS_FOLDER, FINALS_SERIES = "aiops_kpi_npy", 29


def load_aiops_kpi(root: str | Path | None, entities: Selection = None, release: str = "finals") -> Dataset:
    """Load the KPI series. Each is named by its KPI ID, and also selected by the first eight characters of that."""
    if release not in FILES:
        raise DataError(f"data.release must be {' or '.join(FILES)} for AIOPS_KPI, not {release!r}.")
    folder = locate("aiops_kpi", root).folder
    found = {path.name.partition(".")[0].lower(): path for path in files_below(folder, ".csv", ".hdf", ".zip")[::-1]}
    if missing := [name for name in FILES[release] if name not in found]:
        if release == "finals" and (arrays := _array_folders(folder, root)):
            return _load_arrays(arrays, entities)
        raise missing_files_error(folder, f"AIOPS_KPI ({' and '.join(missing)})", SOURCE)
    *trains, tests = (_read_series(found[name]) for name in FILES[release])
    read = [tests[name] for name in _selected(sorted(tests), entities)]
    for train in trains:
        if absent := [entity.name for entity in read if entity.name not in train]:
            raise DataError(
                f"{found[FILES[release][0]]} lacks the series {absent[0]}. Use the original, unedited files."
            )
        read = [entity.trained_on(train[entity.name]) for entity in read]
    return Dataset("aiops_kpi", tuple(read), False, {"entities_in_dataset": len(tests), "release": release})


def _selected(names: list[str], entities: Selection) -> list[str]:
    return select_entities("aiops_kpi", names, entities, lambda name: [name[:8]])


def _read_series(path: Path) -> dict[str, Entity]:
    table = read_table(path)
    time, value, label, kpi = map(table.column, ("timestamp", "value", "label", "KPI ID"))
    times, values, labels = read_times(table, [time]), table.matrix([value], gaps=True), table.labels(label)
    ids, series = table.text(kpi), {}
    for name, rows in ids.groupby(ids).indices.items():
        rows = rows[np.argsort(times[rows], kind="stable")]
        series[name] = unsplit_entity(name, values[rows], labels[rows], times[rows])
    return series


def _array_folders(folder: Path, root: str | Path | None) -> dict[str, Path]:
    """The folder of each series, where the finals are kept as in CSTCloudOps/datasets."""
    paths = files_below(folder, ".npy") or files_below(locate(ARRAYS_FOLDER, root).folder, ".npy")
    # That repository keeps other datasets in the same form, and only this one's names are UUIDs.
    folders = [path.absolute().parent for path in paths if path.name == "test_label.npy"]
    return {folder.name: folder for folder in folders if folder.name.count("-") == 4}


def _load_arrays(folders: dict[str, Path], entities: Selection) -> Dataset:
    read = tuple(
        _read_part(folders[name], "test").trained_on(_read_part(folders[name], "train"))
        for name in _selected(sorted(folders), entities)
    )
    log.warning("In these arrays AIOPS_KPI's skipped steps are interpolated, so results differ from the originals'.")
    details = Details(entities_in_dataset=FINALS_SERIES, release="finals", form="interpolated arrays")
    return Dataset("aiops_kpi", read, False, details)


def _read_part(folder: Path, part: str) -> Entity:
    paths = [folder / f"{part}{ending}.npy" for ending in ("", "_label", "_timestamp")]
    if missing := [path.name for path in paths if not path.is_file()]:
        raise DataError(f"{folder} lacks {' and '.join(missing)}. Fetch the whole folder again.")
    values, labels, times = (
        read_matrix(paths[0], gaps=True),
        read_labels(paths[1]),
        read_times(read_table(paths[2]), [0]),
    )
    if not len(values) == len(labels) == len(times):
        raise DataError(f"{folder}: the {part} values, labels and times differ in length. Fetch the folder again.")
    return unsplit_entity(folder.name, values, labels, times)
