"""Fit a checkpoint's detector anew on recent rows."""

from dataclasses import replace

import numpy as np

from ...data import Dataset, Entity
from .checkpoint import Checkpoint
from .fitting import fit
from .preparing import Prepared
from .scoring.splits import score_split


def refitted(checkpoint: Checkpoint, rows: np.ndarray, joins: tuple[int, ...] = ()) -> Checkpoint:
    """A new detector with the settings, channels and device of `checkpoint`, from `rows` (N, channels as read)."""
    group, old, settings = checkpoint.group, checkpoint.channels, checkpoint.settings
    names = None if old.names is None else tuple(old.names)
    dataset = Dataset(group, (Entity(group, rows, rows[:0], None, joins),), True, feature_names=names)
    prepared = Prepared.of(dataset, replace(checkpoint.preparation, train_share=None, trim=0), lambda _: old)
    here = replace(settings, trainer=settings.trainer.on(checkpoint.detector.device))
    fitted = fit(here, group, prepared.groups[group], whole_window=True)
    new = Checkpoint.of(fitted, checkpoint.config, prepared, score_split(fitted, "validation")[0])
    step, column = checkpoint.step_seconds, checkpoint.entity_column
    return replace(new, preparation=checkpoint.preparation, step_seconds=step, entity_column=column)
