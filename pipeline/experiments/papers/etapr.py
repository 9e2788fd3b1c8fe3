"""Hwang et al., "Do You Know Existing Accuracy Metrics Overrate Time-Series Anomaly Detections?" (SAC 2022)."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ....evaluation import PA, ETaPR, PointWise, RangeBased, TaPR, evaluate
from ...errors import RunError
from ...reports.tables import Table
from ..results import MetricTable, RowLabel, present_commit, published
from ..study import Study, cell_text

RECIPROCAL = RangeBased(cardinality="reciprocal", name="range_reciprocal")
# As in the example for SWaT in the README of saurf4ng/TaPR.
WITH_DELTA = TaPR(delta=180, name="tapr_180")
PROTOCOLS = {
    PointWise(): "Point-wise",
    PA(): "PA",
    RangeBased(): "Range-based",
    RECIPROCAL: "Range-based, reciprocal",
    TaPR(): "TaPR",
    WITH_DELTA: "TaPR, delta=180",
    ETaPR(theta_p=0.5, theta_r=0.1): "eTaPR",
}
QUANTITIES = {"precision": "Precision", "recall": "Recall", "f1": "F1"}
METRICS = [f"{protocol.prefix}/{quantity}" for protocol in PROTOCOLS for quantity in QUANTITIES]


class Predictions(NamedTuple):
    """The files behind a table of the paper, without `.csv`: the `labels`, and the `alarms` of each row."""

    table: int
    labels: str
    alarms: dict[str, str]


DATASETS = {
    "etapr_hypothetical": Predictions(
        2, "hyp1_anomalies", {f"alpha_{x}K": f"hyp_predictions_alpha_{x}K" for x in (25, 50, 75, 100)}
    ),
    "etapr_swat": Predictions(3, "SWaT_Attack_Stream", {x: x for x in ("rnn_v1", "rnn_v2", "ocsvm", "iforest")}),
}


def measure(folder: Path) -> MetricTable:
    """Evaluate the authors' predictions, which lie beside their labels: those for HAI have the same names."""
    results = MetricTable()
    for dataset, files in DATASETS.items():
        if (path := min(folder.rglob(f"{files.labels}.csv"), default=None)) is None:
            raise RunError(f"{folder} holds no {files.labels}.csv. Give the folder with the eTaPR authors' files.")
        labels = _read(path)
        for name, file in files.alarms.items():
            # Some files stop early, and the paper counts the rest as normal.
            alarms = _read(path.with_stem(file)).reindex(labels.index, fill_value=False)
            found = evaluate(alarms, labels, list(PROTOCOLS), threshold=0.5)
            results.add(RowLabel(dataset, name), 0, {key: found[key] for key in METRICS}, present_commit())
    return results


def _read(path: Path) -> pd.Series:
    """Whether each step is anomalous, which the authors write as -1."""
    try:
        steps = pd.Series(path.read_bytes().split())
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror}. Keep the predictions beside their labels.") from None
    if steps.empty or not steps.isin([b"1", b"-1"]).all():
        raise RunError(f"{path} must have a 1 or a -1 on each line. Copy it again.")
    return steps == b"-1"


def _table(results: MetricTable, dataset: str, files: Predictions) -> Table:
    theirs = published(f"Hwang et al. 2022, Table {files.table}")
    rows = [
        [label.model, title, *(cell_text(results, label, f"{protocol.prefix}/{x}", theirs) for x in QUANTITIES)]
        for label in (RowLabel(dataset, name) for name in files.alarms)
        if results.metrics_of(label)
        for protocol, title in PROTOCOLS.items()
    ]
    caption = f"Hwang et al., Table {files.table}: ours (published)"
    return Table(caption, ["Predictions", "Protocol", *QUANTITIES.values()], rows, text_columns=2)


STUDY = Study(
    list(PROTOCOLS),
    METRICS,
    lambda results: [_table(results, dataset, files) for dataset, files in DATASETS.items()],
    [
        "The predictions are the authors' own. Table 2 is on their first hypothetical series, and Table 3 on SWaT.",
        "The published values have two decimals, and are taken from slides on the paper.",
        "eTaPR has theta_p=0.5 and theta_r=0.1. The slides give no settings for the range-based metric and for TaPR, "
        "which have our defaults. The published values are those a row lower: of cardinality=reciprocal, and on SWaT "
        "of delta=180, which the example in TaPR's README has.",
    ],
    without_runs=tuple(DATASETS),
)
