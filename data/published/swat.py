"""The Secure Water Treatment testbed of iTrust (Goh et al., CRITIS 2016), December 2015."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dataset import Dataset, Details
from ..errors import DataError
from ..own.recording import Recording
from ..reading import Table
from ..reading.columns import label_columns, time_columns
from ..reading.evidence import WholeColumns
from ..reading.names import listed
from ..reading.times import read_times
from .common.plants import (
    File,
    FoundFiles,
    Plant,
    find_files,
    load_preprocessed,
    plant_dataset,
    read_plant,
    refuse_half_preprocessed,
)

log = logging.getLogger(__name__)

FEATURES = """
    FIT101 LIT101 MV101 P101 P102 AIT201 AIT202 AIT203 FIT201 MV201 P201 P202 P203 P204 P205 P206 DPIT301 FIT301
    LIT301 MV301 MV302 MV303 MV304 P301 P302 AIT401 AIT402 FIT401 LIT401 P401 P402 P403 P404 UV401 AIT501 AIT502
    AIT503 AIT504 FIT501 FIT502 FIT503 FIT504 P501 P502 PIT501 PIT502 PIT503 FIT601 P601 P602 P603
"""
RELEASES = ("v1", "v0")
WORKBOOKS = {release: f"SWaT_Dataset_Normal_{release}.xlsx" for release in RELEASES}
ATTACK_WORKBOOK = "SWaT_Dataset_Attack_v0.xlsx"
SWAT = Plant(
    "SWaT",
    tuple(FEATURES.split()),
    official=(*WORKBOOKS.values(), ATTACK_WORKBOOK, "swat_train2.csv", "swat2.csv"),
    files_to_get=f"{WORKBOOKS['v1']} and {ATTACK_WORKBOOK} from 'SWaT.A1 & A2_Dec 2015/Physical'",
)
# v1 is v0 without its first half hour.
V1_START = np.datetime64("2015-12-22T16:30")
TEST_START = np.datetime64("2015-12-28T10:00")
RECORDED = (np.datetime64("2015-12-22"), np.datetime64("2016-01-03"))


def load_swat(
    root: File, release: str | None = None, train: File = None, test: File = None, prepare_again: bool = False
) -> Dataset:
    """Load SWaT in any of its forms. `release` chooses the training recording where both are there, by default v1."""
    if release not in (None, *RELEASES):
        raise DataError(f"data.release must be {' or '.join(RELEASES)} for SWaT, not {release!r}.")
    wanted, other = (WORKBOOKS[name] for name in sorted(RELEASES, key=lambda name: name != release))
    # Looking into a workbook means converting it, so the twin that will not be used is left alone.
    found = find_files(
        SWAT, root, train, test, lambda path, paths: path.name == other and path.with_name(wanted) in paths
    )
    timed = [head for head in found.heads if time_columns(WholeColumns(head))]
    if not timed:
        return load_preprocessed(found, prepare_again)
    starts = {head: _read_times(head)[0] for head in timed}
    for head, start in starts.items():
        if not RECORDED[0] <= start < RECORDED[1]:
            raise DataError(
                f"{head.path} starts at {start}, outside SWaT's recording of December 2015. Use data=custom."
            )
    early, late = ([head for head in timed if (starts[head] < TEST_START) == before] for before in (True, False))
    refuse_half_preprocessed(found, timed, early, late)
    if not early or not late:
        return _rebuild_by_time(found, timed)

    releases = {head: "v0" if starts[head] < V1_START else "v1" for head in early}
    release = release or max(releases.values())
    train_head = found.one_of([head for head in early if releases[head] == release], f"{release} training")
    test_head = found.one_of(late, "attack")
    normal, attack = (read_plant(SWAT, head.path, _read_times) for head in (train_head, test_head))
    if _times_of(normal).max() >= TEST_START or _times_of(attack).min() < TEST_START:
        return _rebuild_by_time(found, [train_head, test_head])
    _check_test(test_head.path, attack)
    details: Details = {"release": release, "form": "as released"}
    return plant_dataset(SWAT, normal, attack, details | {"files": [train_head.path.name, test_head.path.name]})


def _read_times(table: Table) -> np.ndarray:
    times = read_times(replace(table, day_first=True), time_columns(WholeColumns(table)))
    if times.dtype.kind != "M":  # A spreadsheet's count of days.
        return np.datetime64("1899-12-30", "us") + np.round(times * 86400).astype("timedelta64[s]")
    return times


def _times_of(recording: Recording) -> np.ndarray:
    assert recording.times is not None
    return recording.times


def _check_test(path: Path | str, test: Recording) -> None:
    if test.labels is None:
        raise DataError(f"{path} has no Normal/Attack column, so it gives no labels. Use the unedited file.")
    if test.labels.all() or not test.labels.any():
        raise DataError(
            f"{path}: the test period has only {'attack' if test.labels.any() else 'normal'} rows. The Kaggle copy is "
            "split by label: put its normal.csv and attack.csv, or its merged.csv, into a folder of their own."
        )


def _rebuild_by_time(found: FoundFiles, heads: list[Table]) -> Dataset:
    """Rebuild the training and test periods from files split by label, as on Kaggle, or from one file of both."""
    parts, files = [], []
    labelled = [head for head in heads if label_columns(WholeColumns(head))]
    for head in sorted(labelled, key=lambda head: -head.path.stat().st_size):
        parts.append(read_plant(SWAT, head.path, _read_times))
        files.append(head.path.name)
        if np.any(parts[-1].arrays()["labels"]) and _times_of(parts[-1]).min() < TEST_START:
            break  # A merged file makes the others redundant.
    arrays = (
        {name: np.concatenate([part.arrays()[name] for part in parts]) for name in parts[0].arrays()} if parts else {}
    )
    is_test = arrays.get("times", np.array([], "datetime64[s]")) >= TEST_START
    if is_test.all() or not is_test.any():
        found.one_of([], "training" if is_test.any() else "attack")
    times, first, repeats = np.unique(arrays["times"], return_index=True, return_inverse=True)
    # LIT101, a tank level, is in every row and seldom still.
    if not np.allclose(arrays["values"][:, 1], arrays["values"][first, 1][repeats], rtol=1e-3, equal_nan=True):
        raise DataError(
            f"{listed(files)}: rows with the same time have different readings, as when a spreadsheet has dropped the "
            "seconds. Use the unedited files."
        )
    whole = Recording(SWAT.features, arrays["values"][first], times, arrays["labels"][first])
    normal, attack = whole.rows(times < TEST_START), whole.rows(times >= TEST_START)
    _check_test(listed(files), attack)
    empty = [name for name, values in zip(SWAT.features, normal.values.T, strict=True) if np.isnan(values).all()]
    lack = f" It has no training values for {listed(empty)}, so results do not compare with those on all 51 features."
    log.warning(
        "SWaT is rebuilt by time from %s, not split into training and test.%s", listed(files), lack * bool(empty)
    )
    details: Details = {"release": "v0" if times[0] < V1_START else "v1", "form": "rebuilt by time", "files": files}
    return plant_dataset(SWAT, normal, attack, details)
