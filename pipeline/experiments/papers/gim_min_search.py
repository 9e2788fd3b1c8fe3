"""Gim and Min's Table 6 as we take them to have made it: on whole series, and with `thinned_search`."""

import numpy as np

from ....data import Entity
from ....evaluation import evaluate
from ...records import Metrics
from ...reports.tables import Table
from ..results import UCR_TABLE, MetricTable, RowLabel, published
from ..study import Study, cell_text
from .gim_min import APPENDIX_F, APPENDIX_METRICS
from .thinned_search import THINNED, searched_f1

# Each series' number in the UCR archive.
NUMBERS = {
    "ucr/NOISEBIDMC1": 94,
    "ucr/GP711MarkerLFM5z4": 130,
    "ucr/weallwalk": 249,
    "ucr/ECG2": 120,
    "ucr/DISTORTEDGP711MarkerLFM5z3": 21,
}
SEEDS = {"sand": 5, "pca": 1, "ocsvm": 1, "matrix_profile": 1, "lof": 1, "iforest": 5, "random": 5}


def row_label(series: str, model: str) -> RowLabel:
    return RowLabel(f"whole_{series}", model, "reference", "paper")


def whole_labels(series: Entity) -> np.ndarray:
    """(T,) the labels of the training and the test rows, one step later: the paper counts the steps from 0."""
    assert series.labels is not None
    return np.concatenate([np.zeros(len(series.train) + 1, bool), series.labels[:-1]])


def measure(series: str, scores: np.ndarray, labels: np.ndarray) -> Metrics:
    """The F1s of `scores` (T,) at their best thresholds, and by the thinned search."""
    best = evaluate(scores, labels, APPENDIX_F.protocols)
    return {key: best[key] for key in APPENDIX_METRICS} | searched_f1(series, scores, labels, APPENDIX_F.protocols)


def _tables(results: MetricTable) -> list[Table]:
    printed, rows = published(UCR_TABLE), []
    for series, model in dict.fromkeys(key[:2] for key in printed):
        if results.metrics_of(label := row_label(series, model)):
            theirs = {(label.dataset, model, THINNED + key): printed[series, model, key] for key in APPENDIX_METRICS}
            cells = [cell_text(results, label, THINNED + key, theirs) for key in APPENDIX_METRICS]
            rows.append([series, model, *cells, cell_text(results, label, "pa/f1", {})])
    header = ["Series", "Model", *APPENDIX_METRICS.values(), "PA at the best threshold"]
    return [Table("Gim and Min, Table 6: F1 by the thinned search, ours (published)", header, rows, text_columns=2)]


STUDY = Study(
    APPENDIX_F.protocols,
    list(APPENDIX_METRICS),
    _tables,
    [
        "Each series is scored whole, as TSB-UAD does, and its labels are one step later than the archive's.",
        "An adjusted F1 is the best of about every n-th threshold, where n is a tenth of the series, or 1,000 on ECG2. "
        "± is the deviation over five seeds.",
    ],
    without_runs=tuple(row_label(series, "").dataset for series in NUMBERS),
)
