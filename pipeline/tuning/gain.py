"""How much of the gain on the tuning data survived on the held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Self

import torch

from ...evaluation.verdict import ModelScores
from ...evaluation.verdict.all_pairs import Contest
from ..metrics.model_scores import model_scores
from ..records import Record
from ..runs.folder import read_own_scores, read_record
from .study import Study


@dataclass(frozen=True)
class HeldOut:
    """The primary metric of the `default` and the `tuned` settings, each as a mean over the seeds.

    The `gain` is positive if tuning helped, whichever way the metric runs. Its 95% interval, from `low` to `high`,
    covers seeds and data.
    """

    default: float
    tuned: float
    gain: float
    low: float | None
    high: float | None

    @classmethod
    def of(cls, study: Study, tuned: Sequence[Path], defaults: Sequence[Path]) -> Self | None:
        """From the finished runs of each seed. None if the metric is undefined in one."""
        metric, verdict = study.metric, study.evaluation.verdict
        sides = [{folder: read_record(folder) for folder in folders} for folders in (tuned, defaults)]
        values = [
            [x for record in side.values() if (x := record["metrics"].get(metric.key)) is not None] for side in sides
        ]
        if list(map(len, values)) != [len(tuned), len(defaults)]:
            return None
        after, before = map(fmean, values)
        if tuned == defaults:
            return cls(before, after, 0.0, None, None)
        scores = {name: _scores(study, side) for name, side in zip(("tuned", "default"), sides, strict=True)}
        contest = Contest(scores["tuned"], metric.key, verdict.seed, verdict.draws)
        drawn = {name: contest.of_scores(models, name) for name, models in scores.items()}
        (gap,) = contest.differences(drawn, [("tuned", "default")])
        ends = sorted(metric.sign * end for end in (gap.low, gap.high) if end is not None)
        low, high = ends or (None, None)
        return cls(before, after, metric.sign * (after - before), low, high)


def _scores(study: Study, runs: dict[Path, Record]) -> list[ModelScores]:
    """For each group with an anomaly, the scores of all seeds as a stack, under the primary metric's protocol."""
    evaluation, periods = study.evaluation, next(iter(runs.values()))["data"]["periods"]
    seeds = [
        model_scores(read_own_scores(folder, record), evaluation, periods, torch.device("cpu"), record)
        for folder, record in runs.items()
    ]
    protocols = {group: [evaluation.for_period(period)[study.metric.protocol]] for group, period in periods.items()}
    return [replace(x, scores=[seed[g].scores for seed in seeds], protocols=protocols[g]) for g, x in seeds[0].items()]
