"""Keep what was measured of the baselines, since it is the same for all jobs of a sweep on one dataset."""

import hashlib
import pickle
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import torch

from ...evaluation.verdict.resampling.resampler import DrawnMetrics
from ..records import RandomDraws, StoredMetrics
from ..settings.evaluation import EvaluationSettings
from .score_table import TIME, ScoreTable, baseline_columns

# A sweep may go through its datasets in turn. Each takes under 1 MB with the default settings.
MOST_KEPT = 32


@dataclass
class BaselineMetrics:
    """Filled by the first run that needs each part: the baselines' `means`, those of `random` scores from more draws,
    and the verdict's `resampled` metrics by baseline."""

    means: dict[str, StoredMetrics] | None = None
    random: tuple[StoredMetrics, RandomDraws] | None = None
    resampled: dict[str, DrawnMetrics] = field(default_factory=dict)


_kept: OrderedDict[Hashable, BaselineMetrics] = OrderedDict()


def baseline_metrics(
    scores: ScoreTable, evaluation: EvaluationSettings, periods: Mapping[str, int], device: torch.device
) -> BaselineMetrics:
    """Those of an earlier run in this process that differed only in the model's scores, or else empty ones."""
    # Beside binary predictions, random ones raise alarms as often as the model does.
    if scores.fixed_threshold is not None:
        return BaselineMetrics()
    try:
        settings = pickle.dumps((evaluation.protocols, evaluation.follow_period, evaluation.threshold_rule))
    except (pickle.PicklingError, AttributeError, TypeError):
        return BaselineMetrics()
    # A pickle only names a class, and a notebook can define that name again.
    classes = tuple(map(type, (*evaluation.protocols, evaluation.threshold_rule)))
    about = repr((scores.groups, scores.inner_joins, scores.step_seconds, periods, evaluation.verdict, evaluation.gap))
    key = settings, classes, about, device, _digest(scores.test), _digest(scores.validation)
    _kept[key] = found = _kept.pop(key, BaselineMetrics())
    if len(_kept) > MOST_KEPT:
        _kept.popitem(last=False)
    return found


def forget() -> None:
    _kept.clear()


def _digest(rows: pd.DataFrame | None) -> bytes | None:
    """Of the columns that the baselines' metrics depend on."""
    if rows is None:
        return None
    digest = hashlib.sha256()
    for name in (name for name in ("entity", "step", "label", TIME, *baseline_columns(rows.columns)) if name in rows):
        digest.update(repr((name, rows[name].dtype)).encode())
        digest.update(np.ascontiguousarray(pd.util.hash_pandas_object(rows[name], index=False)).data)
    return digest.digest()
