"""The deep detectors beside the baselines and chance: who wins, what the leaks buy, and how the ranking moves.

A few seeds can hide a split. DAGMM's ROC AUC on SMAP is 0.35 to 0.36 for six of ten seeds and 0.51 to 0.58 for four,
and the first five agree within 0.01. Seeds alone move PA and PAdf on MSL by 0.05 or more: under PAdf, the five seeds of
`random` average 0.43 there, and 101 draws 0.47. No interval allows for the number of detectors that were tried.
"""

from statistics import fmean

import numpy as np

from ....evaluation import AUC, PA, PAK, VUS, PAdf, PointWise
from ...reports.charts import AnyChart, Chart, Line
from ...reports.sweep.significance import kendall_tau, ranks
from ...reports.tables import Table
from ..causes import cause_table
from ..results import MetricTable, RowLabel, plain_name
from ..study import BEST_THRESHOLD, Study, run_names, side_by_side, strict_where_run, with_others
from ..verdicts import verdict_charts, verdict_table
from .kim import CASES, DATASETS

DEEP = ("usad", "lstm_vae", "gdn", "anomaly_transformer", "dagmm", "omni_anomaly", "mscred", "thoc")
SIMPLE = ("position", "standard_norm", "sensor_range", "nearest_neighbor", "pca_error", "ridge_forecaster")
BASELINES = (*SIMPLE, *CASES)
METRICS = {
    "pointwise/f1": "Point-wise F1",
    "pa/f1": "PA F1",
    "pak_20/f1": "PA%20 F1",
    "padf_0.9/f1": "PAdf F1",
    "auc/roc": "ROC AUC",
    "vus/pr": "VUS-PR",
}
DEPLOYED = {"pointwise/f1_at_val": "Point-wise F1 at validation threshold"}
CHANCE = {"padf_0.9/f1_chance_mean": "PAdf by chance", "padf_0.9/f1_p_value": "p"}
POINTWISE = "pointwise/f1"


def _tables(results: MetricTable) -> list[Table]:
    shown = METRICS | DEPLOYED | CHANCE
    del shown["pak_20/f1"]
    datasets = with_others(DATASETS, results, POINTWISE, "dataset")
    models = with_others((*DEEP, *BASELINES), results, POINTWISE, "model")
    overview = side_by_side("Detectors and baselines", results, shown, datasets, models)
    return [overview, verdict_table(results, BASELINES), _leaks(results), _agreement(results), cause_table(results)]


def _ranked_runs(results: MetricTable) -> dict[str, dict[str, RowLabel]]:
    """The labels of the runs to rank, by their dataset's title and their name."""
    labels = strict_where_run(results.row_labels("vus/pr"))
    has_budgets = len({label.budget for label in labels}) > 1
    by_dataset: dict[str, dict[str, RowLabel]] = {}
    for label in labels:
        title = results.title(label.dataset) + f", {label.budget}" * has_budgets
        by_dataset.setdefault(title, {})[run_names([label])[label]] = label
    return by_dataset


def _leaks(results: MetricTable) -> Table:
    def change(label: RowLabel, metric: str) -> str:
        leaky, strict = results.by_seed(label, metric), results.by_seed(label._replace(recipe="strict"), metric)
        changes = [leaky[seed] - strict[seed] for seed in leaky if seed in strict]
        return f"{round(fmean(changes), 3) + 0.0:+.3f}" if changes else ""

    metrics = METRICS | DEPLOYED
    leaky = [label for label in results.row_labels(POINTWISE) if label.recipe == "reference"]
    names = run_names([label._replace(recipe="strict") for label in leaky])
    rows = [
        [results.title(label.dataset), name, *(change(label, metric) for metric in metrics)]
        for label, name in zip(leaky, names.values(), strict=True)
        if change(label, POINTWISE)
    ]
    caption = "recipe=reference less recipe=strict, seed for seed"
    return Table(caption, ["Dataset", "Model", *metrics.values()], rows, text_columns=2)


def _ranks(results: MetricTable) -> dict[str, tuple[list[str], np.ndarray]]:
    """For each dataset, its models and their ranks (models, metrics)."""
    return {
        title: (
            list(by_model),
            ranks(np.array([[results.mean(x, key) for key in METRICS] for x in by_model.values()], float)),
        )
        for title, by_model in _ranked_runs(results).items()
        if len(by_model) > 2
    }


def _agreement(results: MetricTable) -> Table:
    rows = []
    for title, (models, ranked) in _ranks(results).items():
        rows.append([title, "first", *(models[index] for index in ranked.argmin(0))])
        if "random" in models:
            rows.append(
                [title, f"rank of random, of {len(models)}", *(f"{x:g}" for x in ranked[models.index("random")])]
            )
        rows.append([title, "τ with point-wise", *(f"{kendall_tau(ranked[:, 0], other):.2f}" for other in ranked.T)])
    return Table("The ranking under each protocol", ["Dataset", "", *METRICS.values()], rows, text_columns=2)


def _charts(results: MetricTable) -> list[AnyChart]:
    names = [title.split()[0].removesuffix("-wise") for title in METRICS.values()]
    panels = {
        title: [
            Line(
                model,
                dict(zip(names, row, strict=True)),
                ":s" if plain_name(model).partition(",")[0] in BASELINES else "-o",
            )
            for model, row in zip(models, ranked.tolist(), strict=True)
        ]
        for title, (models, ranked) in _ranks(results).items()
    }
    return [Chart("ranks", "", "Rank; baselines are dotted", panels, is_rank=True), *verdict_charts(results, BASELINES)]


STUDY = Study(
    [PointWise(), PA(), PAK(20), PAdf(0.7), PAdf(0.9), AUC(), VUS()],
    [*METRICS, *DEPLOYED, *CHANCE, "padf_0.7/f1"],
    _tables,
    [
        BEST_THRESHOLD,
        "A range in brackets is a 95% interval, but 90% against a clock, shifts or random scores, whose tests are "
        "one-sided. With several seeds, that of VUS-PR covers the seeds too, and the ends of any other are means.",
        "PAdf has a decay of 0.9. Its chance level is the mean over circular shifts of the detector's own scores, and "
        "p is the share of them that do as well.",
    ],
    _charts,
    baselines=CASES,
    keeps_verdicts=True,
    entity_spreads=(POINTWISE, "pa/f1"),
)
