"""The KPI series of the 2018 AIOps Challenge (NetManAIOps), also called IOPS."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dataset import Dataset, Entity, Selection, select_entities
from ..errors import DataError
from ..locations import files_below, locate
from ..reading import read_table
from ..reading.times import read_times
from .common.series import missing_files_error, unsplit_entity

SOURCE = "https://github.com/NetManAIOps/KPI-Anomaly-Detection"
# The preliminary round published no test labels, so its training file is all there is to split.
FILES = {"finals": ("phase2_train", "phase2_ground_truth"), "preliminary": ("train",)}


def load_aiops_kpi(root: str | Path | None, entities: Selection = None, release: str = "finals") -> Dataset:
    """Load the KPI series. Each is named by its KPI ID, and also selected by the first eight characters of that."""
    if release not in FILES:
        raise DataError(f"data.release must be {' or '.join(FILES)} for AIOPS_KPI, not {release!r}.")
    folder = locate("aiops_kpi", root).folder
    found = {path.name.partition(".")[0].lower(): path for path in files_below(folder, ".csv", ".hdf", ".zip")[::-1]}
    if missing := [name for name in FILES[release] if name not in found]:
        raise missing_files_error(folder, f"AIOPS_KPI ({' and '.join(missing)})", SOURCE)
    *trains, tests = (_read_series(found[name]) for name in FILES[release])
    read = [tests[name] for name in select_entities("aiops_kpi", sorted(tests), entities, lambda name: [name[:8]])]
    for train in trains:
        if absent := [entity.name for entity in read if entity.name not in train]:
            raise DataError(
                f"{found[FILES[release][0]]} lacks the series {absent[0]}. Use the original, unedited files."
            )
        read = [_trained_on(entity, train[entity.name]) for entity in read]
    return Dataset("aiops_kpi", tuple(read), False, {"entities_in_dataset": len(tests), "release": release})


def _trained_on(entity: Entity, earlier: Entity) -> Entity:
    return replace(entity, train=earlier.test, train_joins=earlier.test_joins, train_times=earlier.test_times)


def _read_series(path: Path) -> dict[str, Entity]:
    table = read_table(path)
    time, value, label, kpi = map(table.column, ("timestamp", "value", "label", "KPI ID"))
    times, values, labels = read_times(table, [time]), table.matrix([value], gaps=True), table.labels(label)
    ids, series = table.text(kpi), {}
    for name, rows in ids.groupby(ids).indices.items():
        rows = rows[np.argsort(times[rows], kind="stable")]
        series[name] = unsplit_entity(name, values[rows], labels[rows], times[rows])
    return series
