"""The labelled series of GAIA's metric_detection set (CloudWise)."""

from pathlib import Path

from ...dataset import Dataset, Entity, Selection
from ...reading import read_table
from ...reading.times import read_times
from ..common.series import series_files, unsplit_entity

SOURCE = "Companion_Data/metric_detection.zip from https://github.com/CloudWise-OpenSource/GAIA-DataSet"


def load_gaia(root: str | Path | None, entities: Selection = None) -> Dataset:
    files = series_files("gaia", root, [".csv"], "", entities, SOURCE)
    return Dataset("gaia", tuple(_read(*item) for item in files.items()), joined=False)


def _read(name: str, path: Path) -> Entity:
    table = read_table(path)
    time, value, label = map(table.column, ("timestamp", "value", "label"))
    return unsplit_entity(name, table.matrix([value], gaps=True), table.labels(label), read_times(table, [time]))
