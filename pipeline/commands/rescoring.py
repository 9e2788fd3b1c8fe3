"""`evaluate.py ckpt=`: score test data, the run's own or new, from checkpoints."""

import logging
from dataclasses import replace

import numpy as np
import torch

from ...data import Dataset
from ..detection.baselines.blind_scores import blind_scores
from ..detection.baselines.cached import score_baselines, suited_to_all
from ..detection.checkpoint import Checkpoint, train_hash
from ..detection.checks.notes import combine_notes, describe_model
from ..detection.checks.overlap import TrainingStretches, warn_of_copies
from ..detection.preparing import Prepared, load_dataset
from ..detection.scoring.split_scores import SplitScores
from ..detection.scoring.splits import score
from ..errors import RunError
from ..metrics.score_table import MODEL, ScoreTable
from ..metrics.signals import add_signals
from ..records import Config, ModelNotes, Origin
from ..settings.baselines import Baseline, stored_baselines
from ..settings.data import DataSource
from ..settings.evaluate import SCORING_KEYS, EvaluateSettings
from ..settings.fitting import FitSettings
from ..settings.new_data import data_for_checkpoint

log = logging.getLogger(__name__)


def score_checkpoints(checkpoints: list[Checkpoint], settings: EvaluateSettings) -> tuple[ScoreTable, Origin]:
    """Load, prepare and score the data that `settings` name, as the `checkpoints` of one run were trained to."""
    first = checkpoints[0]
    entities = [name for checkpoint in checkpoints for name in checkpoint.entities]
    data = data_for_checkpoint(
        first.config["data"], settings.config["data"], settings.typed, entities, first.channels.kept_names
    )
    prepared = Prepared.of(
        load_dataset(DataSource.from_config(data)),
        replace(first.preparation, train_share=data.get("train_share")),
        lambda group: _checkpoint_for(checkpoints, group).channels,
    )
    config = settings.for_scoring(first.config)
    has_training_rows = all(any(len(each.train) for each in part.entities) for part in prepared.groups.values())
    if not has_training_rows and (changed := [key for key in SCORING_KEYS if config.get(key) != first.config.get(key)]):
        raise RunError(
            f"another {changed[0]} needs another threshold, and so the training rows. Give data.train too, or leave "
            f"{changed[0]} out."
        )
    fitting = FitSettings.from_config(config, first.settings.model)
    fitting.warn_of_unused_stride()
    checkpoints = [replace(each, config=config, settings=fitting) for each in checkpoints]
    baselines = stored_baselines(config, settings.device)
    return score_prepared(checkpoints, prepared, baselines, settings.device, settings.config)


def score_prepared(
    checkpoints: list[Checkpoint],
    prepared: Prepared,
    baselines: tuple[Baseline, ...],
    device: torch.device,
    config: Config,
    fill_cache: bool = True,
) -> tuple[ScoreTable, Origin]:
    """Score each group with its checkpoint, and with the `baselines` if it has training rows. `config` is recorded."""
    first, tables, signals = checkpoints[0], [], {}
    suited, thinned = suited_to_all(baselines, prepared.groups.values())
    models: list[ModelNotes] = []
    for group, part in prepared.groups.items():
        checkpoint = _checkpoint_for(checkpoints, group)
        fitted = checkpoint.restore(group, part, device)
        rows, trained = prepared.rows[group], checkpoint.stretches
        if any(len(entity.train) for entity in part.entities):
            if checkpoint.train_hash == train_hash(part):
                trained = TrainingStretches.of(rows.train)
            else:
                log.warning(
                    "The training data of %s differs from the data that %s was made with.", group, checkpoint.path
                )
            own = score(fitted)
            columns = {MODEL: own} | score_baselines(suited, group, part, fill_cache)
            tables.append(ScoreTable.of_group(part, [sum(fitted.fit_rows([e])) for e in part.entities], columns))
        else:
            own = score(fitted, checkpoint.validation_scores)
            blind = _blind_baselines(own, part, first.config["baseline_seeds"])
            tables.append(ScoreTable.of_group(part, None, {MODEL: own} | blind))
            thinned = {}
        signals[group] = add_signals(tables[-1], part, prepared.channels[group])
        if trained is None:
            log.info(
                "Whether the test rows hold training rows is not checked: %s does not keep those.", checkpoint.path
            )
        copied = trained is not None and warn_of_copies(group, trained, rows.test)
        models.append(describe_model(fitted, models, own.test, copied))
    origin: Origin = {
        "command": "evaluate",
        "model": first.settings.model.name,
        "data": prepared.describe(first.settings.scaling),
        "seed": first.settings.seed,
        "config": config,
        "trained_with": first.config,
        "signals": signals,
        "thinned": thinned,
        **combine_notes(models),
    }
    return ScoreTable.concat(tables), origin


def _checkpoint_for(checkpoints: list[Checkpoint], group: str) -> Checkpoint:
    own = [checkpoint for checkpoint in checkpoints if checkpoint.group == group]
    if not own and len(checkpoints) > 1:
        raise RunError(f"none of the {len(checkpoints)} checkpoints is for {group}. Give ckpt= the one file to use.")
    return (own or checkpoints)[0]


def _blind_baselines(own: SplitScores, dataset: Dataset, seeds: int) -> dict[str, SplitScores]:
    if not dataset.has_anomalies:
        return {}
    log.info("Only random scores and a clock stand beside the model. The other baselines need the training rows.")
    lengths = [len(part) for entity in dataset.entities for part in np.split(entity.test, entity.test_joins)]
    return blind_scores(len(own.validation), lengths, seeds)
