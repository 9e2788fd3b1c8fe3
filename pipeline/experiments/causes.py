"""How well an experiment's runs name the root causes, as figures of its results and as a table."""

from ..metrics.causes import DEVIATION, RANDOM_ORDER
from ..records import Metrics, Record
from ..reports.tables import Table
from .results import ENDS, MetricTable
from .study import estimate_text

MEASURES = {"causes/hit_rate_100": "HitRate", "causes/ndcg_100": "NDCG", "causes/ips_100": "IPS"}
LEAD = "causes/hit_rate_100"
RIVALS = {RANDOM_ORDER: "a random order", DEVIATION: "the standardised deviation"}


def cause_figures(record: Record) -> Metrics:
    """The run's own figures, and its lead in HitRate over each rival order of the channels."""
    if (causes := record.get("causes")) is None:
        return {}
    figures = {key: record["metrics"][key] for key in MEASURES}
    for rival, leads in causes["differences"].items():
        ends = leads[LEAD]["value"], leads[LEAD]["low"], leads[LEAD]["high"]
        figures |= {f"{LEAD}/{rival}/{end}": value for end, value in zip(ENDS, ends, strict=True)}
    return {key: value for key, value in figures.items() if value is not None}


def cause_table(results: MetricTable) -> Table:
    rows = []
    for label in sorted(results.row_labels(LEAD), key=lambda x: (x.dataset, -(results.mean(x, LEAD) or 0))):
        figures = ["" if (mean := results.mean(label, key)) is None else f"{mean:.3f}" for key in MEASURES]
        leads = [estimate_text(results.estimate(label, f"{LEAD}/{rival}"), "+") for rival in RIVALS]
        rows.append([results.title(label.dataset), label.model, f"{label.recipe}, {label.budget}", *figures, *leads])
    header = ["Dataset", "Model", "Recipe", *MEASURES.values(), *(f"HitRate less {x}" for x in RIVALS.values())]
    return Table("Root causes, with as many channels examined as are labelled", header, rows, text_columns=3)
