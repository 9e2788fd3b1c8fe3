"""What `model=auto`'s alarms cost and catch, under the budget and a fixed quantile: `python benchmarks/alarms.py`.

Counts are over all series of a family together. Intervals hold 95%, and come from resampling its series.
"""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from families import DRAWS, EVALUATION, TUNING

from tsadlab.evaluation import AlarmBudget, Quantile, ThresholdRule
from tsadlab.evaluation.alarms.incidents import outcome_of
from tsadlab.pipeline import run
from tsadlab.pipeline.metrics.deploying import alarms_of
from tsadlab.pipeline.metrics.score_table import ScoreTable
from tsadlab.pipeline.reports.tables import Table, estimate_text
from tsadlab.pipeline.runs.folder import read_scores

PLAIN = ("model=auto", "~baselines", "protocols=pointwise", "verdict.draws=0", "chance.shifts=0", "report=false")
FAMILIES = {
    "SMD, evaluation": EVALUATION["SMD"],
    "SKAB": EVALUATION["SKAB"],
    "mscloud": EVALUATION["mscloud"],
    "SMD, tuning": TUNING["SMD"],
    "WSD, tuning": TUNING["WSD"],
}
RULES = {"budget": AlarmBudget(), "quantile": Quantile()}
HEADER = ["Data", "Rule", "False incidents a day", "Normal time in alarm", "Its worst series", "Caught", "Median delay"]


def cells(scores: ScoreTable, rule: ThresholdRule) -> Iterator[str]:
    groups = [scores.group(name) for name in scores.groups]
    found = [outcome_of(alarms_of(rule, group), group.test.label, joins=group.joins()) for group in groups]
    draws = np.random.default_rng(0).integers(len(groups), size=(DRAWS, len(groups)))

    def ratio(pairs: list[tuple[float, float | None]], number: str) -> str:
        above, below = np.array(pairs, float).T
        ends = np.quantile(above[draws].sum(1) / below[draws].sum(1), [0.025, 0.975])
        return estimate_text([above.sum() / below.sum(), *ends], number)

    yield ratio([(each.false_incidents, group.days()) for each, group in zip(found, groups, strict=True)], "{:.2f}")
    yield ratio([(each.normal_alarms, each.normal_steps) for each in found], "{:.1%}")
    yield f"{max(each.normal_alarms / each.normal_steps for each in found):.1%}"
    yield ratio([(len(each.delays), each.anomalies) for each in found], "{:.0%}")
    yield f"{np.median(np.concatenate([each.delays for each in found])):g}"


def main() -> None:
    """The budget was chosen on the tuning sets, and run once on the others. docs/alarms.md has their main figures.

    On the tuning sets it prints:

        Data  Rule      False incidents a day  Normal time in alarm  Caught
        SMD   budget    0.93 (0.64 to 1.21)    1.0% (0.6% to 1.3%)   76% (66% to 86%)
              quantile  2.51 (1.17 to 3.86)    16% (5% to 30%)       85% (62% to 98%)
        WSD   budget    1.17 (1.06 to 1.29)    0.9% (0.8% to 1.1%)   99% (96% to 100%)
              quantile  2.94 (2.25 to 3.63)    1.9% (1.4% to 2.5%)   96% (94% to 99%)

    Its other two columns are, for the budget/the quantile:

                                              SMD       mscloud  SKAB     SMD, tuning  WSD
        Normal time in alarm, worst series    2.6%/88%  46%/73%  85%/93%  1.9%/68%     3.4%/9.4%
        Median delay, in steps                3/1       1/1      3.5/1    0/0          1/1

    SKAB's experiments have only 80 validation rows.
    """
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("multirun/alarms"))
    folder, rows = parser.parse_args().folder, []
    logging.disable(logging.WARNING)
    for name, overrides in FAMILIES.items():
        record = run(*PLAIN, *overrides, folder=(own := folder / name.replace(", ", "_"))).record
        scores = read_scores(own, record)
        rows += [[name, title, *cells(scores, rule)] for title, rule in RULES.items()]
    print(Table("Alarms of auto", HEADER, rows).markdown())


if __name__ == "__main__":
    main()
