"""How well an experiment's runs name the root causes, as metrics of its results and as a table."""

from ..metrics.causes import DEVIATION, RANDOM_ORDER
from ..records import Metrics, Record
from ..reports.tables import SIGNED, Table, estimate_text, number_text
from .results import ENDS, MetricTable

METRICS = {"causes/hit_rate_100": "HitRate", "causes/ndcg_100": "NDCG", "causes/ips_100": "IPS"}
PRIMARY = "causes/hit_rate_100"
BASELINES = {RANDOM_ORDER: "a random order", DEVIATION: "the standardised deviation"}


def cause_metrics(record: Record) -> Metrics:
    """The run's own metrics, and its margin in HitRate over each baseline order of the channels."""
    if (causes := record.get("causes")) is None:
        return {}
    metrics = {key: record["metrics"][key] for key in METRICS}
    for baseline, margins in causes["differences"].items():
        ends = margins[PRIMARY]["value"], margins[PRIMARY]["low"], margins[PRIMARY]["high"]
        metrics |= {f"{PRIMARY}/{baseline}/{end}": value for end, value in zip(ENDS, ends, strict=True)}
    return {key: value for key, value in metrics.items() if value is not None}


def cause_table(results: MetricTable) -> Table:
    rows = []
    for label in sorted(results.row_labels(PRIMARY), key=lambda x: (x.dataset, -(results.mean(x, PRIMARY) or 0))):
        means = [number_text(results.mean(label, key)) for key in METRICS]
        margins = [estimate_text(results.estimate(label, f"{PRIMARY}/{baseline}"), SIGNED) for baseline in BASELINES]
        rows.append([results.title(label.dataset), label.model, f"{label.recipe}, {label.budget}", *means, *margins])
    header = ["Dataset", "Model", "Recipe", *METRICS.values(), *(f"HitRate less {x}" for x in BASELINES.values())]
    return Table("Root causes, with as many channels examined as are labelled", header, rows, text_columns=3)
