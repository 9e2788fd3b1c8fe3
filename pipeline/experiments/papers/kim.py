"""Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (AAAI 2022).

Table 2 takes some of its PA values from other papers, and they turn on a few lone peaks. It gives the Pearson values
printed in Fig. 4 to within 0.02, but Kendall's tau about 0.07 below them. Eight methods make either little more than a
hint. On MSL and SMAP, the area under PA%K of Fig. 6 still puts random scores above a trained autoencoder.
"""

import math
import re
from itertools import product

from ....evaluation import PA, PAK, PAKArea, PointWise
from ...reports.charts import Chart, Line
from ...reports.tables import Table, number_text
from ..results import KIM, MetricTable, RowLabel, plain_name, published, with_changes
from ..study import BEST_THRESHOLD, MISSING, Study, correlation, run_names, side_by_side, strict_where_run, with_others

DATASETS = ("msl", "smap", "smd", "swat", "wadi")
CASES = ("random", "input_norm", "untrained_lstm_ae")
MODELS = ("usad", "dagmm", "lstm_vae", "omni_anomaly", "mscred", "thoc", "gdn", *CASES)
NOT_IN_FIGURE_4 = ("mscred", "thoc")
METRICS = {"pointwise/f1": "Point-wise F1", "pa/f1": "PA F1"}
AREA = "pak_area/area"
SHARES = range(0, 101, 10)


def _table_2(results: MetricTable) -> list[Table]:
    theirs, datasets = published(KIM), with_others(DATASETS, results, "pa/f1", "dataset")
    models = with_others(MODELS, results, "pa/f1", "model")
    table = side_by_side("Kim et al., Table 2: ours (published)", results, METRICS, datasets, models, theirs)
    return [table, _table_4(results)]


def _pairs(results: MetricTable) -> dict[str, dict[RowLabel, tuple[float, float]]]:
    """By dataset, the point-wise and the PA F1 of each run. A variant of a standard run is left out."""
    pairs: dict[str, dict[RowLabel, tuple[float, float]]] = {}
    labels = strict_where_run(results.row_labels("pa/f1"))
    for label in labels:
        standard = label._replace(dataset=plain_name(label.dataset), budget="laptop")
        if label == standard or standard not in labels:
            pointwise, adjusted = (results.mean(label, metric) or 0.0 for metric in METRICS)
            pairs.setdefault(label.dataset, {})[label] = pointwise, adjusted
    return pairs


def _published_pair(dataset: str, model: str) -> list[tuple[float, float]]:
    """That of Table 2, if it has one."""
    theirs, row = published(KIM), (plain_name(dataset), plain_name(model))
    return [(theirs[*row, "pointwise/f1"], theirs[*row, "pa/f1"])] if (*row, "pa/f1") in theirs else []


def _table_4(results: MetricTable) -> Table:
    printed, ours, rows = published("Kim et al. 2022, Fig. 4"), _pairs(results), []
    for dataset in dict.fromkeys([*ours, *(dataset for dataset, _, _ in printed)]):
        own = [pair for label, pair in ours.get(dataset, {}).items() if label.model not in NOT_IN_FIGURE_4]
        theirs = [pair for model in MODELS if model not in NOT_IN_FIGURE_4 for pair in _published_pair(dataset, model)]
        for source, pairs in {"ours": own, "their Table 2": theirs}.items():
            if len(pairs) > 2:
                cells = [correlation(pairs, "pearson"), correlation(pairs, "kendall")]
                rows.append([results.title(dataset) if pairs is own else dataset, source, str(len(pairs)), *cells])
        if (dataset, "all", "pa/f1_pearson") in printed:
            cells = [f"{printed[dataset, 'all', f'pa/f1_{method}']:.2f}" for method in ("pearson", "kendall")]
            rows.append([dataset, "printed", str(len(theirs)), *cells])
    header = ["Dataset", "Source", "Models", "Pearson", "Kendall"]
    return Table("Kim et al., Fig. 4: correlation of PA F1 with point-wise F1", header, rows, text_columns=2)


def _chart_4(results: MetricTable) -> list[Chart]:
    panels: dict[str, list[Line]] = {}
    for dataset, pairs in _pairs(results).items():
        lines = panels.setdefault(results.title(dataset), [])
        for label, name in run_names(list(pairs)).items():
            lines.append(Line(name, [pairs[label]], "o"))
            if theirs := _published_pair(dataset, label.model):
                lines.append(Line(name, theirs, "x"))
    return [Chart("kim_figure4", "Point-wise F1", "PA F1: ours as dots, Table 2's as crosses", panels)]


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
    curves, theirs = _by_window(results), published(KIM)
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
    [
        BEST_THRESHOLD,
        "The paper's cases 1 to 3 are random, input_norm and untrained_lstm_ae. Its SMD has 28 machines.",
        "Its Fig. 4 shows SWaT and WADI. As there, the correlations leave out MSCRED and THOC.",
    ],
    _chart_4,
    baselines=CASES,
    entity_spreads=tuple(METRICS),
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
