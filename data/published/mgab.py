"""The Mackey-Glass Anomaly Benchmark (Thill, Konen and Bäck, 2020): chaotic series with stretches cut out."""

from pathlib import Path

from ..dataset import Dataset, Entity, Selection
from ..reading import read_table
from .common.series import series_files, unsplit_entity

SOURCE = "https://github.com/MarkusThill/MGAB"
SERIES = 10


def load_mgab(root: str | Path | None, entities: Selection = None) -> Dataset:
    """Load MGAB's series, named by their numbers."""
    files = series_files("mgab", root, [".csv"], r"^\d+\.csv$", entities, SOURCE)
    return Dataset("mgab", tuple(_read(*item) for item in files.items()), False, {"entities_in_dataset": SERIES})


def _read(name: str, path: Path) -> Entity:
    table = read_table(path)
    value, label = map(table.column, ("value", "is_anomaly"))
    return unsplit_entity(name, table.matrix([value], gaps=True), table.labels(label))
