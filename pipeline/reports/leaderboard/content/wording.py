"""The titles and cells that several tables share."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from ....metrics.measuring import AT_VALIDATION
from ...summary import NO_THRESHOLD, SHORT_TITLES, THRESHOLD_TITLES, ShownMetric
from ...sweep.buffers import buffer_text
from ...sweep.result_rows import ResultRow, grouped
from ...tables import Links, number_text
from ..datasets import DatasetRows
from ..standings import Standings

Item = TypeVar("Item")
# More columns of figures fit neither a terminal nor a paper.
MOST_COLUMNS = 6


def in_columns(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """`items` in parts that each fit one table."""
    return (items[start : start + MOST_COLUMNS] for start in range(0, len(items), MOST_COLUMNS))


def short_title(metric: ShownMetric) -> str:
    """The title with its kind of threshold, for where metrics at different thresholds stand together."""
    if metric.section == NO_THRESHOLD:
        return metric.title
    if not metric.key.endswith(AT_VALIDATION):
        return f"{metric.title}, best on test"
    sources = [source for source, title in THRESHOLD_TITLES.items() if title in metric.section.lower()]
    return f"{metric.title}, {' or '.join(SHORT_TITLES[source] for source in sources)}"


def buffers(standings: Standings, dataset: DatasetRows, metrics: Sequence[ShownMetric]) -> str:
    """The end of a caption, which gives the buffer of those `metrics` that have one."""
    texts = {each.title: buffer_text(steps) for each in metrics if (steps := standings.buffers(dataset, each))}
    alike = grouped(texts, texts.__getitem__)
    parts = [texts[titles[0]] + f" for {', '.join(titles)}" * (len(titles) < len(metrics)) for titles in alike]
    return f" ({'; '.join(parts)})" if parts else ""


def primary_title(standings: Standings, dataset: DatasetRows) -> str:
    return short_title(standings.primary) + buffers(standings, dataset, [standings.primary])


def mean_and_spread(row: ResultRow, key: str) -> str:
    return " ± ".join(number_text(value) for value in (row.mean(key), row.spread(key)) if not math.isnan(value))


def row_links(rows: Sequence[ResultRow], columns: int) -> Links:
    """Every cell of a table with a line for each of `rows` leads to that row's first run."""
    return {(i, j): row.first_run.job.folder for i, row in enumerate(rows) for j in range(columns)}
