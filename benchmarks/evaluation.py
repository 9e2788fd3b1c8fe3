"""Time the protocols beside their peers and check that the values agree: `make benchmark BENCHMARKS=evaluation`.

Needs the MSL labels, which are downloaded if they are missing. Exits with 1 if a value differs.
`python benchmarks/evaluation.py growth` only times ten times the steps, which needs no peer.
"""

import contextlib
import io
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import torch
from scipy.signal import lfilter

from tsadlab import evaluation as ev
from tsadlab.data import load

TOLERANCE = 1e-6
R_BASED = ev.RangeBased.preset("r_based")
# TSB-AD's name for each of its nine measures, and ours.
NINE = {
    "AUC-PR": "auc/pr",
    "AUC-ROC": "auc/roc",
    "VUS-PR": "vus/pr",
    "VUS-ROC": "vus/roc",
    "Standard-F1": "pointwise/f1",
    "PA-F1": "pa/f1",
    "Event-based-F1": "event/f1",
    "R-based-F1": "r_based/f1",
    "Affiliation-F": "affiliation/f1",
}


def noisy_scores(labels: np.ndarray) -> np.ndarray:
    """Autocorrelated noise, raised by one standard deviation on the anomalies."""
    noise = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=len(labels)))
    return noise / noise.std() + labels


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds of `repeats` calls, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def report(work: str, figures: str, met: bool, target: str) -> None:
    print(f"{work:<44}{figures:<58}{'met' if met else 'MISSED'}: {target}", flush=True)


def report_speedup(work: str, ours: float, theirs: float, target: int) -> None:
    figures = f"{ours * 1e3:.1f} ms against {theirs * 1e3:,.1f} ms: {theirs / ours:,.1f}x"
    report(work, figures, theirs >= target * ours, f"at least {target:,}x")


def agree(name: str, ours: float, theirs: float, grid: bool = False) -> bool:
    """A peer that searches a `grid` of thresholds may fall short of the exact best, but never exceed it."""
    fine = ours >= theirs - TOLERANCE if grid else abs(ours - theirs) <= TOLERANCE
    print(f"    {name:<36}{ours:.6f} {'>=' if grid else '=='} {theirs:.6f}{'' if fine else '  DIFFERS'}")
    return fine


def against_tsb_ad(scores: np.ndarray, labels: np.ndarray) -> list[bool]:
    from TSB_AD.evaluation.metrics import get_metrics

    protocols = [ev.AUC(), ev.VUS(100), ev.PointWise(), ev.PA(), ev.EventF1(), R_BASED, ev.Affiliation()]
    our_time, ours = timed(lambda: ev.evaluate(scores, labels, protocols), 9)
    their_time, theirs = timed(lambda: get_metrics(scores, labels, slidingWindow=100))
    report_speedup("TSB-AD's nine measures", our_time, their_time, 200)
    checks = [agree(name, ours[key], theirs[name], grid=key.endswith("f1")) for name, key in NINE.items()]
    ours = ev.evaluate(scores, labels, protocols, threshold=2.0)
    theirs = get_metrics(scores, labels, slidingWindow=0, pred=(scores > 2.0).astype(int))
    return checks + [agree(f"{n} at one threshold", ours[k], theirs[n]) for n, k in NINE.items() if k.endswith("f1")]


def against_tadpak(scores: np.ndarray, labels: np.ndarray) -> list[bool]:
    from tadpak.evaluate import evaluate

    our_time, ours = timed(lambda: ev.evaluate(scores, labels, [ev.PAK(20)]), 9)
    with contextlib.redirect_stderr(io.StringIO()):
        their_time, theirs = timed(lambda: evaluate(scores, labels, k=20))
    report_speedup("Best PA%20 against tadpak", our_time, their_time, 3000)
    at_theirs = ev.evaluate(scores, labels, [ev.PAK(20)], theirs["best_f1_th_w_pa"])
    return [
        agree("best F1", ours["pak_20/f1"], theirs["best_f1_w_pa"], grid=True),
        agree("F1 at tadpak's threshold", at_theirs["pak_20/f1"], theirs["best_f1_w_pa"]),
    ]


