"""Time this checkout beside an earlier commit, in turns: `python benchmarks/release.py [training] [sweep]`.

Needs git, MSL and SMD. Both sides run `train.py` in this environment, and the machine should be otherwise idle.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from tsadlab.data import load
from tsadlab.data.locations import locate

CHECKOUT = Path(__file__).resolve().parents[1]
EPOCHS, ROUNDS = 4, 2
# Batch size and windows in an epoch.
MODELS = {"usad": (32, 8192), "gdn": (64, 8192), "dagmm": (128, 32768)}
# USAD's defaults have changed, and these give the same losses as before.
AS_BEFORE = {"usad": ["model.alpha=0.5", "model.watch=score"]}


def start(side: Path, work: Path, threads: int, *overrides: str) -> subprocess.Popen[str]:
    """`side` is a folder that holds a checkout as `tsadlab`. Each has a cache of its own."""
    own = {"PYTHONPATH": str(side), "TSADLAB_CACHE": str(side / "cache"), "OMP_NUM_THREADS": str(threads)}
    data = {"TSADLAB_DATA": str(locate("", None).folder)}
    command = [sys.executable, "-m", "tsadlab.train", *overrides]
    return subprocess.Popen(
        command, cwd=work, env=os.environ | own | data, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def epochs(side: Path, work: Path, threads: int, model: str, *more: str) -> tuple[list[float], list[str]]:
    """The seconds of each epoch but the first, validation and saving included, and each validation loss as printed."""
    batch, windows = MODELS[model]
    schedule = [f"data.batch_size={batch}", f"epoch_windows={windows}", f"trainer.max_epochs={EPOCHS}"]
    overrides = [f"model={model}", "data=msl", "early_stopping.patience=null", "logger=none", *schedule, *more]
    ends, losses = [], []
    with start(side, work, threads, *overrides) as process:
        for line in process.stderr:
            if ": epoch " in line:
                ends.append(time.perf_counter())
                losses.append(line.rpartition("val/loss")[2].strip())
            if len(ends) == EPOCHS:
                process.kill()
                return [later - earlier for earlier, later in pairwise(ends)], losses
    raise SystemExit(f"{model} failed in {side.name}: {line}")


def training(before: Path, now: Path, work: Path) -> None:
    print("| Model | Threads | Windows a second, before | Now | Ratio | Same losses |\n|---|---:|---:|---:|---:|---|")
    for model, (_, windows) in MODELS.items():
        for threads in (1, 2):
            old, new = [], []
            for _ in range(ROUNDS):
                old.append(epochs(before, work, threads, model))
                new.append(epochs(now, work, threads, model, *AS_BEFORE.get(model, [])))
            slow, fast = (windows / statistics.median(x for run in runs for x in run[0]) for runs in (old, new))
            same = "yes" if old[0][1] == new[0][1] else "no"
            print(f"| `{model}` | {threads} | {slow:,.0f} | {fast:,.0f} | {fast / slow:.2f} | {same} |", flush=True)


def sweep(before: Path, now: Path, work: Path) -> None:
    machines = [entity.name for entity in load("smd").entities]
    print(f"\n| {len(machines)} jobs | Seconds before | Now | Time ratio |\n|---|---:|---:|---:|")
    for case in ("first time", "baselines cached"):
        seconds = []
        for side in (before, now):
            jobs = [f"data.entities={','.join(machines)}", f"hydra.sweep.dir={side.name}-{len(case)}"]
            began = time.perf_counter()
            with start(side, work, os.cpu_count() or 1, "-m", "model=pca_error", "data=smd", *jobs) as process:
                errors = process.communicate()[1]
            if process.returncode:
                raise SystemExit(errors)
            seconds.append(time.perf_counter() - began)
        print(f"| {case} | {seconds[0]:.0f} | {seconds[1]:.0f} | {seconds[1] / seconds[0]:.2f} |", flush=True)


def main() -> None:
    parts = {"training": training, "sweep": sweep}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help="training, sweep or both")
    parser.add_argument("--commit", default="a0dccd3")
    options = parser.parse_args()
    load("msl")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        archive = subprocess.run(["git", "archive", options.commit], cwd=CHECKOUT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(work / "before/tsadlab", filter="data")
        (work / "now").mkdir()
        (work / "now/tsadlab").symlink_to(CHECKOUT)
        for part in options.parts:
            parts[part](work / "before", work / "now", work)


if __name__ == "__main__":
    main()
