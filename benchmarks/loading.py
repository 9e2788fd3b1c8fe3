"""Time the loading of a generated file of WADI's size against a bare `pandas.read_csv`.

python benchmarks/loading.py [--rows N] [--folder DIR]. It needs about 4 GB of disk.
"""

import argparse
import multiprocessing
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from tsadlab.data import load
from tsadlab.data.published.wadi import TEST_START, TRAIN_START, WADI

TRAIN, TEST = "WADI_14days.csv", "WADI_attackdata.csv"
TEST_ROWS = 1000
DISTINCT_ROWS = 20_000


def write_recording(path: Path, start: np.datetime64, rows: int) -> None:
    """As in the 2017 release: readings of six digits, small states, and four empty columns."""
    rng = np.random.default_rng(0)
    readings = pd.DataFrame(rng.lognormal(2, 2, (DISTINCT_ROWS, len(WADI.features))), columns=WADI.features)
    states = [name for name in WADI.features if name.endswith(("_STATUS", "_AL", "_AH"))]
    readings[states] = rng.integers(0, 3, (DISTINCT_ROWS, len(states)))
    readings[["2_LS_001_AL", "2_LS_002_AL", "2_P_001_STATUS", "2_P_002_STATUS"]] = np.nan
    lines = readings.to_csv(header=False, index=False, float_format="%.6g").splitlines()
    with path.open("w") as file:
        print("Row,Date,Time", *WADI.features, sep=",", file=file)
        for row, moment in enumerate((start + np.arange(rows).astype("timedelta64[s]")).tolist()):
            print(f"{row + 1},{moment:%m/%d/%Y,%I:%M:%S.000 %p},{lines[row % DISTINCT_ROWS]}", file=file)


def measure(reader: str, folder: Path) -> tuple[float, float]:
    """Seconds, and the peak memory of the process in GB."""
    began = time.perf_counter()
    if reader == "pandas":
        pd.read_csv(folder / TRAIN)
    else:
        options = {"train": TRAIN, "test": TEST} if reader == "custom" else {}
        # The cache is mapped, so the clock runs until every value has been touched.
        load(reader, folder, **options).entities[0].train.sum()
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_209_601)
    parser.add_argument("--folder", help="where to put the temporary files")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as scratch:
        os.environ["TSADLAB_CACHE"] = str(Path(scratch, "cache"))
        folder = Path(scratch, "data")
        folder.mkdir()
        write_recording(folder / TRAIN, TRAIN_START, arguments.rows)
        write_recording(folder / TEST, TEST_START, TEST_ROWS)
        print(
            f"{arguments.rows:,} rows, {len(WADI.features) + 3} columns, {(folder / TRAIN).stat().st_size / 1e6:.0f} MB"
        )
        runs = {"pandas.read_csv": "pandas"}
        runs |= {f"data={name}, {when}": name for name in ("wadi", "custom") for when in ("first", "cached")}
        bare = None
        for title, reader in runs.items():
            # A process each, so that the peak memory is that reader's alone.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, memory = pool.submit(measure, reader, folder).result()
            bare = bare or seconds
            print(f"{title:22}{seconds:7.2f} s{memory:6.2f} GB{seconds / bare:6.2f} times pandas", flush=True)


if __name__ == "__main__":
    main()
