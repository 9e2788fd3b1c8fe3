"""Say for each published figure whether ours is within noise of it, differs for a known cause, or differs without."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean, stdev, variance
from typing import NamedTuple

import pandas as pd
from scipy.stats import f, t

from ..reports.charts import Interval
from ..reports.tables import Table, estimate_text
from .known_causes import KNOWN_CAUSES
from .papers import etapr, gim_min, gim_min_search, telemanom, tsb_ad
from .papers.thinned_search import THINNED
from .results import HUNDMAN, KIM, PUBLISHED_FILE, TSB_AD, UCR_TABLE, MetricTable, RowLabel, with_changes
from .study import ENTITY_SPREAD

WITHIN_NOISE, CAUSE_SHOWN, CAUSE_UNKNOWN = "within noise", "differs, cause shown", "differs, cause unknown"
LACKS_DATA, LACKS_TIME = "not run, lacks data", "not run, lacks time"
STATES = (WITHIN_NOISE, CAUSE_SHOWN, CAUSE_UNKNOWN, LACKS_DATA, LACKS_TIME)
# Values this near agree, also where there is no second seed to measure the noise by.
TOLERANCE = 0.01
# Gim and Min's variances are of this many draws.
PUBLISHED_DRAWS = 5
ANOMALOUS_SHARES = {"msl": 7_766 / 73_729, "smap": 54_696 / 427_617}
GATED_DATA = ("swat", "wadi")
UNNAMED_SERIES = ("Gim and Min 2023, Table 7", "Gim and Min 2023, Table 8", "Gim and Min 2023, Fig. 7")


class PublishedCell(NamedTuple):
    """One figure of a paper's table. For TSB-AD it is the mean over the series from one `dataset`."""

    source: str
    dataset: str
    model: str
    metric: str
    value: float


class Agreement(NamedTuple):
    """Our mean with the range in which another run should fall, one of `STATES`, and the cause or the reason."""

    ours: Interval | None
    state: str
    why: str = ""


def published_cells() -> Iterator[PublishedCell]:
    yield from (PublishedCell(*row) for row in pd.read_csv(PUBLISHED_FILE).itertuples(index=False))
    means = tsb_ad.published_series().groupby(tsb_ad.source_of).mean()
    yield from (PublishedCell(TSB_AD, data, model, "vus/pr", x) for (data, model), x in means.stack().items())


def agreements(results: MetricTable) -> dict[PublishedCell, Agreement]:
    cells = list(published_cells())
    pointwise = {cell[:3]: cell.value for cell in cells if cell.metric == "pointwise/f1"}
    return {cell: agreement(results, cell, pointwise.get(cell[:3], 0)) for cell in cells}


def count_table(found: dict[PublishedCell, Agreement]) -> Table:
    """The number of cells in each state, for each source and for all."""
    counts: dict[str, Counter[str]] = {}
    for cell, each in found.items():
        counts.setdefault(cell.source, Counter())[each.state] += 1
    counts["All"] = sum(counts.values(), Counter())
    rows = [[source, *(str(count[state]) for state in STATES)] for source, count in counts.items()]
    return Table("Published figures", ["Source", *map(str.capitalize, STATES)], rows)


def control_table(results: MetricTable, found: dict[PublishedCell, Agreement]) -> Table:
    """How often a change gives the right figure, and how often a wrong one: another detector's in the same column."""
    columns = defaultdict(list)
    for cell in found:
        columns[cell.source, cell.dataset, cell.metric].append(cell.value)
    met: dict[str, tuple[list[bool], list[bool]]] = defaultdict(lambda: ([], []))
    for cell, (ours, state, _) in found.items():
        if ours and state != WITHIN_NOISE and (given := [other for _, other in _causes(results, cell, ours)]):
            others = columns[cell.source, cell.dataset, cell.metric]
            wrong = [x for x in others if abs(x - cell.value) > TOLERANCE and not _holds(ours, x)]
            for flags, figures in zip(met[cell.source], ([cell.value], wrong), strict=True):
                flags += [any(_holds(other, x) for other in given) for x in figures]
    rows = [[source, *(f"{sum(flags)} of {len(flags)}" for flags in both)] for source, both in met.items()]
    caption = "Figures outside our noise that a change gives, where one was run and moved ours"
    return Table(caption, ["Source", "The detector's own figure", "A wrong one: another detector's"], rows)


