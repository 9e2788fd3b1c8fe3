"""Hand a table of scores to `evaluation.verdict`."""

from collections.abc import Mapping

import torch

from ...evaluation.verdict import ModelScores
from ..settings.evaluation import EvaluationSettings
from .score_table import MODEL, ScoreTable


def model_scores(
    scores: ScoreTable, evaluation: EvaluationSettings, periods: Mapping[str, int], device: torch.device
) -> dict[str, ModelScores]:
    """The scores, labels and baselines on `device` of each group that has an anomaly. `periods` are by group."""
    models = {}
    for name in scores.groups:
        group = scores.group(name)
        if group.test.label.any():
            columns = {"": [MODEL], **scores.baselines}
            stacks = {
                key: [torch.tensor(group.test[column].to_numpy(), device=device) for column in own]
                for key, own in columns.items()
            }
            models[name] = ModelScores(
                stacks.pop("")[0],
                group.test.label.to_numpy(bool),
                group.joins(),
                evaluation.for_period(periods[name]),
                scores.fixed_threshold,
                stacks,
            )
    return models
