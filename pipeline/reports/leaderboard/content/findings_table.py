"""Show one dataset's evidence as tables, with the notes that explain them."""

import math

from ...sweep.result_rows import ResultRow, grouped
from ...tables import SIGNED, Table, best_of, number_text, p_text, some_of
from ..datasets import DatasetRows
from ..evidence import Evidence
from ..standings import Standings
from .wording import primary_title, row_links

SIDES = {1: "better", 0: "cannot be told", -1: "worse"}
NOT_TESTED = "not tested"


def findings_table(standings: Standings, dataset: DatasetRows) -> Table:
    """Models and baselines together, from the best. Its mean is in bold."""
    evidence, key, rows = standings.evidence[dataset], standings.primary.key, standings.ranked(dataset)
    rivals = [("the best", "best", rows[0])]
    rivals += [(bar.name, "the row to beat", bar)] if (bar := dataset.row_to_beat) else []

    def against(row: ResultRow, rival: ResultRow) -> str:
        return SIDES[standings.side(dataset, row, rival)] if evidence[row].against else NOT_TESTED

    header = ["model", "finding", *(f"against {title}" for title, _, _ in rivals), "mean", "95% interval"]
    cells = [
        [
            row.name,
            _finding(row, evidence[row]),
            *(itself if row is rival else against(row, rival) for _, itself, rival in rivals),
            number_text(row.mean(key)),
            _interval(evidence[row].low, evidence[row].high),
        ]
        for row in rows
    ]
    bold = frozenset((rows.index(dataset.rows[i]), len(header) - 2) for i in best_of(standings.ranks[dataset][key]))
    caption = f"{dataset.name}: Findings on {primary_title(standings, dataset)}"
    return Table(caption, header, cells, len(header) - 2, bold, row_links(rows, len(header)))


def focus_table(standings: Standings, dataset: DatasetRows, focus: ResultRow) -> Table:
    """The row in `focus` against each of the others."""
    own, key = standings.evidence[dataset][focus], standings.primary.key
    rows, cells = [row for row in standings.ranked(dataset) if row is not focus], []
    for row in rows:
        gap = focus.mean(key) - row.mean(key)
        figures = [number_text(row.mean(key)), "" if math.isnan(gap) else SIGNED.format(gap)]
        if (test := own.against.get(row)) is None:
            cells.append([row.name, NOT_TESTED, *figures, "", ""])
        else:
            tested = [_interval(test.low, test.high, SIGNED), p_text(test.p_value)]
            cells.append([row.name, SIDES[standings.side(dataset, focus, row)], *figures, *tested])
    header = ["against", f"{focus.name} is", "its mean", "difference", "95% interval", "adjusted p"]
    caption = f"{dataset.name}: {focus.name} against each other row in {primary_title(standings, dataset)}"
    return Table(caption, header, cells, 2, links=row_links(rows, len(header)))


def findings_notes(dataset: DatasetRows, evidence: dict[ResultRow, Evidence]) -> list[str]:
    pairs = f"all {math.comb(len(evidence), 2):,} pairs of rows"
    if dataset.focus:
        pairs = f"the {len(evidence) - 1} pairs with {dataset.focus.name}, and any other for {pairs}"
    notes = [
        "Finding: the weakest of the seeds', each held against chance and its run's baselines. Intervals and tests "
        f"cover seeds and data. Each test is at the 5% level, corrected for {pairs}. Cannot be told: no difference is "
        "shown. Nor does that show the rows to be equal, as few anomalies or seeds can hide a large gap."
    ]
    if dataset.focus:
        notes.append("The smaller correction holds only if the focus was chosen before the results were seen.")
    if alone := [row.name for row in dataset.rows if row.has_one_seed]:
        notes.append(f"Warning: one seed is all there is of {some_of(alone)}. For these, only the data is covered.")
    if twice := [row.name for row in dataset.models if len(row.seeds) == 2]:
        notes.append(f"Two seeds tell little of their spread, which widens the intervals of {some_of(twice)}.")
    if any(each.tied_with_best is None for each in evidence.values()):
        notes.append("Not tested: there are too few anomalies or draws.")
    if any(row.drawn for row in evidence):
        notes.append("The random baseline gets as many seeds in each metric as a standard error of 0.01 takes.")
    lacking = [row for row, each in evidence.items() if each.lacking]
    for rows in grouped(lacking, lambda row: tuple(evidence[row].lacking)):
        names, baselines = some_of(row.name for row in rows), ", ".join(evidence[rows[0]].lacking)
        notes.append(f"Warning, {names}: the finding leaves out {baselines}, which not all of its runs stored.")
    return notes


def _finding(row: ResultRow, evidence: Evidence) -> str:
    finding = evidence.finding
    if len(evidence.findings) > 1:
        finding += f" (seeds: {evidence.seed_findings})"
    if row.caveats:
        finding += ", with a leak or look-ahead"
    return finding.replace("_", " ")


def _interval(low: float | None, high: float | None, form: str = "") -> str:
    if low is None or high is None or math.isnan(low):
        return ""
    return " to ".join(form.format(end) if form else number_text(end) for end in (low, high))
