"""The Water Distribution testbed of iTrust (Ahmed et al., CySWater 2017), in its releases of 2017 and 2019."""

from dataclasses import replace

import numpy as np

from ..dataset import Dataset, Details
from ..errors import DataError
from ..reading import Table
from ..reading.times import read_times
from .common.plants import (
    File,
    Plant,
    find_files,
    load_preprocessed,
    plant_dataset,
    read_plant,
    refuse_half_preprocessed,
    refuse_mixture,
)

FEATURES = """
    1_AIT_001_PV 1_AIT_002_PV 1_AIT_003_PV 1_AIT_004_PV 1_AIT_005_PV 1_FIT_001_PV 1_LS_001_AL 1_LS_002_AL
    1_LT_001_PV 1_MV_001_STATUS 1_MV_002_STATUS 1_MV_003_STATUS 1_MV_004_STATUS 1_P_001_STATUS 1_P_002_STATUS
    1_P_003_STATUS 1_P_004_STATUS 1_P_005_STATUS 1_P_006_STATUS 2_DPIT_001_PV 2_FIC_101_CO 2_FIC_101_PV 2_FIC_101_SP
    2_FIC_201_CO 2_FIC_201_PV 2_FIC_201_SP 2_FIC_301_CO 2_FIC_301_PV 2_FIC_301_SP 2_FIC_401_CO 2_FIC_401_PV
    2_FIC_401_SP 2_FIC_501_CO 2_FIC_501_PV 2_FIC_501_SP 2_FIC_601_CO 2_FIC_601_PV 2_FIC_601_SP 2_FIT_001_PV
    2_FIT_002_PV 2_FIT_003_PV 2_FQ_101_PV 2_FQ_201_PV 2_FQ_301_PV 2_FQ_401_PV 2_FQ_501_PV 2_FQ_601_PV 2_LS_001_AL
    2_LS_002_AL 2_LS_101_AH 2_LS_101_AL 2_LS_201_AH 2_LS_201_AL 2_LS_301_AH 2_LS_301_AL 2_LS_401_AH 2_LS_401_AL
    2_LS_501_AH 2_LS_501_AL 2_LS_601_AH 2_LS_601_AL 2_LT_001_PV 2_LT_002_PV 2_MCV_007_CO 2_MCV_101_CO 2_MCV_201_CO
    2_MCV_301_CO 2_MCV_401_CO 2_MCV_501_CO 2_MCV_601_CO 2_MV_001_STATUS 2_MV_002_STATUS 2_MV_003_STATUS
    2_MV_004_STATUS 2_MV_005_STATUS 2_MV_006_STATUS 2_MV_009_STATUS 2_MV_101_STATUS 2_MV_201_STATUS 2_MV_301_STATUS
    2_MV_401_STATUS 2_MV_501_STATUS 2_MV_601_STATUS 2_P_001_STATUS 2_P_002_STATUS 2_P_003_SPEED 2_P_003_STATUS
    2_P_004_SPEED 2_P_004_STATUS 2_PIC_003_CO 2_PIC_003_PV 2_PIC_003_SP 2_PIT_001_PV 2_PIT_002_PV 2_PIT_003_PV
    2_SV_101_STATUS 2_SV_201_STATUS 2_SV_301_STATUS 2_SV_401_STATUS 2_SV_501_STATUS 2_SV_601_STATUS 2A_AIT_001_PV
    2A_AIT_002_PV 2A_AIT_003_PV 2A_AIT_004_PV 2B_AIT_001_PV 2B_AIT_002_PV 2B_AIT_003_PV 2B_AIT_004_PV 3_AIT_001_PV
    3_AIT_002_PV 3_AIT_003_PV 3_AIT_004_PV 3_AIT_005_PV 3_FIT_001_PV 3_LS_001_AL 3_LT_001_PV 3_MV_001_STATUS
    3_MV_002_STATUS 3_MV_003_STATUS 3_P_001_STATUS 3_P_002_STATUS 3_P_003_STATUS 3_P_004_STATUS LEAK_DIFF_PRESSURE
    PLANT_START_STOP_LOG TOTAL_CONS_REQUIRED_FLOW
"""
RELEASES = ("2019", "2017")
WADI = Plant(
    "WADI",
    tuple(FEATURES.split()),
    official=("WADI_14days_new.csv", "WADI_attackdataLABLE.csv", "WADI_14days.csv", "WADI_attackdata.csv"),
    files_to_get="WADI_14days_new.csv and WADI_attackdataLABLE.csv from 'WADI.A2_19 Nov 2019'",
)
TRAIN_START = np.datetime64("2017-09-25T18:00", "us")
TEST_START = np.datetime64("2017-10-09T18:00", "us")
# iTrust's table for the 2017 release, both ends included. It prints the eighth of these under 10 October, inside
# another attack; the 2019 labels have a segment of its length, which speaks for the 11th.
ATTACKS = (
    ("2017-10-09T19:25:00", "2017-10-09T19:50:16"),
    ("2017-10-10T10:24:10", "2017-10-10T10:34:00"),
    ("2017-10-10T10:55:00", "2017-10-10T11:24:00"),
    ("2017-10-10T11:30:40", "2017-10-10T11:44:50"),
    ("2017-10-10T13:39:30", "2017-10-10T13:50:40"),
    ("2017-10-10T14:48:17", "2017-10-10T14:59:55"),
    ("2017-10-10T17:40:00", "2017-10-10T17:49:40"),
    ("2017-10-11T10:55:00", "2017-10-11T10:56:27"),
    ("2017-10-11T11:17:54", "2017-10-11T11:31:20"),
    ("2017-10-11T11:36:31", "2017-10-11T11:47:00"),
    ("2017-10-11T11:59:00", "2017-10-11T12:05:00"),
    ("2017-10-11T12:07:30", "2017-10-11T12:10:52"),
    ("2017-10-11T12:16:00", "2017-10-11T12:25:36"),
    ("2017-10-11T15:26:30", "2017-10-11T15:37:00"),
)


