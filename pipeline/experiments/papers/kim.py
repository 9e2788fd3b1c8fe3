"""Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (AAAI 2022)."""

import re

from ....evaluation import PA, PAK, PAKArea, PointWise
from ...reports.tables import Table, number_text
from ..charts import Chart, Line
from ..results import MetricTable, RowLabel, plain_name, published
from ..study import BEST_THRESHOLD, MISSING, Study, side_by_side, with_others

DATASETS = ("msl", "smap", "smd", "swat", "wadi")
CASES = ("random", "input_norm", "untrained_lstm_ae")
MODELS = ("usad", "dagmm", "lstm_vae", "omni_anomaly", "mscred", "thoc", "gdn", *CASES)
METRICS = {"pointwise/f1": "Point-wise F1", "pa/f1": "PA F1"}
AREA = "pak_area/area"
SHARES = range(0, 101, 10)


def _table_2(results: MetricTable) -> list[Table]:
    theirs, datasets = published("Kim et al. 2022, Table 2"), with_others(DATASETS, results, "pa/f1", "dataset")
    return [side_by_side("Kim et al., Table 2: ours (published)", results, METRICS, datasets, MODELS, theirs)]


def _by_window(results: MetricTable) -> dict[tuple[str, str], dict[float, float]]:
    """The input norm's curves, by dataset and metric."""
    curves: dict[tuple[str, str], dict[float, float]] = {}
    for metric in METRICS:
        for label in results.row_labels(metric):
            if window := re.fullmatch(r"input_norm\[window=(\d+)\]", label.model):
                curves.setdefault((label.dataset, metric), {})[int(window[1])] = results.mean(label, metric) or 0.0
    return {key: dict(sorted(points.items())) for key, points in sorted(curves.items(), key=lambda item: item[0][0])}


def _table_5(results: MetricTable) -> list[Table]:
    curves, theirs = _by_window(results), published("Kim et al. 2022, Table 2")
    windows = sorted({window for points in curves.values() for window in points})
    rows = []
    for (dataset, metric), points in curves.items():
        values = [*map(points.get, windows), theirs.get((plain_name(dataset), "input_norm", metric))]
        rows.append([results.title(dataset), METRICS[metric], *map(number_text, values)])
    present = {plain_name(dataset) for dataset, _ in curves}
    rows += [[name, MISSING, *[""] * (len(windows) + 1)] for name in DATASETS if name not in present]
    header = ["Dataset", "Metric", *map(str, windows), "Published, at 120"]
    return [Table("Kim et al., Fig. 5: the input's norm by window", header, rows, text_columns=2)]


def _chart_5(results: MetricTable) -> list[Chart]:
    panels: dict[str, list[Line]] = {}
    for (dataset, metric), points in _by_window(results).items():
        settings = dataset.removeprefix(plain_name(dataset)).strip("[]")
        line = Line(f"{METRICS[metric]}, {settings}", points, "--o" if metric == "pa/f1" else "-o")
        panels.setdefault(plain_name(dataset), []).append(line)
    return [Chart("kim_figure5", "Window", "Best F1 of the input's norm", panels, x_scale="log")]


def _table_6(results: MetricTable) -> list[Table]:
    columns = {AREA: "Area"} | {f"pak_{k}/f1": f"K = {k}" for k in (0, 20, 50, 100)}
    datasets = with_others(DATASETS[:4], results, AREA, "dataset")
    models, theirs = with_others(("lstm_ae", "random"), results, AREA, "model"), published("Kim et al. 2022, Fig. 6")
    return [side_by_side("Kim et al., Fig. 6: PA%K F1, ours (published)", results, columns, datasets, models, theirs)]


def _chart_6(results: MetricTable) -> list[Chart]:
    def line(label: RowLabel) -> Line:
        title = label.model if label.recipe == "strict" else f"{label.model}, {label.recipe}"
        return Line(title, {float(k): results.mean(label, f"pak_{k}/f1") or 0.0 for k in SHARES})

    panels: dict[str, list[Line]] = {}
    for label in results.row_labels(AREA):
        panels.setdefault(results.title(label.dataset), []).append(line(label))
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
    [BEST_THRESHOLD, "The paper prints no values for its figure. The last column is case 2 of its Table 2."],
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
