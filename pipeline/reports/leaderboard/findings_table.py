"""Show one dataset's evidence as a table, with the notes that explain it."""

import math

from ..sweep.result_rows import ResultRow, grouped
from ..tables import Table, number_text, some_of
from .datasets import DatasetRows
from .evidence import Evidence
from .random_row import TYPICAL
from .standings import Standings

HEADER = ["model", "finding", "against the best", "mean", "95% interval"]
AGAINST_BEST = {True: "cannot be told", False: "worse", None: "not tested"}


def findings_table(standings: Standings, dataset: DatasetRows, title: str) -> Table:
    """Models and baselines together, from the best. Its mean is in bold."""
    evidence, key = standings.evidence[dataset], standings.primary.key
    places = dict(zip(dataset.rows, standings.ranks[dataset][key], strict=True))
    rows = sorted(evidence, key=lambda row: (places[row], not evidence[row].is_best, row.name))
    cells = [_cells(row, row.mean(key), evidence[row]) for row in rows]
    bold = frozenset((index, HEADER.index("mean")) for index, row in enumerate(rows) if evidence[row].is_best)
    return Table(f"{dataset.name}: Findings on {title}", HEADER, cells, text_columns=3, best=bold)


def findings_notes(evidence: dict[ResultRow, Evidence]) -> list[str]:
    notes = [
        "Finding: the weakest of the seeds', each held against chance and its run's baselines. Cannot be told: the "
        "data does not show at the 5% level, corrected for the number of rows, that the row is worse than the best. "
        "Nor does that show them to be tied, as few anomalies can hide a large gap. The interval is over the data, "
        "not over seeds."
    ]
    if any(each.tied_with_best is None for each in evidence.values()):
        notes.append("Not tested: there are too few anomalies or draws.")
    if any(row.drawn for row in evidence):
        notes.append(
            "The random baseline gets as many seeds in each metric as a standard error of 0.01 takes. Its interval is "
            f"that of {TYPICAL} typical ones, moved to its mean."
        )
    lacking = [row for row, each in evidence.items() if each.lacking]
    for rows in grouped(lacking, lambda row: tuple(evidence[row].lacking)):
        names, baselines = some_of(row.name for row in rows), ", ".join(evidence[rows[0]].lacking)
        notes.append(f"Warning, {names}: the finding leaves out {baselines}, which not all of its runs stored.")
    return notes


def _cells(row: ResultRow, mean: float, evidence: Evidence) -> list[str]:
    finding = evidence.finding
    if len(evidence.findings) > 1:
        finding += f" (seeds: {evidence.seed_findings})"
    if row.caveats:
        finding += ", with a leak or look-ahead"
    against = "best" if evidence.is_best else AGAINST_BEST[evidence.tied_with_best]
    interval = "" if math.isnan(evidence.low) else f"{number_text(evidence.low)} to {number_text(evidence.high)}"
    return [row.name, finding.replace("_", " "), against, number_text(mean), interval]
