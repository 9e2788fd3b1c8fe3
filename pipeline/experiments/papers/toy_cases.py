"""Tables 1 and 4 of Gim and Min (2023): alarms on a series with one segment.

The paper gives its cases only as pictures. These are the ones that its text and its printed values imply.
"""

from typing import NamedTuple

import numpy as np

from ....evaluation import PA, PAK, PAdf, PointWise, evaluate
from ...reports.tables import Table
from ..results import MetricTable, RowLabel, present_commit, published
from ..study import cell_text

DATASET = "toy"
STEPS, START, LENGTH = 20, 10, 7
PROTOCOLS = [PointWise(), PA(), PAK(20), PAdf(0.7), PAdf(0.9)]


class Case(NamedTuple):
    """`hits` alarms within the segment, the first of them `delay` steps late, and `false_alarms` outside it."""

    hits: int
    delay: int
    false_alarms: int

    def alarms(self) -> np.ndarray:
        steps = np.arange(STEPS)
        first = START + self.delay
        return (steps < self.false_alarms) | ((steps >= first) & (steps < first + self.hits))


# By the number of the table, and then by the part of the paper's figure that shows the case.
CASES = {
    1: {
        "1(b)": Case(4, 1, 5),
        "1(c)": Case(1, 1, 1),
        "1(d)": Case(1, 0, 1),
        "1(e)": Case(4, 0, 1),
        "1(f)": Case(3, 4, 1),
    },
    4: {
        "4(a)": Case(0, 0, 0),
        **{f"4({part})": Case(1, delay, 0) for delay, part in enumerate("bcdefgh")},
        # These differ by a later hit, which PAdf ignores.
        **{f"4({part})": Case(2, 0, 0) for part in "ijk"},
        "4(l)": Case(1, 0, 1),
        "4(m)": Case(0, 0, 7),
        "4(n)": Case(4, 0, 3),
        "4(o)": Case(5, 0, 2),
        "4(p)": Case(7, 0, 0),
    },
}


def simulate(results: MetricTable) -> None:
    labels = Case(LENGTH, 0, 0).alarms()
    for number, cases in CASES.items():
        for name, case in cases.items():
            protocols = PROTOCOLS if number == 1 else PROTOCOLS[-1:]
            found = evaluate(case.alarms().astype(float), labels, protocols, threshold=0.5)
            f1 = {key: value for key, value in found.items() if key.endswith("/f1")}
            results.add(RowLabel(DATASET, name), 0, f1, present_commit())


def table(results: MetricTable, number: int, columns: dict[str, str]) -> Table:
    theirs, rows = published(f"Gim and Min 2023, Table {number}"), []
    for name, case in CASES[number].items():
        if results.metrics_of(label := RowLabel(DATASET, name)):
            cells = [cell_text(results, label, metric, theirs) for metric in columns]
            rows.append([name, str(case.delay) if case.hits else "missed", str(case.false_alarms), *cells])
    caption = f"Gim and Min, Table {number}: F1 on one segment of {LENGTH} steps, ours (published)"
    return Table(caption, ["Case", "Delay", "False alarms", *columns.values()], rows)
