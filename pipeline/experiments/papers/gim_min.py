"""Gim and Min, "Evaluation Strategy of Time-series Anomaly Detection with Decay Function" (2023)."""

from statistics import variance

from ....evaluation import PA, PAK, PAdf, PointWise
from ...reports.tables import Table
from ..results import MetricTable, published
from ..study import BEST_THRESHOLD, Study, side_by_side, with_others
from . import random_theory

DATASETS = ("msl", "smap", "swat")
MODELS = ("random", "usad", "gdn", "anomaly_transformer")
UNDECAYED = {"pointwise/f1": "Point-wise", "pa/f1": "PA", "pak_20/f1": "PA%20"}
METRICS = UNDECAYED | {"padf_0.7/f1": "PAdf(0.7)", "padf_0.9/f1": "PAdf(0.9)"}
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


def _main_tables(results: MetricTable) -> list[Table]:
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
    captions = [
        "Gim and Min, Table 2: F1, ours (published)",
        "Gim and Min, Table 3: PAdf(0.7) F1 over PAdf(0.9) F1, ours (published)",
        "Gim and Min, Table 5: variance of the F1 of random scores, ours (published)",
    ]
    return [
        side_by_side(captions[0], results, METRICS, datasets, models, _theirs(2)),
        side_by_side(captions[1], ratios, {RATIO: "Ratio"}, datasets, models[1:], _theirs(3)),
        side_by_side(captions[2], variances, spreads, datasets, MODELS[:1], _theirs(5), "{:.1e}", spread=False),
        random_theory.table(results),
    ]


def _appendix_tables(results: MetricTable) -> list[Table]:
    models = with_others((*CLASSICAL, *NETWORKS, "random"), results, "padf_0.99/f1", "model")
    datasets = with_others(("ucr", "nab", "tsb", *SERIES), results, "padf_0.99/f1", "dataset")
    caption = "Gim and Min, Tables 6 to 8: F1, ours (published)"
    return [side_by_side(caption, results, APPENDIX_METRICS, datasets, models, _theirs(6, 7, 8))]


MAIN = Study(
    [PointWise(), PA(), PAK(20), PAdf(0.7), PAdf(0.9)],
    list(METRICS),
    _main_tables,
    [
        BEST_THRESHOLD,
        "The published SMAP and SWaT rows cannot be at best thresholds: PA is far too low for random scores.",
        "The means of Table 5 are the random rows of Table 2.",
    ],
    lambda results: [random_theory.chart(results)],
    baselines=("random",),
    simulate=random_theory.simulate,
)
APPENDIX_F = Study(
    [PointWise(), PA(), PAK(20), PAdf(0.9), PAdf(0.99)],
    list(APPENDIX_METRICS),
    _appendix_tables,
    [
        BEST_THRESHOLD,
        "Ours are means over the series that are there. Tables 7 and 8 do not say which series of a dataset they use.",
        "Published rows whose PA is below their point-wise F1 cannot be at best thresholds.",
    ],
    baselines=("random",),
    series=SERIES,
)
