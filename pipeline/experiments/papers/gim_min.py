"""Gim and Min, "Evaluation Strategy of Time-series Anomaly Detection with Decay Function" (2023).

Beside Tables 7 and 8, the manual has NAB's AWSCloudwatch and known-cause series that have an anomaly, MBA_ECG805, and
one file of TSB-AD. NAB's labels begin well before its anomalies, which favours random scores under PA and PAdf. On the
ECG, OCSVM and the autoencoder are far below the published point-wise F1 under `recipe=reference`, which stretches each
window to [0, 1]. Our OCSVM agrees with TSB-UAD's present code, so the cause is unknown.
"""

from statistics import variance

from ....evaluation import PA, PAK, PAdf, PointWise
from ....evaluation.core.protocol import Protocol
from ...metrics.score_table import MODEL, ScoreTable
from ...records import Metrics
from ...reports.charts import Chart, Line
from ...reports.sweep.stored_runs import StoredRun
from ...reports.tables import Table
from ..results import MetricTable, RowLabel, plain_name, published
from ..study import BEST_THRESHOLD, Study, correlation, side_by_side, with_others
from . import random_theory, toy_cases
from .thinned_search import STEPS, THINNED, searched_f1, untied

DATASETS = ("msl", "smap", "swat")
MODELS = ("random", "usad", "gdn", "anomaly_transformer")
UNDECAYED = {"pointwise/f1": "Point-wise", "pa/f1": "PA", "pak_20/f1": "PA%20"}
METRICS = UNDECAYED | {"padf_0.7/f1": "PAdf(0.7)", "padf_0.9/f1": "PAdf(0.9)"}
PROTOCOLS: list[Protocol] = [PointWise(), PA(), PAK(20), PAdf(0.7), PAdf(0.9)]
DECAYED = "padf_0.9/f1"
RATIO = "padf_0.7/f1_over_0.9"

CLASSICAL = ("sand", "poly", "pca", "ocsvm", "matrix_profile", "lof", "iforest")
NETWORKS = ("lstm_forecaster", "cnn_forecaster", "autoencoder")
APPENDIX_METRICS = UNDECAYED | {"padf_0.9/f1": "PAdf(0.9)", "padf_0.99/f1": "PAdf(0.99)"}
# The paper's series, by the names of their files.
SERIES = {
    f"ucr/{name}": f"Anomaly_{name}_"
    for name in ("NOISEBIDMC1", "GP711MarkerLFM5z4", "weallwalk", "ECG2", "DISTORTEDGP711MarkerLFM5z3")
} | {
    "tsb/Dodgers": "101-freeway-traffic",
    "tsb/ECG": "MBA_ECG",
    "tsb/MITDB": r"MITDB|(^|/)[12]\d\d\.test",
    "tsb/SensorScope": r"SensorScope|stb-\d+",
    "tsb/SVDB": r"SVDB|(^|/)8\d\d\.test",
}


def _theirs(*tables: int) -> dict[tuple[str, str, str], float]:
    return published(*(f"Gim and Min 2023, Table {number}" for number in tables))


def _by_their_search(groups: list[ScoreTable], column: str, run: StoredRun) -> Metrics:
    """The F1s of the thinned search, where one model scores a dataset of Table 2."""
    if run.data not in STEPS or len(groups) != 1:
        return {}
    test = groups[0].test
    scores, detector = test[column].to_numpy(), run.model.name if column == MODEL else column.partition("/")[0]
    return searched_f1(
        run.data, untied(scores) if detector == "random" else scores, test.label.to_numpy(bool), PROTOCOLS
    )


def _main_tables(everything: MetricTable) -> list[Table]:
    results = everything.where(lambda label: label.dataset != toy_cases.DATASET)
    datasets = with_others(DATASETS, results, "padf_0.7/f1", "dataset")
    models = with_others(MODELS, results, "padf_0.7/f1", "model")
    ratios, variances = MetricTable(), MetricTable()
    for label in results.row_labels("padf_0.7/f1"):
        slower = results.by_seed(label, "padf_0.9/f1")
        for seed, value in results.by_seed(label, "padf_0.7/f1").items():
            ratios.add(label, seed, {RATIO: value / slower[seed]})
        for metric in METRICS:
            if len(seeds := results.by_seed(label, metric)) > 1:
                for seed in seeds:
                    variances.add(label, seed, {f"{metric}_variance": variance(seeds.values())})
    spreads = {f"{metric}_variance": title for metric, title in METRICS.items()}
    thinned = {THINNED + metric: title for metric, title in METRICS.items()}
    beside_thinned = {(dataset, model, THINNED + metric): x for (dataset, model, metric), x in _theirs(2).items()}
    searched = with_others((), results, THINNED + DECAYED, "dataset")
    captions = [
        "Gim and Min, Table 2: F1, ours (published)",
        "Gim and Min, Table 3: PAdf(0.7) F1 over PAdf(0.9) F1, ours (published)",
        "Gim and Min, Table 5: variance of the F1 of random scores, ours (published)",
        "Gim and Min, Table 2: F1 by the thinned search, ours (published)",
    ]
    return [
        toy_cases.table(everything, 1, METRICS),
        side_by_side(captions[0], results, METRICS, datasets, models, _theirs(2)),
        side_by_side(captions[1], ratios, {RATIO: "Ratio"}, datasets, models[1:], _theirs(3)),
        toy_cases.table(everything, 4, {DECAYED: METRICS[DECAYED]}),
        side_by_side(captions[2], variances, spreads, datasets, MODELS[:1], _theirs(5), "{:.1e}", spread=False),
        random_theory.table(results),
        side_by_side(captions[3], results, thinned, searched, models, beside_thinned),
    ]


