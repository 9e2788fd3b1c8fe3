"""Time the online detectors beside StreamAD, river, PySAD and libspot: `make benchmark BENCHMARKS=online`.

The stream is Gaussian noise. Compilation and the warm-up are not timed. `ARGS='spot rrcf'` chooses detectors.
"""

import json
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from tsadlab.models import online

PEERS_PYTHON = Path(sys.prefix).with_name("online-peers") / "bin" / "python"
SECONDS = 0.7
CHUNK = 2_000
# The channels of an SMD machine.
WIDE = 38
# StreamAD's defaults. PySAD's KNN-CAD has its shingle and neighbours fixed; StreamAD's shingle stays at 7.
AS_THE_PEERS = {
    "knn_cad": partial(online.KNNCAD, window=50, shingle=19, neighbors=27),
    "spot": partial(online.SPOT, window=50, depth=20, level=0.6, peaks=20, bounded=True),
    "zscore": partial(online.ZScore, window=50),
    "spectral_residual": partial(online.SpectralResidual, window=50, smoothing=5, local=49),
    "online_ocsvm": partial(online.OnlineOCSVM, window=50),
    "mad": partial(online.MAD, window=50),
    "xstream": partial(online.XStream, window=50, projections=8, chains=8, depth=8),
    "rshash": partial(online.RSHash, window=50, components=10),
    "hstree": partial(online.HSTree, window=50, trees=20, depth=10),
    "loda": partial(online.LODA, window=50, projections=10, bins=12),
    "rrcf": partial(online.RRCF, window=12, trees=10, shingle=7, sampling=1),
}
Build = Callable[..., online.OnlineDetector]


def rate(build: Build, features: int = 1, by_point: bool = False) -> float:
    """Points a second."""
    detector, rng = build(features, seed=0), np.random.default_rng(0)
    detector.replay(rng.normal(size=(1000, features)))
    seconds, points = 0.0, 0
    while seconds < SECONDS:
        values = rng.normal(size=(CHUNK, features))
        rows = list(values)
        start = time.perf_counter()
        if by_point:
            for row in rows:
                detector.update(row)
        else:
            detector.replay(values)
        seconds, points = seconds + time.perf_counter() - start, points + CHUNK
    return points / seconds


def kilobytes_held(build: Build) -> tuple[float, float]:
    """After 10,000 points and after a million."""
    rng, held = np.random.default_rng(0), []
    tracemalloc.start()
    detector = build(seed=0)
    for chunks in (1, 99):
        for _ in range(chunks):
            detector.replay(rng.normal(size=10_000))
        held.append(tracemalloc.get_traced_memory()[0] / 1e3)
    tracemalloc.stop()
    return held[0], held[1]


def verdict(ratio: float, target: float) -> str:
    return f"{ratio:,.1f}x ({'met' if ratio >= target else 'MISSED'}: {target}x)"


def compare(model: str, peers: dict[str, dict[str, float]]) -> None:
    build = AS_THE_PEERS[model]
    replay, by_point, (early, late) = rate(build), rate(build, by_point=True), kilobytes_held(build)
    print(f"\n{model}: replay {replay:,.0f}/s, point by point {by_point:,.0f}/s")
    print(f"  holds {early:,.0f} kB after 10,000 points and {late:,.0f} kB after a million")
    for package, peer in peers.items():
        ratios = (replay / peer["rate"], by_point / peer["rate"])
        if package == "StreamAD":
            against = f"replay {verdict(ratios[0], 10)}, point by point {verdict(ratios[1], 3)}"
        else:
            against = f"replay {f'{ratios[0]:.1f}x' if package == 'libspot' else verdict(ratios[0], 1)}"
        print(f"  {package:<9}{peer['rate']:>10,.0f}/s, grows {peer['growth']:>3.0f} B a point pickled; {against}")
    default = build.func
    print(
        f"  our defaults: replay {rate(default):,.0f}/s, point by point {rate(default, by_point=True):,.0f}/s, "
        f"replay of {WIDE} channels {rate(default, WIDE):,.0f}/s",
        flush=True,
    )


def main() -> None:
    if unknown := set(sys.argv[1:]) - AS_THE_PEERS.keys():
        sys.exit(f"There is no online detector {', '.join(sorted(unknown))}. Choose from: {' '.join(AS_THE_PEERS)}.")
    if not PEERS_PYTHON.exists():
        sys.exit("The other packages are not installed. Run: make benchmark BENCHMARKS=online")
    command = [PEERS_PYTHON, Path(__file__).with_name("online_peers.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:
        # In turns, so that both sides meet the same load and never each other.
        for model in sys.argv[1:] or AS_THE_PEERS:
            print(model, file=worker.stdin, flush=True)
            compare(model, json.loads(worker.stdout.readline()))


if __name__ == "__main__":
    main()
