"""Fig. 3 of Gim and Min (2023): the F1 of random scores by threshold, from their equations and by simulation."""

import torch

from ....evaluation import PAdf, evaluate
from ....models import RandomScores
from ...reports.charts import Chart, Line
from ...reports.tables import Table
from ..results import MetricTable, RowLabel, present_commit

DATASET = "simulated"
ANOMALY_RATIO = 0.05
SEGMENTS = 400
# Segment length and decay. A decay of 1 is PA.
CASES = ((20, 1.0), (100, 1.0), (500, 1.0), (500, 0.99), (500, 0.9), (500, 0.7))
THRESHOLDS = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998)
SHOWN = (0.5, 0.9, 0.99, 0.998)


def expected_f1(length: int, decay: float, threshold: float) -> float:
    """The F1 of random scores by equations 13 and 14, which for a decay of 1 are 6 and 7."""
    recall = (1 - threshold) * (1 - (threshold * decay) ** length) / (1 - threshold * decay)
    alarms = (1 - threshold) * (1 - ANOMALY_RATIO) + (1 - threshold**length) * ANOMALY_RATIO
    precision = ANOMALY_RATIO * recall / alarms
    return 2 * precision * recall / (precision + recall)


def simulate(results: MetricTable) -> None:
    for length in dict.fromkeys(length for length, _ in CASES):
        labels = (torch.arange(round(length / ANOMALY_RATIO)) < length).repeat(SEGMENTS)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)
            scores = RandomScores(features=1).score(torch.zeros(len(labels), 1, 1))
        decays = [decay for each, decay in CASES if each == length]
        for threshold in THRESHOLDS:
            found = evaluate(scores, labels, [PAdf(decay, precision="adjusted") for decay in decays], threshold)
            f1 = {_metric(decay, threshold): found[f"padf_{decay:g}/f1"] for decay in decays}
            results.add(_label(length), 0, f1, present_commit())


def table(results: MetricTable) -> Table:
    rows = [
        [_title(length, decay), *(f"{ours[x]:.3f} ({expected_f1(length, decay, x):.3f})" for x in SHOWN)]
        for length, decay in CASES
        if (ours := _simulated(results, length, decay))
    ]
    header = ["Protocol", *(f"Threshold {threshold}" for threshold in SHOWN)]
    return Table("Gim and Min, Fig. 3: F1 of random scores, simulated (their equations)", header, rows)


def chart(results: MetricTable) -> Chart:
    panels: dict[str, list[Line]] = {}
    for length, decay in CASES:
        formula = {step / 1000: expected_f1(length, decay, step / 1000) for step in range(0, 1000, 3)}
        title, simulated = _title(length, decay), _simulated(results, length, decay)
        panels.setdefault("PA" if decay == 1 else "PAdf", []).extend(
            [Line(title, formula, "-"), Line(title, simulated, "o")]
        )
    return Chart("gim_min_figure3", "Threshold", "F1: equations as lines, simulation as dots", panels)


def _simulated(results: MetricTable, length: int, decay: float) -> dict[float, float]:
    found = {threshold: results.mean(_label(length), _metric(decay, threshold)) for threshold in THRESHOLDS}
    return {threshold: value for threshold, value in found.items() if value is not None}


def _label(length: int) -> RowLabel:
    return RowLabel(f"{DATASET}[segment={length}]", "random")


def _metric(decay: float, threshold: float) -> str:
    return f"padf_{decay:g}_adjusted/f1_at_{threshold}"


def _title(length: int, decay: float) -> str:
    return f"{'PA' if decay == 1 else f'PAdf({decay})'}, {length} steps"
