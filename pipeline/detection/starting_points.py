"""The checkpoints that `ckpt_path=` names, and whether a run can go on training from them.

Where each entity has a model, each goes on from its own checkpoint. In the new run:

- Epochs and steps go on from the checkpoint's last epoch, so `trainer.max_epochs` and `max_steps` are totals, and the
  history begins with the earlier epochs.
- The weights are those of the epoch that was kept, which may be earlier than the last. That epoch stays the best until
  a new one beats it, if the validation windows are the same. Otherwise only new epochs count. The patience starts anew.
- The optimiser starts without state, since a checkpoint has none. The learning rate is `model.learning_rate`, with the
  detector's schedule moved on to that epoch. A schedule that watches the loss starts anew.
- The scaler, the channels and a `window` of auto are the checkpoint's, also on new data, because the weights were
  trained under them. Score statistics, the threshold and the baselines are fitted again.
- Rows that the checkpoint was trained on count as training rows in the check for leaks, also in later checkpoints. If
  it kept no hashes of them and the data is new, the run warns.

The detector, its settings other than `model.learning_rate`, the recipe, and the data's scaling, downsampling and choice
of channels must be the checkpoint's. So a model that saw test data cannot become a strict one. A detector that is not
trained in epochs is refused, as is a `trainer.max_epochs` that is already reached.

The record has the checkpoints' digest and epochs as `started_from`. To a leaderboard `ckpt_path` is a setting, so runs
that start from different checkpoints get a row each.
"""

import hashlib
import inspect
import json
import logging
from pathlib import Path

from ...data import DataError, Dataset
from ...data.preparation.channels import Channels
from ...data.preparation.steps import Preparation
from ..errors import RunError
from ..records import StartRecord
from ..settings.fitting import FitSettings
from .checkpoint import Checkpoint, read_checkpoints, train_hash
from .frozen import own_weights
from .preparing import Prepared
from .training.starting import Start

log = logging.getLogger(__name__)

# The steps of the preparation that decide what a channel or a row means to the weights.
FIXED_PREPARATION = ("drop", "empty", "constant", "targets", "downsample", "downsample_by")


class StartingPoints:
    """The checkpoints at `path`, for a run with these `settings`. A single one serves every group.

    Messages call them `title`.
    """

    def __init__(self, path: Path, title: str, settings: FitSettings) -> None:
        self._checkpoints, self._title, self._settings = read_checkpoints(path), title, settings
        first, model = self._checkpoints[0], settings.model
        if first.settings.members or settings.members:
            raise RunError("an ensemble cannot be trained on from a checkpoint. Leave out ckpt_path.")
        if not first.detector.trainable:
            raise RunError(
                f"{title} holds {first.settings.model.name}, which is not trained in epochs, so there is nothing to go "
                "on from. Leave out ckpt_path, or score it with evaluate.py ckpt=."
            )
        if first.settings.model.kind is not model.kind:
            stored = first.settings.model.name
            raise RunError(f"{title} holds {stored}, and this run trains {model.name}. Give model={stored}.")

    def prepare(self, dataset: Dataset, preparation: Preparation) -> Prepared:
        """Prepare `dataset` with each checkpoint's channels. Whatever does not suit the checkpoints is refused."""
        first = self._checkpoints[0]
        if dataset.features != first.channels.width:
            raise RunError(
                f"{self._title} was trained on data with {first.channels.width} channels, and {dataset.name} has "
                f"{dataset.features}. Give the same kind of data, or leave out ckpt_path."
            )
        preparation = preparation.suited_to(dataset)
        then, now = _fixed(first.settings, first.preparation), _fixed(self._settings, preparation)
        if changed := [key for key in then if key in now and then[key] != now[key]]:
            # Another recipe's name stands for its other settings, and for those that it gives the model.
            overrides = " ".join(_override(key, then[key]) for key in (["recipe"] if "recipe" in changed else changed))
            raise RunError(f"{self._title} was trained with other settings, which its weights need. Give: {overrides}")

        def channels(group: str) -> Channels:
            found = self.of(group).channels
            try:
                found.positions_in(dataset)
            except DataError as error:
                raise RunError(f"{self._title} does not suit the data: {str(error).rpartition(' Score')[0]}") from None
            return found

        prepared = Prepared.of(dataset, preparation, channels)
        for group, data in prepared.groups.items():
            self._check(group, data)
        return prepared

    def of(self, group: str) -> Checkpoint:
        own = [checkpoint for checkpoint in self._checkpoints if checkpoint.group == group]
        if not own and len(self._checkpoints) > 1:
            raise RunError(f"{self._title} has no checkpoint for {group}. Give ckpt_path= the one file to start from.")
        return (own or self._checkpoints)[0]

    def start(self, group: str, data: Dataset) -> Start:
        source = self.of(group)
        # A checkpoint has no hash of its test rows, on which a recipe may validate.
        has_same_rows = source.train_hash == train_hash(data) and self._settings.recipe.stop_on != "test"
        is_same = has_same_rows and _validation(source.settings) == _validation(self._settings)
        weights = own_weights(source.detector)
        return Start(weights, source.scaler, source.auto_window, source.history, source.epoch_kept, is_same)

    def describe(self, groups: list[str]) -> StartRecord:
        """The digest of a single file is its SHA-256, and that of several the SHA-256 of theirs."""
        paths = dict.fromkeys(path for group in groups if (path := self.of(group).path))
        digests = [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]
        return {
            "digest": digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest(),
            "epochs": {group: len(self.of(group).history) for group in groups},
        }

    def _check(self, group: str, data: Dataset) -> None:
        source, total = self.of(group), self._settings.trainer.max_epochs
        if not data.has_training_rows:
            raise DataError(f"{group} has no training rows. Set data.train, or data.train_share to split it.")
        if (done := len(source.history)) >= total:
            raise RunError(
                f"{self._title} has been trained up to epoch {done}, and trainer.max_epochs={total} is the total. Give "
                f"a larger one, such as trainer.max_epochs={2 * done or 1}."
            )
        if source.stretches is None and source.train_hash != train_hash(data):
            log.warning("%s does not keep its training rows, so test rows among them would go unnoticed.", self._title)


def _fixed(settings: FitSettings, preparation: Preparation) -> dict[str, object]:
    """The settings that may not change, by key. With the same recipe, the checkpoint's leaks are the run's too."""
    parameters = inspect.signature(settings.model.kind).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    arguments = {**defaults, **settings.model.arguments}
    fixed = {
        "recipe": settings.recipe.name,
        **{f"recipe.{key}": value for key, value in vars(settings.recipe).items() if key != "name"},
        **{f"model.{key}": value for key, value in arguments.items() if key not in ("learning_rate", "features")},
        **{f"data.{key}": getattr(preparation, key) for key in FIXED_PREPARATION},
        "data.scaler": settings.scaling.scaler,
        "data.clip": settings.scaling.clip,
    }
    # Through JSON, so that a tuple among the class's defaults equals a config's list.
    return json.loads(json.dumps(fixed, default=repr))


def _override(key: str, value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    return f"'{key}={text}'" if isinstance(value, list | dict) else f"{key}={text}"


def _validation(settings: FitSettings) -> tuple[object, ...]:
    """What chooses the validation windows among the training rows."""
    return settings.scaling.validation, settings.batches.train_stride, settings.batches.epoch_windows
