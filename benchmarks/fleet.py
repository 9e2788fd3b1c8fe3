"""Time the reading and a whole run of a generated fleet, and `tsadlab-inspect` on a small part of it.

python benchmarks/fleet.py [--machines N] [--rows N]. Times are CPU seconds, the best of three where they are short.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from tsadlab.data import load

CHECKOUT = Path(__file__).parents[1]


def fleet(machines: int, rows: int, channels: int) -> pd.DataFrame:
    """Noisy waves, with one anomaly of ten rows in the last third of each machine."""
    rng, step = np.random.default_rng(0), np.tile(np.arange(rows), machines)
    start = np.repeat(rng.integers(2 * rows // 3, rows - 10, machines), rows)
    labels = (step >= start) & (step < start + 10)
    values = np.sin(step / 8)[:, None] + rng.normal(0, 0.05, (len(step), channels))
    values[labels, 0] += 1
    frame = pd.DataFrame(values.round(4)).add_prefix("sensor_")
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(step, "min")
    return frame.assign(time=times, pump=np.repeat([f"P{x}" for x in range(machines)], rows), label=1 * labels)


def best_seconds(work: Callable[[], object], folder: str) -> float:
    """Each time with an empty cache."""
    found = []
    for _ in range(3):
        os.environ["TSADLAB_CACHE"] = tempfile.mkdtemp(dir=folder)
        began = time.process_time()
        work()
        found.append(time.process_time() - began)
    return min(found)


def command_seconds(script: str, *arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, CHECKOUT / script, *map(str, arguments)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--channels", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder, "fleet.csv"), Path(folder, "small.csv")
        (frame := fleet(arguments.machines, arguments.rows, arguments.channels)).to_csv(path, index=False)
        frame[:50_000].to_csv(small, index=False)
        readers = {
            "pandas.read_csv": lambda: pd.read_csv(path),
            "with dates, by machine": lambda: dict(list(pd.read_csv(path, parse_dates=["time"]).groupby("pump"))),
            "data=custom": lambda: load("custom", train=path, split=0.5, entity_column="pump"),
        }
        seconds = {title: best_seconds(read, folder) for title, read in readers.items()}
        for title, own in seconds.items():
            print(f"{title:24}{own:7.2f} s{own / seconds['pandas.read_csv']:6.2f} times read_csv", flush=True)
        print(f"{'inspect, 50,000 rows':24}{command_seconds('inspect_table.py', small):7.2f} s", flush=True)
        given = [f"data.train={path}", "data.split=0.5", "logger=none", f"hydra.run.dir={folder}/run"]
        print(
            f"{'a whole run':24}{command_seconds('train.py', 'model=ridge_forecaster', 'data=custom', *given):7.2f} s"
        )


if __name__ == "__main__":
    main()
