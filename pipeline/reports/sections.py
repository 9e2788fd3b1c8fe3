"""What a leaderboard says, in sections that every format shows."""

import math
from dataclasses import astuple, dataclass, field

from ..metrics.measuring import AT_VALIDATION
from .boards import Board, Entry, grouped
from .significance import FEWEST_BLOCKS
from .standings import Contest, Standings
from .summary import NO_THRESHOLD, Measure, format_figure
from .tables import Table, some_of
from .verdict import SIGNIFICANCE

# More measures side by side fit neither a terminal nor a paper.
MOST_COLUMNS = 6


@dataclass(frozen=True)
class Section:
    """`details` are too long for anything but the HTML page. A `board`'s section has its figures there."""

    title: str
    tables: list[Table]
    notes: list[str]
    details: list[Table] = field(default_factory=list)
    board: Board | None = None


def sections(standings: Standings) -> list[Section]:
    found = [_board(standings, board) for board in standings.boards]
    found += [_contest(contest) for contest in standings.contests]
    if standings.boards and not standings.contests:
        found.append(Section("Significance", [], [_too_few(1)]))
    if standings.missing:
        rows = [list(astuple(missing)) for missing in standings.missing]
        found.append(
            Section(
                "Missing runs", [Table("Runs that are missing or left out", ["job", "state", "reason"], rows, 3)], []
            )
        )
    return found


def short_title(measure: Measure) -> str:
    """For where measures at different thresholds stand together."""
    if measure.section == NO_THRESHOLD:
        return measure.title
    return f"{measure.title}, {'validation' if measure.key.endswith(AT_VALIDATION) else 'best on test'}"


def _board(standings: Standings, board: Board) -> Section:
    tables, reference = [], standings.measures[0]
    for members in grouped(standings.measures, lambda measure: measure.section):
        for start in range(0, len(members), MOST_COLUMNS):
            tables.append(_results(standings, board, members[start : start + MOST_COLUMNS]))
    notes = ["Mean ± standard deviation over seeds."]
    if len(standings.measures) > 1:
        notes.append(f"Kendall's τ compares each column's ranking with that by {short_title(reference)}.")
    if len(board.groups) > 1:
        notes.append(f"Each seed is a mean over {len(board.groups)} entities. [n] counts those that score 0.")
    if unused := sorted(board.entries[0].labels.keys() - board.groups):
        notes.append(f"Left out, having no anomaly: {some_of(unused)}.")
    notes += [
        f"Warning, {entry.name}: {' '.join(entry.first.caveats)}" for entry in board.entries if entry.first.caveats
    ]
    return Section(board.name, tables, notes, board=board)


def _results(standings: Standings, board: Board, measures: list[Measure]) -> Table:
    rows = [[entry.name, str(len(entry.seeds)), *(_cell(entry, each) for each in measures)] for entry in board.entries]
    if len(standings.measures) > 1:
        taus = [standings.taus[board].get((standings.measures[0], measure), math.nan) for measure in measures]
        rows.append(["Kendall's τ", "", *("" if math.isnan(tau) else f"{tau:.2f}" for tau in taus)])
    ranked = [standings.ranks[board][measure] for measure in measures]
    best = {
        (i, j) for j, each in enumerate(ranked, 2) for i, rank in enumerate(each) if rank == min(each) and rows[i][j]
    }
    header = ["model", "seeds", *(measure.title for measure in measures)]
    return Table(f"{board.name}: {measures[0].section}", header, rows, best=frozenset(best))


def _cell(entry: Entry, measure: Measure) -> str:
    mean, spread = entry.mean(measure.key), entry.spread(measure.key)
    zeros = (entry.by_group(measure.key) == 0).sum() if len(entry.groups) > 1 and measure.sign > 0 else 0
    figures = " ± ".join(format_figure(value) for value in (mean, spread) if not math.isnan(value))
    return f"{figures} [{zeros}]" if zeros else figures


def _contest(contest: Contest) -> Section:
    title, methods = f"Significance over {contest.over}", contest.methods
    if not contest.comparisons:
        cause = _too_few(contest.blocks) if len(methods) > 1 else "No test: fewer than two methods ran on all of them."
        return Section(title, [], [cause])
    rows, details = [], []
    for measure, comparison in contest.comparisons.items():
        mean_ranks = comparison.mean_ranks
        leader = mean_ranks.index(min(mean_ranks))
        corrected = {(a, b): p for pair, (_, p) in comparison.pairs.items() for a, b in (pair, pair[::-1])}
        beaten = sum(p <= SIGNIFICANCE for (first, _), p in corrected.items() if first == leader)
        figures = [f"{mean_ranks[leader]:.2f}", _p(comparison.friedman), f"{beaten} of {len(methods) - 1}"]
        rows.append([short_title(measure), methods[leader], *figures])
        lines = [
            [name, f"{mean_ranks[i]:.2f}", *(_p(corrected.get((i, j), math.nan)) for j in range(len(methods)))]
            for i, name in enumerate(methods)
        ]
        details.append(Table(f"Wilcoxon-Holm p: {short_title(measure)}", ["", "mean rank", *methods], lines))
    header = ["measure", "best mean rank", "rank", "Friedman p", "differs from"]
    notes = [
        f"Differs from: the other methods with p ≤ {SIGNIFICANCE} in a two-sided Wilcoxon test, after Holm's "
        "correction for all pairs. Nothing corrects for testing several measures."
    ]
    if (lowest := math.comb(len(methods), 2) * 2.0 ** (1 - contest.blocks)) > SIGNIFICANCE:
        notes.append(
            f"Warning: these are too few to tell {len(methods)} methods apart in pairs, as the lowest corrected p that "
            f"is possible is {min(lowest, 1):.2g}."
        )
    return Section(title, [Table(f"{len(methods)} methods over {contest.over}", header, rows, 2)], notes, details)


def _too_few(blocks: int) -> str:
    return f"No test: it takes {FEWEST_BLOCKS} datasets or entities with a model each, and this has {blocks}."


def _p(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2g}"
