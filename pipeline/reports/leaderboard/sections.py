"""Put a leaderboard into words and tables, in sections that every format shows."""

import math
from dataclasses import astuple, dataclass, field

from ...metrics.measuring import AT_VALIDATION
from ..summary import NO_THRESHOLD, SHORT_TITLES, THRESHOLD_TITLES, ShownMetric
from ..sweep.buffers import buffer_text
from ..sweep.result_rows import ResultRow, grouped
from ..sweep.significance import FEWEST_BLOCKS, LEVEL
from ..tables import Table, number_text, some_of
from .datasets import DatasetRows
from .findings_table import findings_notes, findings_table
from .method_tests import MethodTests
from .standings import Standings

# More metrics side by side fit neither a terminal nor a paper.
MOST_COLUMNS = 6


@dataclass(frozen=True)
class Section:
    """A heading with its tables and notes. Only the HTML page shows the `details`, and the pictures of a `dataset`."""

    title: str
    tables: list[Table]
    notes: list[str]
    details: list[Table] = field(default_factory=list)
    dataset: DatasetRows | None = None


def sections(standings: Standings) -> list[Section]:
    found = [Section("Settings", [], standings.settings.notes)] if standings.settings.notes else []
    found += [_results(standings, dataset) for dataset in standings.datasets]
    found += map(_significance, standings.tests)
    if standings.datasets and not standings.tests:
        variants = ["Variants of one dataset count once."] * (len(standings.datasets) > 1)
        found.append(Section("Significance", [], [_too_few(1), *variants]))
    if standings.left_out:
        rows = [list(astuple(job)) for job in standings.left_out]
        table = Table("Runs that are missing or left out", ["job", "state", "reason"], rows, 3)
        found.append(Section("Missing runs", [table], []))
    return found


def short_title(metric: ShownMetric) -> str:
    """The title with its kind of threshold, for where metrics at different thresholds stand together."""
    if metric.section == NO_THRESHOLD:
        return metric.title
    if not metric.key.endswith(AT_VALIDATION):
        return f"{metric.title}, best on test"
    sources = [source for source, title in THRESHOLD_TITLES.items() if title in metric.section.lower()]
    return f"{metric.title}, {' or '.join(SHORT_TITLES[source] for source in sources)}"


def _results(standings: Standings, dataset: DatasetRows) -> Section:
    tables, notes = [], []
    if evidence := standings.evidence.get(dataset):
        title = short_title(standings.primary) + _buffers(standings, dataset, [standings.primary])
        tables.append(findings_table(standings, dataset, title))
        notes += findings_notes(evidence)
    for members in grouped(standings.metrics_of(dataset.rows), lambda metric: metric.section):
        for start in range(0, len(members), MOST_COLUMNS):
            tables.append(_means(standings, dataset, members[start : start + MOST_COLUMNS]))
    notes.append("Mean ± standard deviation over seeds.")
    if len(standings.metrics) > 1:
        notes.append(f"Kendall's τ compares each column's ranking with that by {short_title(standings.metrics[0])}.")
    if len(dataset.groups) > 1:
        notes.append(f"Each seed is a mean over {len(dataset.groups)} entities. [n] counts those that score 0.")
    if unused := sorted(dataset.rows[0].labels.keys() - dataset.groups):
        notes.append(f"Left out, having no anomaly: {some_of(unused)}.")
    if foreign := [row.name for row in dataset.models if row.first.run.is_foreign]:
        notes.append(f"Made by another program, so not checked for leaks or look-ahead: {some_of(foreign)}.")
    notes += _other_periods(standings, dataset)
    notes += [f"Warning, {row.name}: {' '.join(row.caveats)}" for row in dataset.rows if row.caveats]
    return Section(dataset.name, tables, notes, dataset=dataset)


def _means(standings: Standings, dataset: DatasetRows, metrics: list[ShownMetric]) -> Table:
    rows = [[row.name, *_cells(row, metrics)] for row in dataset.rows]
    taus = [standings.taus[dataset].get((standings.metrics[0].key, each.key), math.nan) for each in metrics]
    if not all(map(math.isnan, taus)):
        rows.append(["Kendall's τ", "", *("" if math.isnan(tau) else f"{tau:.2f}" for tau in taus)])
    ranked = [standings.ranks[dataset][metric.key] for metric in metrics]
    best = {
        (i, j) for j, each in enumerate(ranked, 2) for i, rank in enumerate(each) if rank == min(each) and rows[i][j]
    }
    header = ["model", "seeds", *(metric.title for metric in metrics)]
    caption = f"{dataset.name}: {metrics[0].section}{_buffers(standings, dataset, metrics)}"
    return Table(caption, header, rows, best=frozenset(best))


