"""Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (AAAI 2022)."""

import math
import re
from itertools import product

from ....evaluation import PA, PAK, PAKArea, PointWise
from ...reports.tables import Table, number_text
from ..charts import Chart, Line
from ..results import MetricTable, RowLabel, plain_name, published, with_changes
from ..study import BEST_THRESHOLD, MISSING, Study, run_names, side_by_side, with_others

DATASETS = ("msl", "smap", "smd", "swat", "wadi")
CASES = ("random", "input_norm", "untrained_lstm_ae")
MODELS = ("usad", "dagmm", "lstm_vae", "omni_anomaly", "mscred", "thoc", "gdn", *CASES)
METRICS = {"pointwise/f1": "Point-wise F1", "pa/f1": "PA F1"}
AREA = "pak_area/area"
SHARES = range(0, 101, 10)


def _table_2(results: MetricTable) -> list[Table]:
    theirs, datasets = published("Kim et al. 2022, Table 2"), with_others(DATASETS, results, "pa/f1", "dataset")
    models = with_others(MODELS, results, "pa/f1", "model")
    return [side_by_side("Kim et al., Table 2: ours (published)", results, METRICS, datasets, models, theirs)]


def _by_window(results: MetricTable) -> dict[RowLabel, dict[str, RowLabel]]:
    """The runs that differ by window alone, by their label without it and then by that window, the shortest first."""
    curves: dict[RowLabel, dict[str, RowLabel]] = {}
    for label in results.row_labels("pa/f1"):
        name, _, changes = label.model.removesuffix("]").partition("[")
        window = re.search(r"(?:^| )window=(\S+)", changes)
        others = (changes.replace(window[0], "") if window else changes).split()
        runs = curves.setdefault(label._replace(model=with_changes(name, others)), {})
        runs[window[1] if window else "default"] = label
    return {label: {x: runs[x] for x in sorted(runs, key=_length)} for label, runs in curves.items()}


def _length(window: str) -> float:
    """A window that is no number, such as `auto`, comes last."""
    return int(window) if window.isdigit() else math.inf


def _table_5(results: MetricTable) -> list[Table]:
    curves, theirs = _by_window(results), published("Kim et al. 2022, Table 2")
    windows = sorted({window for runs in curves.values() for window in runs}, key=_length)
    rows = []
    for (label, name), (metric, title) in product(run_names(list(curves)).items(), METRICS.items()):
        values = [results.mean(curves[label][x], metric) if x in curves[label] else None for x in windows]
        values.append(theirs.get((plain_name(label.dataset), plain_name(label.model), metric)))
        rows.append([results.title(label.dataset), name, title, *map(number_text, values)])
    rows += [[name, MISSING, *[""] * (len(windows) + 2)] for name in with_others(DATASETS, results, "pa/f1", "dataset")]
    header = ["Dataset", "Model", "Metric", *windows, "Published in Table 2"]
    return [Table("Kim et al., Fig. 5: F1 by window", header, rows, text_columns=3)]


def _chart_5(results: MetricTable) -> list[Chart]:
    curves = _by_window(results)
    panels: dict[str, list[Line]] = {}
    for (label, name), (metric, title) in product(run_names(list(curves)).items(), METRICS.items()):
        dataset, _, settings = label.dataset.removesuffix("]").partition("[")
        if points := {float(x): results.mean(run, metric) or 0.0 for x, run in curves[label].items() if x.isdigit()}:
            line = Line(", ".join(filter(None, [title, name, settings])), points, "--o" if metric == "pa/f1" else "-o")
            panels.setdefault(dataset, []).append(line)
    return [Chart("kim_figure5", "Window", "Best F1", panels, x_scale="log")]


def _table_6(results: MetricTable) -> list[Table]:
    columns = {AREA: "Area"} | {f"pak_{k}/f1": f"K = {k}" for k in (0, 20, 50, 100)}
    datasets = with_others(DATASETS[:4], results, AREA, "dataset")
    models, theirs = with_others(("lstm_ae", "random"), results, AREA, "model"), published("Kim et al. 2022, Fig. 6")
    return [side_by_side("Kim et al., Fig. 6: PA%K F1, ours (published)", results, columns, datasets, models, theirs)]


def _chart_6(results: MetricTable) -> list[Chart]:
    panels: dict[str, list[Line]] = {}
    for label, name in run_names(results.row_labels(AREA)).items():
        line = Line(name, {float(k): results.mean(label, f"pak_{k}/f1") or 0.0 for k in SHARES})
        panels.setdefault(results.title(label.dataset), []).append(line)
    return [Chart("kim_figure6", "K", "Best PA%K F1", panels)]


TABLE_2 = Study(
    [PointWise(), PA()],
    list(METRICS),
    _table_2,
    [BEST_THRESHOLD, "The paper's cases 1 to 3 are random, input_norm and untrained_lstm_ae. Its SMD has 28 machines."],
    baselines=CASES,
)
FIGURE_5 = Study(
    [PointWise(), PA()],
    list(METRICS),
    _table_5,
    [BEST_THRESHOLD, "The paper prints no values for its figure. Its Table 2 has cases 2 and 3 at a window of 120."],
    _chart_5,
)
FIGURE_6 = Study(
    [PAKArea(), *(PAK(k) for k in SHARES)],
    [AREA, *(f"pak_{k}/f1" for k in SHARES)],
    _table_6,
    [BEST_THRESHOLD, "The paper shows SWaT alone, with areas of 0.88 for the autoencoder and 0.41 for random scores."],
    _chart_6,
    baselines=("random",),
)
