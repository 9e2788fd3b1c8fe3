"""Put a leaderboard into words and tables, in sections that every format shows."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

from ...summary import ShownMetric
from ...sweep.critical_difference import Diagram
from ...sweep.result_rows import ResultRow, grouped
from ...sweep.significance import FEWEST_BLOCKS, LEVEL
from ...tables import Table, best_of, p_text, some_of
from ..datasets import DatasetRows
from ..method_tests import MethodTests
from ..standings import Standings
from .breakdown_tables import (
    COST_NOTE,
    LENGTH_NOTE,
    cost_table,
    dataset_tables,
    length_table,
    run_table,
    series_tables,
)
from .findings_table import findings_notes, findings_table, focus_table
from .opening import opening
from .wording import buffers, in_columns, mean_and_spread, row_links, short_title


@dataclass(frozen=True)
class Section:
    """A heading with its `answer` in a sentence, its tables and their notes.

    Only the HTML page shows the `details`. The console leaves out a section that `is_detail`.
    """

    title: str
    tables: list[Table]
    notes: list[str]
    details: list[Table] = field(default_factory=list)
    answer: str = ""
    diagram: Diagram | None = None
    is_detail: bool = False


def sections(standings: Standings) -> list[Section]:
    found = [Section("Settings", [], standings.settings.notes)] if standings.settings.notes else []
    found += [_overview(standings)] if standings.datasets else []
    for dataset in standings.datasets:
        found += [*_findings(standings, dataset), _results(standings, dataset), *_breakdowns(standings, dataset)]
    found += (_significance(tests, standings.primary) for tests in standings.tests)
    if standings.datasets and not standings.tests:
        variants = ["Variants of one dataset count once."] * (len(standings.datasets) > 1)
        found.append(Section("Significance", [], [_too_few(1), *variants]))
    if standings.left_out:
        rows = [list(astuple(job)) for job in standings.left_out]
        table = Table("Runs that are missing or left out", ["job", "state", "reason"], rows, 3)
        found.append(Section("Missing runs", [table], []))
    return found


def _overview(standings: Standings) -> Section:
    notes = ["Mean ± standard deviation over seeds. The best mean is in bold, whether or not its lead is shown."]
    if is_many := len(standings.datasets) > 1:
        notes.append("Each dataset is tested by itself, and nothing corrects for their number.")
    if leaking := dict.fromkeys(row.name for dataset in standings.datasets for row in dataset.rows if row.caveats):
        notes.append(f"Warning: there is a leak or look-ahead in {some_of(leaking)}.")
    return Section("Methods by datasets", dataset_tables(standings), notes, is_detail=not is_many)


def _findings(standings: Standings, dataset: DatasetRows) -> list[Section]:
    if not (evidence := standings.evidence.get(dataset)):
        return []
    tables = [focus_table(standings, dataset, dataset.focus)] if dataset.focus and len(dataset.rows) > 1 else []
    tables.append(findings_table(standings, dataset))
    answer = opening(standings, [dataset]) if len(standings.datasets) > 1 else ""
    return [Section(f"{dataset.name}: findings", tables, findings_notes(dataset, evidence), answer=answer)]


def _breakdowns(standings: Standings, dataset: DatasetRows) -> list[Section]:
    series_note = "Means over seeds. Series without an anomaly are left out."
    if any(len(names) > 1 for names in dataset.rows[0].first_run.record["groups"].values()):
        series_note += " Each is evaluated alone here, so their mean is not the figure of their shared model."
    parts = {
        "series": (series_tables(standings, dataset), series_note),
        "anomaly length": ([length_table(standings, dataset)], LENGTH_NOTE),
        "size and time": ([cost_table(standings, dataset)], COST_NOTE),
    }
    return [
        Section(f"{dataset.name}: {title}", tables, [note], is_detail=True)
        for title, (tables, note) in parts.items()
        if tables
    ]


def _results(standings: Standings, dataset: DatasetRows) -> Section:
    by_threshold = grouped(standings.metrics_of(dataset.rows), lambda metric: metric.section)
    tables = [_means(standings, dataset, part) for members in by_threshold for part in in_columns(members)]
    notes = ["Mean ± standard deviation over seeds."]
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
    return Section(f"{dataset.name}: metrics", tables, notes, [run_table(standings, dataset)])


def _means(standings: Standings, dataset: DatasetRows, metrics: Sequence[ShownMetric]) -> Table:
    rows = [[row.name, *_cells(row, metrics)] for row in dataset.rows]
    taus = [standings.taus[dataset].get((standings.metrics[0].key, each.key), math.nan) for each in metrics]
    if not all(map(math.isnan, taus)):
        rows.append(["Kendall's τ", "", *("" if math.isnan(tau) else f"{tau:.2f}" for tau in taus)])
    ranked = [standings.ranks[dataset][metric.key] for metric in metrics]
    best = frozenset((i, j) for j, each in enumerate(ranked, 2) for i in best_of(each))
    header = ["model", "seeds", *(metric.title for metric in metrics)]
    caption = f"{dataset.name}: {metrics[0].section}{buffers(standings, dataset, metrics)}"
    return Table(caption, header, rows, best=best, links=row_links(dataset.rows, len(header)))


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


def _cells(row: ResultRow, metrics: Sequence[ShownMetric]) -> list[str]:
    """The number of seeds, and then the metrics. Where those differ in that number, each gives its own."""
    counts = sorted({row.count(metric.key) for metric in metrics} - {0}) or [0]
    seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    return [seeds, *(_cell(row, metric, with_count=len(counts) > 1) for metric in metrics)]


def _cell(row: ResultRow, metric: ShownMetric, with_count: bool) -> str:
    zeros = (row.by_group(metric.key) == 0).sum() if len(row.groups) > 1 and metric.sign > 0 else 0
    text = mean_and_spread(row, metric.key)
    if text and with_count:
        text += f" (n={row.count(metric.key)})"
    return f"{text} [{zeros}]" if zeros else text


def _significance(tests: MethodTests, primary: ShownMetric) -> Section:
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
        cells = [f"{mean_ranks[leader]:.2f}", p_text(found.friedman), f"{beaten} of {len(methods) - 1}"]
        rows.append([short_title(metric), methods[leader], *cells])
        lines = [
            [name, f"{mean_ranks[i]:.2f}", *(p_text(corrected.get((i, j), math.nan)) for j in range(len(methods)))]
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
    diagram = Diagram.of(methods, tests.by_metric[primary])
    return Section(title, [table], notes + variants, details, diagram=diagram)


def diagram_note(primary: ShownMetric) -> str:
    return (
        f"Mean ranks in {short_title(primary)}; lower is better. A bar joins neighbours of which no two are shown to "
        "differ at the 5% level: by Friedman's test, and then by Wilcoxon's with Holm's correction. These take each "
        "method's mean over seeds as exact."
    )


def _too_few(blocks: int) -> str:
    return f"No test: it takes {FEWEST_BLOCKS} datasets or entities with a model each, and this has {blocks}."
