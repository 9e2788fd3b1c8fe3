"""The Battle of the Attack Detection Algorithms (Taormina et al., 2018): a simulated water network, hourly."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dataset import Dataset, Entity, Selection, select_entities
from ..errors import DataError
from ..locations import files_below
from ..reading import Table, read_table
from ..reading.times import only_dates, read_times
from .common.series import dataset_folder, missing_files_error, unsplit_entity

SOURCE = "the three datasets from https://www.batadal.net/data.html"
TRAINING, ATTACKED = "dataset03", ("dataset04", "test_dataset")
# The first hour and the hours of each attack, from the makers' lists. Their files label part of dataset04 only.
ATTACKS = {
    "2016-09-13T23": 50,
    "2016-09-26T11": 24,
    "2016-10-09T09": 60,
    "2016-10-29T19": 94,
    "2016-11-26T17": 60,
    "2016-12-06T07": 94,
    "2016-12-14T15": 110,
    "2017-01-16T09": 70,
    "2017-01-30T08": 65,
    "2017-02-09T03": 31,
    "2017-02-12T01": 31,
    "2017-02-24T05": 100,
    "2017-03-10T14": 80,
    "2017-03-25T20": 30,
}


def load_batadal(root: str | Path | None, entities: Selection = None) -> Dataset:
    """Load the two recordings with attacks as entities. Each is trained on the year without attacks."""
    folder = dataset_folder("batadal", root)
    paths = files_below(folder, ".csv", ".zip")[::-1]
    found = {path.name.lower().partition(".")[0].removeprefix("batadal_"): path for path in paths}
    chosen = select_entities("batadal", ATTACKED, entities)
    if missing := [name for name in (TRAINING, *chosen) if name not in found]:
        raise missing_files_error(folder, f"BATADAL ({' and '.join(missing)})", SOURCE)
    table = read_table(found[TRAINING])
    others = [table.column("DATETIME"), *table.find("ATT_FLAG")]
    sensors = tuple(name for column, name in table.names.items() if column not in others)
    normal = _recording(TRAINING, table, sensors)
    attacked = (_recording(name, read_table(found[name]), sensors) for name in chosen)
    read = tuple(entity.trained_on(normal) for entity in attacked)
    return Dataset("batadal", read, False, {"entities_in_dataset": len(ATTACKED)}, sensors)


def _recording(name: str, table: Table, sensors: tuple[str, ...]) -> Entity:
    times = only_dates(read_times(replace(table, day_first=True), [table.column("DATETIME")]))
    if times is None or not sensors:
        raise DataError(f"{table.path} needs dates like 04/01/17 00, and readings. Use the original, unedited file.")
    labels = np.zeros(len(table), dtype=bool)
    for start, hours in ATTACKS.items():
        labels |= (times >= np.datetime64(start)) & (times < np.datetime64(start) + hours)
    for flag in table.find("ATT_FLAG"):
        labels |= table.floats(flag) == 1
    if name in ATTACKED and not labels.any():
        raise DataError(f"{table.path} has no row at the time of an attack. Use the original, unedited file.")
    return unsplit_entity(name, table.matrix([table.column(sensor) for sensor in sensors], gaps=True), labels, times)
