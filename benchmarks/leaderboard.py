"""Time the leaderboard of 100 MSL runs under PAdf in process time, start-up included, and give its peak memory.

python benchmarks/leaderboard.py [--run FOLDER] [--case NAME ...]. Without a finished run to copy it makes one, which
needs MSL.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

MODELS, SEEDS = 20, 5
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
        table["score"] += table.score.std() * rng.standard_normal(len(table), np.float32)
        table.to_parquet(folder / name, index=False, compression="zstd", use_dictionary=["entity", "label"])


def write_record(run: Path, folder: Path, model: int, seed: int, has_verdict: bool) -> None:
    """The verdict is a stand-in: only the time that it saves is measured."""
    record = json.loads((run / "metrics.json").read_bytes()) | {"model": f"model_{model}", "seed": seed}
    record["verdict"] = {"measure": "padf_0.9/f1", "finding": "no_evidence"} if has_verdict else None
    (folder / "metrics.json").write_text(json.dumps(record))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=Path)
    parser.add_argument("--case", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    run = arguments.run
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if run is None:
            run = folder / "run"
            command("train", "model=pca_error", "data=msl", "logger=none", f"hydra.run.dir={run}")
        for model, seed in np.ndindex(MODELS, SEEDS):
            copy_run(run, folder / f"sweep/{model}/{seed}", model, seed)
        for case in arguments.case:
            (overrides, has_verdict), out = CASES[case], folder / case
            for model, seed in np.ndindex(MODELS, SEEDS):
                write_record(run, folder / f"sweep/{model}/{seed}", model, seed, has_verdict)
            common = (f"run={folder / 'sweep'}", "protocols=padf", "logger=none", f"hydra.run.dir={out}")
            seconds, memory = command("evaluate", *common, *overrides)
            runs = pd.read_csv(out / "leaderboard.csv").query("not is_baseline").drop_duplicates("model").seeds.sum()
            print(f"{runs} runs, {case}: {seconds:.1f} s, {memory:,.0f} MB", flush=True)


if __name__ == "__main__":
    main()