def load_wadi(
    root: File, release: str | int | None = None, train: File = None, test: File = None, prepare_again: bool = False
) -> Dataset:
    """Load WADI in any of its forms. `release` chooses where both are there, by default 2019."""
    if release is not None and str(release) not in RELEASES:
        raise DataError(f"data.release must be {' or '.join(RELEASES)} for WADI, not {release!r}.")
    found = find_files(WADI, root, train, test, skip=lambda path, paths: False)
    timed = [head for head in found.heads if head.find("row") and head.find("date")]
    if not timed:
        return load_preprocessed(found, prepare_again)
    trains, tests = ([head for head in timed if _start(head) == start] for start in (TRAIN_START, TEST_START))
    refuse_half_preprocessed(found, timed, trains, tests)
    complete = [name for name in RELEASES if all(name in map(_release, part) for part in (trains, tests))]
    if not complete and trains and tests:
        kinds = [f"of the {_release(part[0])} release" for part in (trains, tests)]
        refuse_mixture(trains[0].path, kinds[0], tests[0].path, kinds[1])
    release = str(release or (complete or [_release(timed[0])])[0])
    heads = [
        found.one_of([head for head in part if _release(head) == release], f"{release} {role}")
        for part, role in ((trains, "training"), (tests, "attack"))
    ]
    normal, attack = (read_plant(WADI, head.path, _read_times) for head in heads)
    details: Details = {"release": release, "form": "as released", "files": [h.path.name for h in heads]}
    if attack.labels is None:
        if release == "2019":
            raise DataError(f"{heads[1].path} has lost its column 'Attack LABLE'. Use the unedited file.")
        times = attack.arrays()["times"]
        within = [(times >= np.datetime64(first)) & (times <= np.datetime64(last)) for first, last in ATTACKS]
        attack = replace(attack, labels=np.any(within, axis=0))
        details["labels"] = "attack table"
    return plant_dataset(WADI, normal, attack, details)


def _release(head: Table) -> str:
    """Tell the file's release. The 2019 files lost the path before each name, and the hour from each time."""
    has_paths = any("\\" in name for name in head.names.values())
    has_hours = any(head.text(column).str.contains(r"(?i)[ap]m$").any() for column in head.find("time"))
    return "2017" if (has_paths or has_hours) and not head.find("attack_lable") else "2019"


def _start(table: Table) -> np.datetime64:
    """Return the start of the table's recording. Dates are month first, unless a spreadsheet turned them."""
    for day_first in (False, True):
        first = replace(table, day_first=day_first).rows(slice(1))
        day = read_times(first, table.find("date")[:1])[0]
        if isinstance(day, np.datetime64) and np.datetime64("2017-09-25") <= day < np.datetime64("2017-10-12"):
            return TEST_START if day >= np.datetime64("2017-10-09") else TRAIN_START
    raise DataError(f"{table.path} starts on {day}, outside WADI's recording of autumn 2017. Use the unedited file.")


def _read_times(table: Table) -> np.ndarray:
    """Compute the times from the column `Row`, which counts seconds from 1 in both releases."""
    return _start(table) + (table.numbers(table.find("row")[0]) - 1).astype("timedelta64[s]")
