"""Time the leaderboard of 100 MSL runs under PAdf, start-up included.

python benchmarks/leaderboard.py [--run FOLDER]. Without a finished run to copy it makes one, which needs MSL.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

MODELS, SEEDS = 20, 5
TARGET_SECONDS = 15


def command(name: str, *overrides: str) -> None:
    subprocess.run([sys.executable, "-m", f"tsadlab.{name}", *overrides], check=True, stdout=subprocess.DEVNULL)


def copy_run(run: Path, folder: Path, model: int, seed: int) -> None:
    """With scores of its own, all distinct, which are the slowest to read and to rank."""
    shutil.copytree(run, folder, ignore=shutil.ignore_patterns("checkpoints", "wandb", "report.html"))
    record = json.loads((run / "metrics.json").read_bytes())
    (folder / "metrics.json").write_text(json.dumps(record | {"model": f"model_{model}", "seed": seed}))
    rng = np.random.default_rng([model, seed])
    for name in ("scores.parquet", "validation_scores.parquet"):
        table = pd.read_parquet(run / name)
        table["score"] += table.score.std() * rng.standard_normal(len(table), np.float32)
        table.to_parquet(folder / name, index=False, compression="zstd", use_dictionary=["entity", "label"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=Path)
    run = parser.parse_args().run
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if run is None:
            run = folder / "run"
            command("train", "model=pca_error", "data=msl", "logger=none", f"hydra.run.dir={run}")
        for model, seed in np.ndindex(MODELS, SEEDS):
            copy_run(run, folder / f"sweep/{model}/{seed}", model, seed)
        for logger in ("offline", "none"):
            start, out = time.perf_counter(), folder / logger
            command("evaluate", f"run={folder / 'sweep'}", "protocols=padf", f"logger={logger}", f"hydra.run.dir={out}")
            seconds = time.perf_counter() - start
            runs = pd.read_csv(out / "leaderboard.csv").query("not is_baseline").drop_duplicates("model").seeds.sum()
            print(f"{runs} runs, logger={logger}: {seconds:.1f} s; the target is {TARGET_SECONDS} s")


if __name__ == "__main__":
    main()
