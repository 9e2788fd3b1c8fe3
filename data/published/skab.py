"""The Skoltech Anomaly Benchmark (Katser and Kozitsin, 2020): experiments on a water pump rig, one fault in each."""

from dataclasses import replace
from pathlib import Path

from ..dataset import Dataset, Entity, Selection
from ..errors import DataError
from ..reading import read_table
from ..reading.times import read_times
from .common.series import series_files, unsplit_entity

SOURCE = "https://github.com/waico/SKAB"
SENSORS = (
    "Accelerometer1RMS",
    "Accelerometer2RMS",
    "Current",
    "Pressure",
    "Temperature",
    "Thermocouple",
    "Voltage",
    "Volume Flow RateRMS",
)
EXPERIMENTS = 34
TRAIN_ROWS = 400  # As in the makers' core/utils.py, which leaves anomaly-free.csv unused too.


def load_skab(root: str | Path | None, entities: Selection = None) -> Dataset:
    """Load SKAB's experiments, named <group>/<number> and selected by either."""
    files = series_files("skab", root, [".csv"], r"^\d+\.csv$", entities, SOURCE, named_with_folder=True)
    read = tuple(_read(*item) for item in files.items())
    return Dataset("skab", read, False, {"entities_in_dataset": EXPERIMENTS}, SENSORS)


def _read(name: str, path: Path) -> Entity:
    table = read_table(path)
    values = table.matrix([table.column(sensor) for sensor in SENSORS], gaps=True)
    labels, times = table.labels(table.column("anomaly")), read_times(table, [table.column("datetime")])
    if len(table) <= TRAIN_ROWS:
        raise DataError(f"{path} has {len(table)} rows, and the first {TRAIN_ROWS} are to train on. Fetch it again.")
    # An experiment is one recording, although the logger paused in a few.
    return replace(unsplit_entity(name, values, labels, times), test_joins=()).split_with_warning(TRAIN_ROWS)
