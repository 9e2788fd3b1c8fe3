"""Microsoft's Cloud Monitoring Dataset: telemetry of its services and clients, labelled with its domain experts."""

from pathlib import Path

from ...dataset import Dataset, Selection
from ..common.series import read_observed_rows, series_files

SOURCE = "https://github.com/microsoft/cloud-monitoring-dataset"
SERIES = 60


def load_mscloud(root: str | Path | None, entities: Selection = None) -> Dataset:
    """Load the series, named like app1-01 and also selected by their folder."""
    files = series_files("mscloud", root, [".csv"], r"-\d+\.csv$", entities, SOURCE)
    read = tuple(read_observed_rows(*item) for item in files.items())
    return Dataset("mscloud", read, False, {"entities_in_dataset": SERIES})