def _buffers(standings: Standings, dataset: DatasetRows, metrics: list[ShownMetric]) -> str:
    """The end of a caption, which gives the buffer of those `metrics` that have one."""
    texts = {each.title: buffer_text(steps) for each in metrics if (steps := standings.buffers(dataset, each))}
    alike = grouped(texts, texts.__getitem__)
    parts = [texts[titles[0]] + f" for {', '.join(titles)}" * (len(titles) < len(metrics)) for titles in alike]
    return f" ({'; '.join(parts)})" if parts else ""


def _other_periods(standings: Standings, dataset: DatasetRows) -> list[str]:
    """A note on the rows whose values here are not those that their runs printed."""
    changed = [
        row.name
        for row in dataset.models
        if any(result.run.periods != result.run.record["data"]["periods"] for result in row.results)
    ]
    if not changed or not standings.settings.evaluation.follow_period:
        return []
    return [
        f"All rows have one buffer, the commonest of the runs' periods. The runs of {some_of(changed)} had another, "
        "and so printed other values. Give protocols.vus.window= or protocols.range_auc.window= to choose it."
    ]


def _cells(row: ResultRow, metrics: list[ShownMetric]) -> list[str]:
    """The number of seeds, and then the metrics. Where those differ in that number, each gives its own."""
    counts = sorted({row.count(metric.key) for metric in metrics} - {0}) or [0]
    seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    return [seeds, *(_cell(row, metric, with_count=len(counts) > 1) for metric in metrics)]


def _cell(row: ResultRow, metric: ShownMetric, with_count: bool) -> str:
    mean, spread = row.mean(metric.key), row.spread(metric.key)
    zeros = (row.by_group(metric.key) == 0).sum() if len(row.groups) > 1 and metric.sign > 0 else 0
    text = " ± ".join(number_text(value) for value in (mean, spread) if not math.isnan(value))
    if text and with_count:
        text += f" (n={row.count(metric.key)})"
    return f"{text} [{zeros}]" if zeros else text


def _significance(tests: MethodTests) -> Section:
    title, methods = f"Significance over {tests.over}", tests.methods
    variants = [f"Variants of one dataset count once, as the mean of: {'; '.join(names)}." for names in tests.variants]
    if not tests.by_metric:
        cause = _too_few(tests.blocks) if len(methods) > 1 else "No test: fewer than two methods ran on all of them."
        return Section(title, [], [cause, *variants])
    rows, details = [], []
    for metric, found in tests.by_metric.items():
        mean_ranks = found.mean_ranks
        leader = mean_ranks.index(min(mean_ranks))
        corrected = {(a, b): p for pair, (_, p) in found.pairs.items() for a, b in (pair, pair[::-1])}
        beaten = sum(p <= LEVEL for (first, _), p in corrected.items() if first == leader)
        cells = [f"{mean_ranks[leader]:.2f}", _p(found.friedman), f"{beaten} of {len(methods) - 1}"]
        rows.append([short_title(metric), methods[leader], *cells])
        lines = [
            [name, f"{mean_ranks[i]:.2f}", *(_p(corrected.get((i, j), math.nan)) for j in range(len(methods)))]
            for i, name in enumerate(methods)
        ]
        details.append(Table(f"Wilcoxon-Holm p: {short_title(metric)}", ["", "mean rank", *methods], lines))
    header = ["metric", "best mean rank", "rank", "Friedman p", "differs from"]
    notes = [
        f"Differs from: the other methods with p ≤ {LEVEL} in a two-sided Wilcoxon test, after Holm's "
        "correction for all pairs. Nothing corrects for testing several metrics."
    ]
    if (lowest := math.comb(len(methods), 2) * 2.0 ** (1 - tests.blocks)) > LEVEL:
        notes.append(
            f"Warning: these are too few to tell {len(methods)} methods apart in pairs, as the lowest corrected p that "
            f"is possible is {min(lowest, 1):.2g}."
        )
    table = Table(f"{len(methods)} methods over {tests.over}", header, rows, 2)
    return Section(title, [table], notes + variants, details)


def _too_few(blocks: int) -> str:
    return f"No test: it takes {FEWEST_BLOCKS} datasets or entities with a model each, and this has {blocks}."


def _p(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2g}"
