"""Time what a user waits for besides the detector: `python benchmarks/startup.py [answers] [run] [sweep] [threads]`.

Each command is a new process with the default settings, on the built-in data. The machine should be otherwise idle.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from functools import cache
from pathlib import Path

import numpy as np

Command = list[str]

IMPORT_TORCH = ["-c", "import torch"]
ANSWERS = {
    "train": ("--help", "model=usd", "data=mls", "model.windw=3"),
    "evaluate": ("--help", "chkpt=file"),
    "tune": ("--help", "trails=5"),
    "stream": ("--help", "model=spt"),
    "fetch": ("--help", "mls"),
    "inspect_table": ("--help", "values.csv data.heder=true"),
}
# Without W&B, the report and the verdict's tests.
LEAN = "logger=none report=false verdict.draws=0"
JOBS = 4


def command(name: str, arguments: str) -> Command:
    return ["-m", f"tsadlab.{name}", *arguments.split()]


def seconds(*commands: Command, may_fail: bool = False, **variables: str) -> np.ndarray:
    """The wall and the CPU time (2,) until all `commands` have ended. They start together, in the working folder."""
    usual = {name: x for name, x in os.environ.items() if not name.endswith(("_NUM_THREADS", "DONTWRITEBYTECODE"))}
    environment = usual | {"TSADLAB_CACHE": str(Path("cache").absolute()), "WANDB_MODE": "offline"} | variables
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        started = [
            subprocess.Popen([sys.executable, *x], env=environment, stdout=output, stderr=output) for x in commands
        ]
        if any([process.wait() for process in started]) and not may_fail:  # noqa: C419 (it waits for each)
            output.seek(0)
            raise SystemExit(output.read())
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter() - start, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime])


def beside_torch(commands: dict[str, Command], rounds: int, may_fail: bool = False) -> None:
    """Print the median ratio of each command's time to that of `import torch` in the same round."""
    rows = [[seconds(IMPORT_TORCH), *(seconds(x, may_fail=may_fail) for x in commands.values())] for _ in range(rounds)]
    times = np.array(rows)
    print("\n| Command | Seconds | Ratio to `import torch` | In CPU time |\n|---|---:|---:|---:|")
    medians, ratios = np.median(times[..., 0], 0), np.median(times / times[:, :1], 0)
    for title, median, (wall, cpu) in zip(["import torch", *commands], medians, ratios, strict=True):
        print(f"| `{title}` | {median:.2f} | {wall:.2f} | {cpu:.2f} |", flush=True)


@cache
def cache_baselines() -> None:
    seconds(command("train", f"model=pca_error {LEAN}"))


def answers(options: argparse.Namespace) -> None:
    commands = {f"{name}.py {each}": command(name, each) for name, cases in ANSWERS.items() for each in cases}
    beside_torch(commands, options.rounds, may_fail=True)


def run(options: argparse.Namespace) -> None:
    cases = ["model=pca_error", f"model=pca_error {LEAN}"]
    cache_baselines()
    beside_torch({f"train.py {each}": command("train", each) for each in cases}, options.rounds)


def sweep(_: argparse.Namespace) -> None:
    """From the difference between a sweep of one job and a longer one."""
    print("\n| Settings | Seconds for each further job, beyond its fit and scoring | In CPU time |\n|---|---:|---:|")
    cache_baselines()
    for number, more in enumerate(("", LEAN)):
        times = []
        for jobs in (1, 1 + JOBS):
            folder = Path(f"sweep_{number}_{jobs}")
            times.append(
                seconds(command("train", f"-m model=pca_error seed=range({jobs}) hydra.sweep.dir={folder} {more}"))
            )
        stages = [json.loads(path.read_text())["resources"]["seconds"] for path in folder.glob("*/metrics.json")]
        wall, cpu = (times[1] - times[0]) / JOBS - statistics.median(each["fit"] + each["score"] for each in stages)
        print(f"| {more or 'default'} | {wall:.2f} | {cpu:.2f} |", flush=True)


def threads(options: argparse.Namespace) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print("\n| On two cores | Seconds on one thread | Ratio, alone by default | Two at once |\n|---|---:|---:|---:|")
    cache_baselines()
    for model in options.models:
        one = command("train", f"model={model}")
        single, alone, both = seconds(one, OMP_NUM_THREADS="1")[0], seconds(one)[0], seconds(one, one)[0]
        print(f"| `{model}` | {single:.1f} | {alone / single:.2f} | {both / single:.2f} |", flush=True)


def main() -> None:
    parts = {"answers": answers, "run": run, "sweep": sweep, "threads": threads}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of {', '.join(parts)}")
    parser.add_argument("--rounds", type=int, default=3, help="of answers and run")
    parser.add_argument("--models", nargs="+", default=["usad"], help="of threads")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for part in options.parts:
            parts[part](options)


if __name__ == "__main__":
    main()