def _simulate(results: MetricTable) -> None:
    random_theory.simulate(results)
    toy_cases.simulate(results)


def _figure_5(results: MetricTable) -> Chart:
    """Each seed of the random scores under each protocol, beside the mean and the deviation of the paper's five."""
    theirs, panels = _theirs(2, 5), {}
    names = {key: title.replace("(", "\n(").replace("-", "-\n") for key, title in METRICS.items()}
    for label in (label for label in results.row_labels(DECAYED) if label.model == "random"):
        seeds = results.by_seed(label, DECAYED)
        lines = [
            Line("Our seeds", {x: results.by_seed(label, key)[seed] for key, x in names.items()}, "o") for seed in seeds
        ]
        row = plain_name(label.dataset), "random"
        for side in (0, -1, 1) if (*row, DECAYED) in theirs else ():
            points = {x: theirs[*row, key] + side * theirs[*row, f"{key}_variance"] ** 0.5 for key, x in names.items()}
            lines.append(Line("Published mean ± deviation", points, "_" if side else "x"))
        panels[results.title(label.dataset)] = lines
    return Chart("gim_min_figure5", "", "Best F1 of random scores", panels)


def _figure_7_points(results: MetricTable) -> dict[str, list[dict[str, float]]]:
    """The F1s of each detector on each dataset: those of Tables 7 and 8, and ours by recipe."""
    theirs = _theirs(7, 8)
    rows = dict.fromkeys(key[:2] for key in theirs)
    points = {"Tables 7 and 8": [{key: theirs[*row, key] for key in (*UNDECAYED, DECAYED)} for row in rows]}
    labels = [label for label in results.row_labels(DECAYED) if label.model != "random"]

    def has_series(whole: RowLabel) -> bool:
        return any(label.dataset.startswith(f"{plain_name(whole.dataset)}/") for label in labels)

    # A dataset's mean would count its named series again.
    for label in (label for label in labels if not has_series(label)):
        means = {key: results.mean(label, key) or 0.0 for key in (*UNDECAYED, DECAYED)}
        points.setdefault(f"Ours, {label.recipe}", []).append(means)
    return points


def _figure_7(results: MetricTable) -> Chart:
    points = _figure_7_points(results)
    panels = {
        title: [
            Line(name, [(x[key], x[DECAYED]) for x in each], "o" if "Ours" in name else "x")
            for name, each in points.items()
        ]
        for key, title in UNDECAYED.items()
    }
    return Chart("gim_min_figure7", "F1", "PAdf(0.9) F1", panels)


def _correlations(results: MetricTable) -> Table:
    printed = published("Gim and Min 2023, Fig. 7")
    rows = [["Printed", "60", *(f"{printed['all', 'all', f'{key}_pearson']:.2f}" for key in UNDECAYED)]]
    for name, points in _figure_7_points(results).items():
        rows.append(
            [name, str(len(points)), *(correlation([(x[key], x[DECAYED]) for x in points]) for key in UNDECAYED)]
        )
    return Table("Gim and Min, Fig. 7: correlation with PAdf(0.9) F1", ["", "Points", *UNDECAYED.values()], rows)


def _appendix_tables(results: MetricTable) -> list[Table]:
    models = with_others((*CLASSICAL, *NETWORKS, "random"), results, "padf_0.99/f1", "model")
    datasets = with_others(("ucr", "nab", "tsb", *SERIES), results, "padf_0.99/f1", "dataset")
    caption = "Gim and Min, Tables 6 to 8: F1, ours (published)"
    return [
        side_by_side(caption, results, APPENDIX_METRICS, datasets, models, _theirs(6, 7, 8)),
        _correlations(results),
    ]


MAIN = Study(
    PROTOCOLS,
    list(METRICS),
    _main_tables,
    [
        BEST_THRESHOLD,
        "The published SMAP and SWaT rows cannot be at best thresholds: PA is far too low for random scores. The "
        "thinned search tries about every 1,000th threshold on MSL and every 50,000th on SMAP.",
        "The means of Table 5 are the random rows of Table 2.",
        "The cases of Tables 1 and 4 are worked out from the paper's text and values, so they test the formulas only.",
    ],
    lambda results: [random_theory.chart(results), _figure_5(results)],
    baselines=("random",),
    more_metrics=_by_their_search,
    simulate=_simulate,
    without_runs=(random_theory.DATASET, toy_cases.DATASET),
)
APPENDIX_F = Study(
    [PointWise(), PA(), PAK(20), PAdf(0.9), PAdf(0.99)],
    list(APPENDIX_METRICS),
    _appendix_tables,
    [
        BEST_THRESHOLD,
        "Ours are means over the series that are there. Tables 7 and 8 do not say which series of a dataset they use.",
        "Published rows whose PA is below their point-wise F1 cannot be at best thresholds.",
        "A point of Fig. 7 is a detector on a named series, or on a dataset that has none. Ours are on other series.",
    ],
    lambda results: [_figure_7(results)],
    baselines=("random",),
    series=SERIES,
)