def against_faster_etapr(scores: np.ndarray, labels: np.ndarray) -> list[bool]:
    from faster_etapr import evaluate_from_preds

    best_time, best = timed(lambda: ev.evaluate(scores, labels, [ev.ETaPR()]), 9)
    threshold = best["etapr/threshold"]
    our_time, ours = timed(lambda: ev.evaluate(scores, labels, [ev.ETaPR()], threshold), 99)
    their_time, theirs = timed(lambda: evaluate_from_preds((scores > threshold).astype(int), labels), 99)
    report_speedup("eTaPR at one threshold against faster-etapr", our_time, their_time, 1)
    checks = [agree(name, ours[f"etapr/{name}"], theirs[f"eta/{name}"]) for name in ("precision", "recall")]
    report("eTaPR at the exact best threshold", f"{best_time * 1e3:.1f} ms", best_time < 2, "under 2 s")
    return [*checks, agree("best F1", best["etapr/f1"], theirs["eta/f1"])]


def against_pate(scores: np.ndarray, labels: np.ndarray) -> list[bool]:
    from sklearn.metrics import _ranking

    if not hasattr(_ranking, "_binary_clf_curve"):
        # The package imports a private function that later releases of scikit-learn have replaced.
        def curve(*given: Any, **keywords: Any) -> tuple[np.ndarray, ...]:
            _, false, _, true, thresholds = _ranking.confusion_matrix_at_thresholds(*given, **keywords)
            return false, true, thresholds

        _ranking._binary_clf_curve = curve
    from pate.PATE_metric import PATE

    our_time, ours = timed(lambda: ev.evaluate(scores, labels, [ev.PATE()]), 9)
    their_time, theirs = timed(lambda: PATE(labels, scores))
    report_speedup(f"PATE on {len(labels):,} steps, against its authors' package", our_time, their_time, 100)
    at_one = (
        ev.evaluate(scores, labels, [ev.PATE()], 2.0)["pate/f1"],
        PATE(labels, 1 * (scores > 2), binary_scores=True),
    )
    return [agree("PATE", ours["pate/pr"], theirs), agree("PATE-F1 at one threshold", *at_one)]


def against_one_sort(msl_labels: np.ndarray) -> None:
    labels = np.resize(msl_labels, 450_000)
    scores, truth = torch.from_numpy(noisy_scores(labels)), torch.from_numpy(labels)
    ours, _ = timed(lambda: ev.evaluate(scores, truth, [ev.PointWise(), ev.PA(), ev.PAK(20), ev.PAdf()]), 9)
    sort, _ = timed(lambda: torch.sort(scores), 9)
    figures = f"{ours * 1e3:.1f} ms against {sort * 1e3:.1f} ms: {ours / sort:.2f} sorts"
    report("Point-wise, PA, PA%20, PAdf; 450,000 steps", figures, ours <= 2 * sort, "at most 2")


def run_all_protocols(kind: str, steps: int, msl_labels: np.ndarray) -> tuple[float, float]:
    """Seconds, and the peak memory of the process in GB."""
    step = np.arange(steps)
    labels = step % 45 < 9 if kind == "a segment every 45 steps" else np.resize(msl_labels, steps)
    scores = noisy_scores(labels)
    if kind == "alternating scores":
        scores = step % 2 + scores / 100
    if kind == "rising scores":
        scores = step.astype(float)
    seconds, _ = timed(lambda: ev.evaluate(scores, labels, "all", chance=False), 3)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def growth(msl_labels: np.ndarray) -> None:
    for kind in ("noisy scores", "alternating scores", "rising scores", "a segment every 45 steps"):
        # A new process for each size, so that the peak memory is its own.
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            (small, _), (large, memory) = pool.map(
                run_all_protocols, [kind] * 2, [450_000, 4_500_000], [msl_labels] * 2
            )
        figures = f"{small:.2f} s at 450,000, {large:.1f} s at 4.5M: {large / small:.1f}x, {memory:.2f} GB"
        report(f"All protocols, {kind}", figures, large <= 12 * small and memory <= 3, "at most 12x and 3 GB")


def main() -> None:
    warnings.simplefilter("ignore")
    labels = np.concatenate([entity.labels for entity in load("msl").entities]).astype(int)
    scores = noisy_scores(labels)
    print(f"{len(labels):,} steps, {torch.get_num_threads()} threads, torch {torch.__version__}")
    growth(labels)
    if sys.argv[1:] == ["growth"]:
        return
    against_one_sort(labels)
    checks = [*against_faster_etapr(scores, labels), *against_tsb_ad(scores, labels), *against_tadpak(scores, labels)]
    # PATE's package takes more than nine minutes for all of MSL.
    checks += against_pate(scores[:3000], labels[:3000])
    sys.exit(0 if all(checks) else 1)


if __name__ == "__main__":
    main()
