"""`fit`, `load` and `run`."""

from collections.abc import Sequence
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

from ..commands import train as train_command
from ..detection import fitting
from ..detection.checkpoint import Checkpoint, read_one_checkpoint
from ..detection.preparing import Prepared, with_period, with_step
from ..detection.scoring.splits import score_split
from ..detection.short_trial import announce_long_wait
from ..errors import RunError
from ..reports.summary import format_summary
from ..runs.folder import own_columns, read_scores
from ..runs.resources import Meter, warn_of_unseen_gpu
from ..runs.sweeps import Launch
from ..runs.tracking import Tracker, fetched
from ..settings.data import PART_KEYS
from ..settings.overrides import Override, typed_values
from ..settings.train import TrainSettings, resolve_train_config
from ..workflow import steps
from ..workflow.training import Training
from .fitted_detector import FittedDetector
from .isolation import isolated
from .models import compose_with_model
from .rows import Rows
from .run_result import RunResult

FOLDER_KEY = "hydra.run.dir"
FILES_ONLY = ("logger", "report", "launcher", "save_every_minutes", "ckpt_path")


def fit(model: Any, train: Any, *, seed: int = 0, overrides: Sequence[str] = (), **settings: Any) -> FittedDetector:
    """Fit `model` on the normal rows `train`, holding out the last 20% for validation, as `train.py data=custom` does.

    `model` is a name from `conf/model`, a `Detector` or its class, or an estimator with scikit-learn's or PyOD's
    convention. An object is copied, and stays as it was. `settings` are the model's own, such as `window=10`, and
    `overrides` any others, such as "trainer.max_epochs=5". `FittedDetector` says what `train` may be. Nothing is
    written.

    The trained copy is the result's `module`. Given a class, `seed` sets the starting weights too. A detector without a
    YAML file trains for 10 epochs in batches of 256. A recipe that fits on test data is refused, since there is none:
    use `run`. A bad setting raises `RunError`.
    """
    if isinstance(overrides, str):
        raise RunError(f"overrides must be a list, as in overrides=[{overrides!r}].")
    with isolated():
        typed = typed_values(overrides)
        defaults = [f"seed={seed}", "logger=none", *([] if "data" in typed else ["data=custom"])]
        composed, given = compose_with_model(model, settings, [*defaults, *overrides])
        chosen = TrainSettings.from_config(resolve_train_config(composed, overrides), given)
        rows = Rows.of(train, "the training data", options=chosen.source.options)
        _refuse_unused(chosen, [key for key in typed if key.removeprefix("data.") not in rows.heeded_options])
        if chosen.fitting.trainer.others.get("accelerator") != "cpu":
            warn_of_unseen_gpu()
        name = chosen.source.name
        dataset = with_period(rows.for_training(name), chosen.source.period)
        dataset = with_step(dataset, chosen.source.step_seconds)
        prepared = Prepared.of(dataset, chosen.preparation)
        announce_long_wait(chosen.fitting, name, prepared.groups[name])
        fitted = fitting.fit(chosen.fitting, name, prepared.groups[name], whole_window=True)
        checkpoint = Checkpoint.of(fitted, chosen.config, prepared, score_split(fitted, "validation")[0])
    return FittedDetector(checkpoint, dataset, chosen.evaluation, chosen.baselines)


def load(path: str | Path) -> FittedDetector:
    """Read a checkpoint from `FittedDetector.save` or `train.py`, or the only one in a run folder, onto the CPU.

    `path` may also be a run's address in W&B, `wandb://ENTITY/PROJECT/NAME:ALIAS`.
    """
    with isolated():
        return FittedDetector(read_one_checkpoint(fetched(Path(path).expanduser()).path))


def run(*overrides: str, model: Any = None, folder: str | Path | None = None, **settings: Any) -> RunResult:
    """Do what `train.py` does with these `overrides`, such as `run("model=gdn", "data=smd")`.

    `model` and `settings` are as for `fit`, in place of the override `model=`. The run folder is written only if
    `folder` or the override `hydra.run.dir` names one, and W&B is used only with an override `logger=`.

    Without a folder, the baselines' cache is not filled either. A public dataset is downloaded, and a large file
    cached, either way. A W&B run of your own that is open stays open and stays `wandb.run`; ours goes beside it, with
    its own id.
    """
    if not all(isinstance(each, str) for each in overrides):
        raise RunError('give each override as text of its own, as in run("model=gdn", "data=smd").')
    typed = typed_values(overrides)
    if "launcher" in typed:
        raise RunError("launcher has no effect on run(), which trains here. Use: train.py -m launcher=NAME.")
    folder = typed.get(FOLDER_KEY, "").strip("'\"") or folder
    overrides = tuple(each for each in overrides if Override.parse(each).key != FOLDER_KEY)
    if model is None and settings:
        raise RunError(f"{min(settings)} is a setting of the model, so give that as model=, or use an override.")
    with isolated():
        composed, given = compose_with_model(
            model, settings, [*([] if "logger" in typed else ["logger=none"]), *overrides]
        )
        if folder is None:
            chosen = TrainSettings.from_config(resolve_train_config(composed, overrides), given)
            if chosen.tracking.is_on:
                raise RunError("a logger needs a folder to write into. Give folder=, or leave out logger=.")
            models, meter = Training(chosen, overrides, None), Meter()
            prepared = steps.prepare(models, steps.read(models, meter), meter)
            models.choose_devices(meter)
            done = steps.complete(models, prepared, chosen.evaluation, meter, Tracker(), None)
            done.record["resources"] = meter.read()
            summary = format_summary(done.record, chosen.evaluation.protocols)
            return RunResult(done.record, own_columns(done.scores), None, summary)
        path = Path(folder).expanduser()
        typed_model = [f"model={model}"] if isinstance(model, str) else []
        launch = Launch((*overrides, *typed_model, *(f"model.{key}={value}" for key, value in settings.items())))
        with redirect_stdout(StringIO()) as printed:
            record = train_command.train(composed, path, launch, model=given)
        return RunResult(record, own_columns(read_scores(path, record)), path, printed.getvalue().strip())


def _refuse_unused(chosen: TrainSettings, typed: list[str]) -> None:
    """`fit` has no files, no run folder and no test data, so settings that concern those would be ignored."""
    reading = [f"data.{key}" for key in (*chosen.source.options, "train_share", *PART_KEYS)]
    if unused := [key for key in typed if key in reading or key.partition(".")[0] in FILES_ONLY]:
        raise RunError(f"{unused[0]} has no effect on fit(), which reads and writes no file. Use run() for that.")
    if chosen.fitting.needs_test_data:
        raise RunError(
            f"recipe={chosen.fitting.recipe.name} fits {chosen.fitting.model.name} with the test data, which fit() "
            "does not have. Use run() for that."
        )
