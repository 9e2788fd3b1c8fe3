"""Time a leaderboard in process time, start-up included, and give its peak memory.

python benchmarks/leaderboard.py [--sweep NAME] [--run FOLDER] [--case NAME ...] [--keep FOLDER]. The sweep is made of
copies of one run, with noise on its scores: 100 on MSL under PAdf, or 30 on 20 SMD machines under the default
protocols. Without a finished run to copy it makes one, which needs the data.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsadlab.data import load


class Sweep(NamedTuple):
    """So many `models` and `seeds` on the first `entities` of a dataset, with the key of the `primary` metric."""

    models: int
    seeds: int
    entities: int
    protocols: str
    primary: str


SWEEPS = {"msl": Sweep(20, 5, 27, "padf", "padf_0.9/f1"), "smd": Sweep(10, 3, 20, "default", "vus/pr")}
# The overrides of each case, and whether its runs hold a verdict that the leaderboard can use.
CASES = {
    "means": (["verdict.draws=0"], False),
    "stored": ([], True),
    "judged": ([], False),
}


def command(name: str, *overrides: str) -> tuple[float, float]:
    """Run a command, and return its process time in seconds and its peak memory in MB."""
    with subprocess.Popen([sys.executable, "-m", f"tsadlab.{name}", *overrides], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{name} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def copy_run(run: Path, folder: Path, model: int, seed: int) -> None:
    """Copy `run` with scores of its own, all distinct, which are the slowest to read and to rank."""
    shutil.copytree(run, folder, ignore=shutil.ignore_patterns("checkpoints", "wandb", "report.html"))
    rng = np.random.default_rng([model, seed])
    for name in ("scores.parquet", "validation_scores.parquet"):
        table = pd.read_parquet(run / name)
        table["score"] += table.score.std() * (1 + model) / 100 * rng.standard_normal(len(table), np.float32)
        table.to_parquet(folder / name, index=False, compression="zstd", use_dictionary=["entity", "label"])


def write_record(run: Path, folder: Path, model: int, seed: int, measure: str | None) -> None:
    """The verdict on a `measure` is a stand-in: only the time that it saves is measured."""
    record = json.loads((run / "metrics.json").read_bytes()) | {"model": f"model_{model}", "seed": seed}
    record["verdict"] = {"measure": measure, "finding": "no_evidence"} if measure else None
    (folder / "metrics.json").write_text(json.dumps(record))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=Path)
    parser.add_argument("--case", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--sweep", choices=SWEEPS, default="msl")
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave the sweep there")
    arguments = parser.parse_args()
    run, data, sweep = arguments.run, arguments.sweep, SWEEPS[arguments.sweep]
    with tempfile.TemporaryDirectory() as name:
        folder = arguments.keep or Path(name)
        if run is None:
            run, names = folder / "run", [entity.name for entity in load(data).entities[: sweep.entities]]
            chosen = (f"data={data}", f"data.entities=[{','.join(names)}]")
            command("train", "model=pca_error", *chosen, "logger=none", f"hydra.run.dir={run}")
        for model, seed in np.ndindex(sweep.models, sweep.seeds):
            copy_run(run, folder / f"sweep/{model}/{seed}", model, seed)
        for case in arguments.case:
            (overrides, has_verdict), out = CASES[case], folder / case
            for model, seed in np.ndindex(sweep.models, sweep.seeds):
                write_record(run, folder / f"sweep/{model}/{seed}", model, seed, sweep.primary if has_verdict else None)
            common = (f"run={folder / 'sweep'}", f"protocols={sweep.protocols}", "logger=none", f"hydra.run.dir={out}")
            seconds, memory = command("evaluate", *common, *overrides)
            runs = pd.read_csv(out / "leaderboard.csv").query("not is_baseline").drop_duplicates("model").seeds.sum()
            print(f"{runs} runs, {case}: {seconds:.1f} s, {memory:,.0f} MB", flush=True)


if __name__ == "__main__":
    main()