def cell_tables(found: dict[PublishedCell, Agreement]) -> list[Table]:
    """For each source, a row for each cell. Those of a model and dataset that were not run share one."""
    by_source: dict[str, list[list[str]]] = {}
    for cell, (ours, state, why) in found.items():
        rows = by_source.setdefault(cell.source, [])
        if ours:
            values = _number(cell).format(cell.value), estimate_text(ours, _number(cell))
            rows.append([cell.dataset, cell.model, cell.metric, state, why, *values])
        elif (row := [cell.dataset, cell.model, "", state, why, "", ""]) not in rows:
            rows.append(row)
    header = ["Dataset", "Model", "Metric", "State", "Why", "Published", "Ours"]
    return [Table(source, header, rows, text_columns=5) for source, rows in by_source.items()]


def agreement(results: MetricTable, cell: PublishedCell, published_pointwise: float = 0) -> Agreement:
    """The state of `cell`. `published_pointwise` is the point-wise F1 of its row, which no adjustment can lower."""
    if cell.source in UNNAMED_SERIES:
        return Agreement(None, LACKS_DATA, "the paper does not name its series")
    label = _counterpart(cell)
    if (ours := _noise(results, label, cell)) is None:
        is_gated = cell.dataset in GATED_DATA
        return (
            Agreement(None, LACKS_DATA, "it is given out on request only") if is_gated else Agreement(None, LACKS_TIME)
        )
    if _holds(ours, cell.value):
        return Agreement(ours, WITHIN_NOISE)
    # Before our own changes, which can meet a figure by luck.
    if known := KNOWN_CAUSES.get(cell[:4]):
        return Agreement(ours, CAUSE_SHOWN, known)
    for change, other in _causes(results, cell, ours):
        if _holds(other, cell.value):
            return Agreement(ours, CAUSE_SHOWN, f"{change} gives {_number(cell).format(other[0])}")
    why = ours[0] > cell.value and _why_not_best(cell, published_pointwise)
    return Agreement(ours, CAUSE_SHOWN, why) if why else Agreement(ours, CAUSE_UNKNOWN)


def _causes(results: MetricTable, cell: PublishedCell, ours: Interval) -> Iterator[tuple[str, Interval]]:
    """The changes that were run and move our value by more than noise, each with the value that it gives."""
    for change, changed, metric in _changes(_counterpart(cell), cell):
        other = _noise(results, changed, cell._replace(metric=metric))
        if other and not _holds(ours, other[0]):
            yield change, other


def _changes(label: RowLabel, cell: PublishedCell) -> Iterator[tuple[str, RowLabel, str]]:
    """The changes to our run that might give `cell`: each in words, with the label and the metric of its result."""
    metric, reference = cell.metric, label._replace(recipe="reference")
    standardised = label._replace(dataset=f"{label.dataset}[scaler=standard]")
    yield "recipe=reference", reference, metric
    yield "budget=paper", label._replace(budget="paper"), metric
    yield "data.scaler=standard", standardised, metric
    protocol, _, quantity = metric.partition("/")
    if protocol == "range":
        yield "cardinality=reciprocal", label, f"{etapr.RECIPROCAL.prefix}/{quantity}"
    if protocol == "tapr":
        yield f"delta={etapr.WITH_DELTA.delta}", label, f"{etapr.WITH_DELTA.prefix}/{quantity}"
    if cell.source == KIM:
        yield "data.joined=false", label._replace(dataset=f"{label.dataset}[joined=False]"), metric
        yield "data.scaler=standard model.tail=1", standardised._replace(model=f"{label.model}[tail=1]"), metric
        # As USAD's paper prepares its data. SMD has a model for each machine anyway.
        blocks = with_changes(label.dataset, ["downsample=5", *["joined=False"] * (label.dataset != "smd")])
        for budget in ("laptop", "paper"):
            change = f"recipe=reference budget={budget} on the data of USAD's paper"
            yield change, reference._replace(dataset=blocks, budget=budget), metric
    elif cell.source == TSB_AD:
        yield "data.scaler=none", label._replace(dataset=f"{label.dataset}[scaler=none]"), metric
    elif cell.source == HUNDMAN:
        yield "the rule with the authors' guards", label, telemanom.GUARDED + metric
    elif cell.source == UCR_TABLE:
        whole = gim_min_search.row_label(cell.dataset, cell.model)
        yield "scoring the whole series", whole, metric
        yield "the thinned search on the whole series", whole, THINNED + metric
    elif cell.source.startswith("Gim and Min"):
        yield "the thinned search", label, THINNED + metric
        yield "the thinned search under recipe=reference", reference, THINNED + metric


