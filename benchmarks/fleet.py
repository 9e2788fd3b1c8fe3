"""Time the reading and a whole run of a generated fleet, and `tsadlab-inspect` and a monitor on a small part of it.

python benchmarks/fleet.py [--machines N] [--rows N] [--no-run]. The reading is timed on the clock and in CPU seconds,
since it uses every core, as the best of three turns. All else is in CPU seconds.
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
UPDATES = 500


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


def seconds(work: Callable[[], object], folder: str) -> np.ndarray:
    """On the clock and of the CPU, with an empty cache."""
    os.environ["TSADLAB_CACHE"] = tempfile.mkdtemp(dir=folder)
    began = time.perf_counter(), time.process_time()
    work()
    return np.subtract((time.perf_counter(), time.process_time()), began)


def update_seconds(frame: pd.DataFrame) -> float:
    """Of a monitor, for a frame of one row."""
    from tsadlab.pipeline import fit

    monitor = fit("ridge_forecaster", frame[:-UPDATES]).monitor()
    rows = [frame[row : row + 1] for row in range(len(frame) - UPDATES, len(frame))]
    monitor.update(frame[:-UPDATES])
    began = time.process_time()
    for row in rows:
        monitor.update(row)
    return (time.process_time() - began) / UPDATES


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
    parser.add_argument("--no-run", action="store_true", help="leave out the whole run, which takes longest")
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
        best = np.min([[seconds(read, folder) for read in readers.values()] for _ in range(3)], axis=0)
        for title, (clock, cpu), (bare, _), (fuller, _) in zip(
            readers, best, best / best[0], best / best[1], strict=True
        ):
            print(f"{title:24}{clock:7.2f} s, {bare:.2f} times the first and {fuller:.2f} the second; {cpu:.2f} CPU s")
        print(f"{'inspect, 50,000 rows':24}{command_seconds('inspect_table.py', small):7.2f} s", flush=True)
        few = fleet(4, 1000, arguments.channels).drop(columns="label")
        for title, own in {"a fleet": few.sort_values("time"), "one machine": few[:1000].drop(columns="pump")}.items():
            print(f"{f'update, {title}':24}{1000 * update_seconds(own):7.2f} ms", flush=True)
        if arguments.no_run:
            return
        given = [f"data.train={path}", "data.split=0.5", "logger=none", f"hydra.run.dir={folder}/run"]
        print(
            f"{'a whole run':24}{command_seconds('train.py', 'model=ridge_forecaster', 'data=custom', *given):7.2f} s"
        )


if __name__ == "__main__":
    main()
