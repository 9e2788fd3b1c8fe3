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
