"""TSB-UAD (Paparrizos et al., VLDB 2022) and TSB-AD (Liu and Paparrizos, NeurIPS 2024)."""

import re
from dataclasses import replace
from pathlib import Path

from ..dataset import Dataset, Entity, Selection
from ..errors import DataError
from ..locations import locate
from ..reading import read_table
from ..reading.columns import counter_columns
from ..reading.evidence import WholeColumns
from .common.series import series_files, unsplit_entity
from .ucr import FILE_NAME as UCR_NAME

SOURCE = "TSB-AD-U.zip, TSB-AD-M.zip or TSB-UAD-Public.zip from https://www.thedatum.org/datasets/"
TSB_AD_NAME = r"_tr_(\d+)_1st_\d+\.\w+$"


def load_tsb(root: str | Path | None, entities: Selection = None, score_training_rows: bool = False) -> Dataset:
    """Load TSB's series, split where their names say. `score_training_rows` tests on all rows, as the benchmarks do."""
    files = series_files("tsb", root, [".out", ".csv"], rf"(?i)\.out$|{TSB_AD_NAME}", entities, SOURCE)
    read = tuple(_read(name, path, score_training_rows) for name, path in files.items())
    return Dataset("tsb", read, False, {"test_includes_training_rows": score_training_rows})


def load_tsb_ad(root: str | Path | None, entities: Selection = None, score_training_rows: bool = False) -> Dataset:
    """Load TSB-AD's series, whose buffer for VUS is the period of their first channel."""
    if root is None and (folder := locate("tsb_ad_m", None).folder).is_dir():
        root = folder
    files = series_files("tsb", root, [".csv"], TSB_AD_NAME, entities, SOURCE)
    read = tuple(_read(name, path, score_training_rows) for name, path in files.items())
    return Dataset(
        "tsb_ad", read, False, {"test_includes_training_rows": score_training_rows, "period_of_first_channel": True}
    )


def _read(name: str, path: Path, score_training_rows: bool) -> Entity:
    table = read_table(path)
    label = (table.find("label") or table.columns)[-1]
    index = [column for column in counter_columns(WholeColumns(table)) if table.names and column not in table.names]
    features = [column for column in table.columns if column != label and column not in index]
    if not features:
        raise DataError(f"{path} has one column, and needs the values and then a label. Use the original file.")
    whole = unsplit_entity(name, table.matrix(features, gaps=True), table.labels(label))
    stated = re.search(TSB_AD_NAME, path.name) or re.search(UCR_NAME, path.name)
    if not stated:
        return whole
    rows = int(stated[1])
    if not 0 < rows < len(table):
        raise DataError(f"{path} has {len(table):,} rows, too few for the {rows:,} to train on. Unpack it again.")
    return replace(whole, train=whole.test[:rows]) if score_training_rows else whole.split_at(rows)
