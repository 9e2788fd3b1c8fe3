"""Time a default run on a million rows beside the same run without baselines: `python benchmarks/long_data.py`.

The machine should be otherwise idle. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from tsadlab.data import load

FEATURES, MOST_RATIO, MOST_MB = 30, 3, 3000


def timed_run(work: Path, name: str, *overrides: str) -> tuple[float, int]:
    """The seconds and the peak megabytes of `train.py`, with an empty cache."""
    data = ("data=custom", "data.train=train.parquet", "data.test=test.parquet")
    command = [sys.executable, "-m", "tsadlab.train", "model=pca_error", *data, f"hydra.run.dir={name}", *overrides]
    start, cache = time.perf_counter(), {"TSADLAB_CACHE": str(work / name / "cache")}
    subprocess.run(command, cwd=work, env=os.environ | cache, check=True, stdout=subprocess.DEVNULL)
    seconds, used = time.perf_counter() - start, json.loads((work / name / "metrics.json").read_text())["resources"]
    page = (work / name / "report.html").stat().st_size / 1e6
    print(f"{name}: {seconds:.0f} s, {used['peak_memory_mb']:,} MB, report {page:.1f} MB; {used['seconds']}")
    return seconds, used["peak_memory_mb"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="half to train on, and half to test")
    half = parser.parse_args().rows // 2
    (entity,) = load("synthetic", features=FEATURES, train_rows=half, test_rows=half).entities
    with tempfile.TemporaryDirectory() as folder:
        work, names = Path(folder), [f"sensor {number}" for number in range(FEATURES)]
        pd.DataFrame(entity.train, columns=names).to_parquet(work / "train.parquet")
        pd.DataFrame(entity.test, columns=names).assign(label=entity.labels).to_parquet(work / "test.parquet")
        (bare, _), (default, memory) = timed_run(work, "alone", "~baselines"), timed_run(work, "default")
    print(f"{default / bare:.2f} times as long; the targets are {MOST_RATIO} times and {MOST_MB:,} MB.")
    return int(default > MOST_RATIO * bare or memory > MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
