"""The UCR anomaly archive (Wu and Keogh, TKDE 2021): one anomaly a series, with its place in the file's name."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..dataset import Dataset, Entity, Selection
from ..errors import DataError
from ..reading import Table
from ..reading.formats.archives import reporting_damage
from ..reading.layout import decode
from ..reading.limits import check_limits
from .common.series import series_files, unsplit_entity

SOURCE = "https://www.cs.ucr.edu/~eamonn/time_series_data_2018/UCR_TimeSeriesAnomalyDatasets2021.zip"
FILE_NAME = r"UCR_Anomaly_.*_(\d+)_(\d+)_(\d+)\.\w+$"
SERIES = 250


def load_ucr(root: str | Path | None, entities: Selection = None) -> Dataset:
    files = series_files("ucr", root, [".txt"], FILE_NAME, entities, SOURCE)
    return Dataset("ucr", tuple(_read(*item) for item in files.items()), False, {"entities_in_dataset": SERIES})


def _read(name: str, path: Path) -> Entity:
    with reporting_damage(path):
        check_limits(path, size=path.stat().st_size)
        # Some files are a column and some a single line.
        cells = decode(path.read_bytes()).split()
    check_limits(path, len(cells))
    table = Table(path, pd.DataFrame({0: cells}, pd.RangeIndex(1, len(cells) + 1)), {})
    train_rows, first, last = map(int, re.findall(FILE_NAME, path.name)[0])
    if not (0 < train_rows < len(cells) and 0 < first <= last <= len(cells)):
        raise DataError(f"{path} has {len(cells):,} values, too few for the positions in its name. Unpack it again.")
    labels = np.zeros(len(cells), dtype=bool)
    labels[first - 1 : last] = True  # The archive counts from 1 and includes both ends.
    return unsplit_entity(name, table.matrix([0]), labels).split_at(train_rows)
