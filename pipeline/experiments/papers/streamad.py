"""Xu et al., "StreamAD: A cloud platform metrics-oriented benchmark for unsupervised online anomaly detection".

The detectors learn the first 15% of each AWSCloudwatch series, where the paper gives them 100 points. In the shortest
series, eight are still warming up in the validation rows. They adapt, so on SMD they stop flagging a long anomaly.
Their order by rate and by memory is not the paper's, whose code, sizes and machine all differ.
"""

from statistics import fmean

import numpy as np

from ....evaluation import RangeBased, evaluate
from ....evaluation.core.protocol import Protocol
from ....models.online.toolkit import ZScoreCalibrator
from ...metrics.score_table import MODEL, ScoreTable
from ...records import Metrics
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import Table
from ..results import MetricTable
from ..study import Study, side_by_side, with_others
from . import streamad_efficiency as efficiency

DATASETS = ("aiops_kpi", "micro", "aws_cloudwatch", "gaia", "smd")
UNIVARIATE = ("knn_cad", "spot", "zscore", "spectral_residual", "mad")
MULTIVARIATE = ("online_ocsvm", "xstream", "rshash", "hstree", "loda", "rrcf")
# The paper's series-aware metric favours the front of a segment; the package's is flat.
PROTOCOLS: list[Protocol] = [RangeBased.preset("point_aware"), RangeBased.preset("series_aware_front")]
CALIBRATED = {
    "point_aware/precision_calibrated": "Point P",
    "point_aware/recall_calibrated": "Point R",
    "point_aware/f1_calibrated": "Point F1",
    "series_aware_front/f1_calibrated": "Series F1",
    "point_aware/zero_share": "Share at 0",
    "point_aware/f1_without_zeros": "Point F1 without those",
}
BEST = {"point_aware/f1": "Best point F1", "series_aware_front/f1": "Best series F1"}


def calibrated(groups: list[ScoreTable], column: str) -> Metrics:
    """The mean metrics under the alarms of the benchmark's notebook. Validation scores warm the calibrator up."""
    found = []
    for group in groups:
        earlier = [] if group.validation is None else [group.validation[column]]
        stream = np.concatenate([*earlier, group.test[column]])
        alarms = ZScoreCalibrator(inner=1, outer=3, warm_up=100, as_streamad=True).replay(stream) >= 1
        alarms = alarms[-len(group.test) :].astype(float)
        found.append(evaluate(alarms, group.test.label, PROTOCOLS, threshold=0.5, joins=group.joins()))
    means = {f"{key}_calibrated": fmean(each[key] for each in found) for key in found[0] if "/threshold" not in key}
    above_zero = [each["point_aware/f1"] for each in found if each["point_aware/f1"] > 0]
    return means | {
        "point_aware/zero_share": 1 - len(above_zero) / len(found),
        "point_aware/f1_without_zeros": fmean(above_zero or [0]),
    }


def _more_metrics(groups: list[ScoreTable], column: str, run: StoredRun) -> Metrics:
    return calibrated(groups, column) | (efficiency.measure(run) if column == MODEL else {})


def _tables(results: MetricTable) -> list[Table]:
    datasets = with_others(DATASETS, results, "point_aware/f1", "dataset")
    models = with_others((*UNIVARIATE, *MULTIVARIATE, "random"), results, "point_aware/f1", "model")
    effectiveness = side_by_side("StreamAD's effectiveness benchmark", results, CALIBRATED | BEST, datasets, models)
    return [effectiveness, efficiency.table(results, models)]


STUDY = Study(
    PROTOCOLS,
    list(BEST),
    _tables,
    [
        "Alarms are those of StreamAD's notebook: a z-score calibrator with inner 1 and outer 3. The last two columns "
        "are at the best threshold, chosen on test labels.",
        "Means count the series that score 0. The notebook leaves them out, which gives the third column from the end.",
        "No published figures stand beside ours: the values of the paper's Table 4 could not be obtained.",
        f"Rates are in CPU time, for each series' first {efficiency.TIMED_POINTS:,} test points given one by one. "
        "Memory is what Python and NumPy hold for one stream, on the longest series. The paper's text gives 14,687 "
        "points a second for SPOT, its fastest, and hundreds for RRCF, with its own package on another machine.",
    ],
    efficiency.charts,
    baselines=("random",),
    more_metrics=_more_metrics,
)
