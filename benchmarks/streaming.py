"""The stream command's speed, reading and writing included: `python benchmarks/streaming.py`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CHANNELS = 38
ONLINE = {"zscore": (1, 200_000), "spot": (1, 200_000), "rrcf": (1, 30_000), "loda": (CHANNELS, 50_000)}
TRAINED = {"usad": (CHANNELS, 10_000), "lstm_vae": (CHANNELS, 3_000)}


def measure(name: str, override: str, channels: int, rows: int, folder: Path) -> None:
    np.savetxt(folder / "rows.csv", np.random.default_rng(0).normal(size=(rows, channels)), "%.4f", ",")
    command = [sys.executable, "-m", "tsadlab.stream", override]
    with (folder / "rows.csv").open("rb") as source, (folder / "log").open("wb") as log:
        started = time.perf_counter()
        with subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=log) as process:
            times = [time.perf_counter() for line in process.stdout or () if b"error" not in line]
    if len(times) != rows:
        sys.exit((folder / "log").read_text())
    print(
        f"| `{name}` | {channels} | {(rows - 1) / (times[-1] - times[0]):,.0f} | {times[0] - started:.1f} |", flush=True
    )


def main() -> None:
    print("| Detector | Channels | Rows a second | Seconds to the first answer |\n|---|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, size in ONLINE.items():
            measure(name, f"model={name}", *size, folder)
        for name, size in TRAINED.items():
            # The speed does not depend on the weights.
            quick = ["trainer.max_epochs=0", "data.train_rows=500", "data.test_rows=500", "~baselines", "logger=none"]
            train = [sys.executable, "-m", "tsadlab.train", f"model={name}", f"data.features={CHANNELS}", *quick]
            subprocess.run([*train, f"hydra.run.dir={folder / name}"], check=True, capture_output=True)
            measure(name, f"ckpt={folder / name}", *size, folder)


if __name__ == "__main__":
    main()
