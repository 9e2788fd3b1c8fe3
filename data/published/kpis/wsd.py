"""The Web Service Dataset (Zhang et al., AnoTransfer, IEEE JSAC 2022)."""

from pathlib import Path

from ...dataset import Dataset, Selection
from ..common.series import read_observed_rows, series_files

SOURCE = "the folder real-world of https://github.com/alumik/AnoTransfer-data"
SERIES = 210


def load_wsd(root: str | Path | None, entities: Selection = None) -> Dataset:
    """Load WSD's series, named by their numbers. The synthetic ones beside them have the same names."""
    files = series_files("wsd", root, [".csv"], r"^\d+\.csv$", entities, SOURCE, skipped_folder="synthetic")
    read = tuple(read_observed_rows(*item) for item in files.items())
    return Dataset("wsd", read, False, {"entities_in_dataset": SERIES})
