"""Time other packages' versions of one online detector for `online.py`, which runs this in their environment.

`python online_peers.py` reads a model's name from each line of its input, and answers with a line of JSON.
The settings are StreamAD's defaults, as far as each package can be set to them.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import cloudpickle
import libspot
import numpy as np
from pysad import models as pysad
from river import anomaly as river
from streamad import model as streamad

WINDOW = 50
SECONDS = 1.5
WARM_UP, CHUNK = 200, 100
# river and PySAD must be told the range of the values.
LOW, HIGH = -4.0, 4.0


def peers(model: str) -> dict[str, Any]:
    """New detectors, by package."""
    match model:
        case "knn_cad":
            return {"StreamAD": streamad.KNNDetector(k_neighbor=27), "PySAD": pysad.KNNCAD(WINDOW + 19)}
        case "spot":
            sides = [libspot.Spot(1e-4, low=low, level=0.6, max_excess=20) for low in (0, 1)]
            return {"StreamAD": streamad.SpotDetector(), "libspot": sides}
        case "zscore":
            return {
                "StreamAD": streamad.ZScoreDetector(),
                "river": river.GaussianScorer(WINDOW, WINDOW),
                "PySAD": pysad.StandardAbsoluteDeviation(),
            }
        case "spectral_residual":
            return {"StreamAD": streamad.SRDetector()}
        case "online_ocsvm":
            return {"StreamAD": streamad.OCSVMDetector(), "river": river.OneClassSVM(nu=0.5)}
        case "mad":
            return {"StreamAD": streamad.MadDetector(), "PySAD": pysad.MedianAbsoluteDeviation(WINDOW)}
        case "xstream":
            return {"StreamAD": streamad.xStreamDetector(), "PySAD": pysad.xStream(8, 8, 8, WINDOW)}
        case "rshash":
            return {"StreamAD": streamad.RShashDetector(), "PySAD": pysad.RSHash([LOW], [HIGH], num_components=10)}
        case "hstree":
            return {
                "StreamAD": streamad.HSTreeDetector(),
                "river": river.HalfSpaceTrees(20, 10, WINDOW, {0: (LOW, HIGH)}, seed=0),
                "PySAD": pysad.HalfSpaceTrees([LOW], [HIGH], WINDOW, 20, 10),
            }
        case "loda":
            return {"StreamAD": streamad.LodaDetector(), "river": river.LODA(12, 10, 0), "PySAD": pysad.LODA(12, 10)}
        case "rrcf":
            return {"StreamAD": streamad.RrcfDetector(), "PySAD": pysad.RobustRandomCutForest(10, 7, 12, 1 / 12)}
    raise ValueError(model)


def feeder(package: str, detector: Any) -> tuple[Callable[[float], Any], Callable[[Any], Any]]:
    """How to put a value into the form that the package takes, which is not timed, and how to score and learn it."""
    if package == "libspot":
        for side in detector:
            side.fit(np.random.default_rng(1).normal(size=WINDOW))
        upper, lower = detector
        return float, lambda x: (upper.step(x), lower.step(x))
    if isinstance(detector, river.GaussianScorer):
        return float, lambda x: (detector.score_one(None, x), detector.learn_one(None, x))
    if package == "river":
        return lambda x: {0: float(x)}, lambda x: (detector.score_one(x), detector.learn_one(x))
    return np.atleast_1d, detector.fit_score if package == "StreamAD" else detector.fit_score_partial


def measure(package: str, detector: Any) -> dict[str, float]:
    rng = np.random.default_rng(0)
    convert, step = feeder(package, detector)

    def feed(count: int) -> float:
        points = [convert(value) for value in rng.normal(size=count)]
        start = time.perf_counter()
        for point in points:
            step(point)
        return time.perf_counter() - start

    def size() -> int:
        return sum(len(side.raw()) for side in detector) if package == "libspot" else len(cloudpickle.dumps(detector))

    feed(WARM_UP)
    size_before, seconds, points = size(), 0.0, 0
    while seconds < SECONDS:
        seconds, points = seconds + feed(CHUNK), points + CHUNK
    return {"rate": points / seconds, "growth": (size() - size_before) / points}


def main() -> None:
    warnings.simplefilter("ignore")
    np.random.seed(0)
    for line in sys.stdin:
        print(json.dumps({name: measure(name, peer) for name, peer in peers(line.strip()).items()}), flush=True)


if __name__ == "__main__":
    main()
