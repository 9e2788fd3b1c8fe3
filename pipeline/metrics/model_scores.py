"""Hand a table of scores to `evaluation.verdict`."""

from collections.abc import Mapping

import torch

from ...evaluation.core.period import FALLBACK_PERIOD
from ...evaluation.verdict import ModelScores
from ..records import Origin
from ..settings.evaluation import EvaluationSettings
from .score_table import MODEL, TIME, ScoreTable


def model_scores(
    scores: ScoreTable,
    evaluation: EvaluationSettings,
    periods: Mapping[str, int],
    device: torch.device,
    origin: Origin,
) -> dict[str, ModelScores]:
    """The scores, labels and baselines on `device` of each group that has an anomaly.

    `periods` are by group, and set the buffer of VUS. Blind waves have the period of the data of `origin`.
    """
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
                group.test[TIME].to_numpy() if TIME in group.test else None,
                _known_period(origin, name),
            )
    return models


def _known_period(origin: Origin, group: str) -> int | None:
    """None where the record holds only the number that stands in for data without a period."""
    period, configs = origin["data"]["periods"][group], (origin["config"], origin.get("trained_with") or {})
    is_stated = any((config.get("data") or {}).get("period") == period for config in configs)
    return period if is_stated or period != FALLBACK_PERIOD else None