def _number(cell: PublishedCell) -> str:
    return "{:.1e}" if cell.metric.endswith("_variance") else "{:.3f}"


def _counterpart(cell: PublishedCell) -> RowLabel:
    """The run that stands beside `cell`: the default one, unless the source's convention is known to be another."""
    if cell.source == TSB_AD:
        return RowLabel("tsb_ad", cell.model, tsb_ad.CONVENTION)
    if cell.source == HUNDMAN:
        return RowLabel(f"{cell.dataset}[joined=False scaler=none targets=0]", cell.model)
    is_tsb_uad = cell.source == UCR_TABLE and cell.model != "random"
    return RowLabel(cell.dataset, cell.model, "reference" if is_tsb_uad else "strict")


def _why_not_best(cell: PublishedCell, published_pointwise: float) -> str:
    """What proves that `cell` is not at its best threshold, as ours are."""
    share = ANOMALOUS_SHARES.get(cell.dataset, 0)
    if cell.metric.endswith("/f1") and cell.value < 2 * share / (1 + share) - TOLERANCE:
        return "not at the best threshold: flagging every step gives more"
    if cell.metric in ("pa/f1", "pak_20/f1") and cell.value < published_pointwise - TOLERANCE:
        return "not at the best threshold: below its own point-wise F1"
    return ""


def _noise(results: MetricTable, label: RowLabel, cell: PublishedCell) -> Interval | None:
    """Our value for `cell`, and the 95% prediction interval of another run on the whole dataset."""
    values = _by_seed(results, label, cell)
    if not values:
        return None
    seeds, mean = len(values), fmean(values)
    if cell.metric.endswith("_variance"):
        ratios = [1, *f.ppf([0.025, 0.975], PUBLISHED_DRAWS - 1, seeds - 1)]
        return tuple(variance(values) * ratio for ratio in ratios) if seeds > 1 else None
    by_seed = t.ppf(0.975, seeds - 1) * stdev(values) * (1 + 1 / seeds) ** 0.5 if seeds > 1 else 0
    width = max(TOLERANCE, (by_seed**2 + _for_missing_entities(results, label, cell.metric) ** 2) ** 0.5)
    return mean, max(mean - width, 0), min(mean + width, 1)


def _for_missing_entities(results: MetricTable, label: RowLabel, metric: str) -> float:
    """How far the mean over all entities may lie from that over ours, if the missing ones are like them."""
    spread, used, whole = (results.mean(label, x) for x in (metric + ENTITY_SPREAD, "entities", "entities_in_dataset"))
    if not (spread and used and whole):
        return 0
    return float(t.ppf(0.975, used - 1) * spread * (1 / used - 1 / whole) ** 0.5)


def _by_seed(results: MetricTable, label: RowLabel, cell: PublishedCell) -> list[float]:
    def together(*metrics: str) -> list[list[float]]:
        found = [results.by_seed(label, metric) for metric in metrics]
        return [[each[seed] for each in found] for seed in found[0] if all(seed in each for each in found)]

    if cell.source == TSB_AD:
        names = [name for name in tsb_ad.published_series().index if tsb_ad.source_of(name) == cell.dataset]
        return list(map(fmean, together(*(tsb_ad.WHOLE + name for name in names))))
    if cell.source == HUNDMAN:
        counts = together(*(cell.metric.partition("events/")[0] + key for key in telemanom.COUNTS))
        is_recall = cell.metric.endswith("/recall")
        return [found / (events if is_recall else max(found + false, 1)) for found, false, events in counts]
    if cell.metric.endswith(gim_min.RATIO):
        search = cell.metric.removesuffix(gim_min.RATIO)
        return [faster / slower for faster, slower in together(f"{search}padf_0.7/f1", f"{search}padf_0.9/f1")]
    return list(results.by_seed(label, cell.metric.removesuffix("_variance")).values())


def _holds(interval: Interval, value: float) -> bool:
    return interval[1] <= value <= interval[2]
