"""Put a leaderboard into words and tables, in sections that every format shows."""

import math
from dataclasses import astuple, dataclass, field

from ...metrics.measuring import AT_VALIDATION
from ..summary import NO_THRESHOLD, SHORT_TITLES, THRESHOLD_TITLES, Measure, format_figure
from ..sweep.buffers import buffer_text
from ..sweep.result_rows import ResultRow, grouped
from ..sweep.significance import FEWEST_BLOCKS, LEVEL
from ..tables import Table, some_of
from .datasets import DatasetRows
from .findings_table import findings_notes, findings_table
from .method_tests import MethodTests
from .standings import Standings

# More measures side by side fit neither a terminal nor a paper.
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


def short_title(measure: Measure) -> str:
    """The title with its kind of threshold, for where measures at different thresholds stand together."""
    if measure.section == NO_THRESHOLD:
        return measure.title
    if not measure.key.endswith(AT_VALIDATION):
        return f"{measure.title}, best on test"
    sources = [source for source, title in THRESHOLD_TITLES.items() if title in measure.section.lower()]
    return f"{measure.title}, {' or '.join(SHORT_TITLES[source] for source in sources)}"


def _results(standings: Standings, dataset: DatasetRows) -> Section:
    tables, notes = [], []
    if evidence := standings.evidence.get(dataset):
        title = short_title(standings.lead) + _buffers(standings, dataset, [standings.lead])
        tables.append(findings_table(dataset.name, standings.lead, title, evidence))
        notes += findings_notes(evidence)
    for members in grouped(standings.measures_of(dataset.rows), lambda measure: measure.section):
        for start in range(0, len(members), MOST_COLUMNS):
            tables.append(_means(standings, dataset, members[start : start + MOST_COLUMNS]))
    notes.append("Mean ± standard deviation over seeds.")
    if len(standings.measures) > 1:
        notes.append(f"Kendall's τ compares each column's ranking with that by {short_title(standings.measures[0])}.")
    if len(dataset.groups) > 1:
        notes.append(f"Each seed is a mean over {len(dataset.groups)} entities. [n] counts those that score 0.")
    if unused := sorted(dataset.rows[0].labels.keys() - dataset.groups):
        notes.append(f"Left out, having no anomaly: {some_of(unused)}.")
    notes += _other_periods(standings, dataset)
    notes += [f"Warning, {row.name}: {' '.join(row.caveats)}" for row in dataset.rows if row.caveats]
    return Section(dataset.name, tables, notes, dataset=dataset)


def _means(standings: Standings, dataset: DatasetRows, measures: list[Measure]) -> Table:
    rows = [[row.name, str(len(row.seeds)), *(_cell(row, each) for each in measures)] for row in dataset.rows]
    taus = [standings.taus[dataset].get((standings.measures[0].key, each.key), math.nan) for each in measures]
    if not all(map(math.isnan, taus)):
        rows.append(["Kendall's τ", "", *("" if math.isnan(tau) else f"{tau:.2f}" for tau in taus)])
    ranked = [standings.ranks[dataset][measure.key] for measure in measures]
    best = {
        (i, j) for j, each in enumerate(ranked, 2) for i, rank in enumerate(each) if rank == min(each) and rows[i][j]
    }
    header = ["model", "seeds", *(measure.title for measure in measures)]
    caption = f"{dataset.name}: {measures[0].section}{_buffers(standings, dataset, measures)}"
    return Table(caption, header, rows, best=frozenset(best))


def _buffers(standings: Standings, dataset: DatasetRows, measures: list[Measure]) -> str:
    """The end of a caption, which gives the buffer of those `measures` that have one."""
    texts = {each.title: buffer_text(steps) for each in measures if (steps := standings.buffers(dataset, each))}
    alike = grouped(texts, texts.__getitem__)
    parts = [texts[titles[0]] + f" for {', '.join(titles)}" * (len(titles) < len(measures)) for titles in alike]
    return f" ({'; '.join(parts)})" if parts else ""


def _other_periods(standings: Standings, dataset: DatasetRows) -> list[str]:
    """A note on the rows whose figures here are not those that their runs printed."""
    changed = [
        row.name
        for row in dataset.models
        if any(result.run.periods != result.run.record["data"]["periods"] for result in row.results)
    ]
    if not changed or not standings.settings.evaluation.follow_period:
        return []
    return [
        f"All rows have one buffer, the commonest of the runs' periods. The runs of {some_of(changed)} had another, "
        "and so printed other figures. Give protocols.vus.window= or protocols.range_auc.window= to choose it."
    ]


def _cell(row: ResultRow, measure: Measure) -> str:
    mean, spread = row.mean(measure.key), row.spread(measure.key)
    zeros = (row.by_group(measure.key) == 0).sum() if len(row.groups) > 1 and measure.sign > 0 else 0
    figures = " ± ".join(format_figure(value) for value in (mean, spread) if not math.isnan(value))
    return f"{figures} [{zeros}]" if zeros else figures


def _significance(tests: MethodTests) -> Section:
    title, methods = f"Significance over {tests.over}", tests.methods
    variants = [f"Variants of one dataset count once, as the mean of: {'; '.join(names)}." for names in tests.variants]
    if not tests.by_measure:
        cause = _too_few(tests.blocks) if len(methods) > 1 else "No test: fewer than two methods ran on all of them."
        return Section(title, [], [cause, *variants])
    rows, details = [], []
    for measure, found in tests.by_measure.items():
        mean_ranks = found.mean_ranks
        leader = mean_ranks.index(min(mean_ranks))
        corrected = {(a, b): p for pair, (_, p) in found.pairs.items() for a, b in (pair, pair[::-1])}
        beaten = sum(p <= LEVEL for (first, _), p in corrected.items() if first == leader)
        figures = [f"{mean_ranks[leader]:.2f}", _p(found.friedman), f"{beaten} of {len(methods) - 1}"]
        rows.append([short_title(measure), methods[leader], *figures])
        lines = [
            [name, f"{mean_ranks[i]:.2f}", *(_p(corrected.get((i, j), math.nan)) for j in range(len(methods)))]
            for i, name in enumerate(methods)
        ]
        details.append(Table(f"Wilcoxon-Holm p: {short_title(measure)}", ["", "mean rank", *methods], lines))
    header = ["measure", "best mean rank", "rank", "Friedman p", "differs from"]
    notes = [
        f"Differs from: the other methods with p ≤ {LEVEL} in a two-sided Wilcoxon test, after Holm's "
        "correction for all pairs. Nothing corrects for testing several measures."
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
