"""The evaluate command."""

from pathlib import Path

import torch
from omegaconf import DictConfig

from ..data.locations import user_path
from .config import Config, choose_device, plain
from .errors import RunError
from .finishing import finish
from .foreign_scores import read_foreign_scores
from .judging import Judging
from .reports.jobs import is_sweep
from .run_folder import JOB, RECORD, TEST_FILES, Record, is_finished, read_record, read_scores
from .scores import Scores
from .tracking import tracking

SOURCES = ("ckpt", "run", "scores")


def reevaluate(hydra_config: DictConfig, folder: Path) -> Record:
    """Evaluate a checkpoint, a run or a score file into `folder`. Returns what `metrics.json` holds.

    A sweep gives a leaderboard instead, and returns the rows of each of its CSV files.
    """
    config = plain(hydra_config)
    given = [key for key in SOURCES if config[key] is not None]
    if len(given) != 1 or (config["labels"] is not None and given != ["scores"]):
        raise RunError("give exactly one of: ckpt=FILE, run=FOLDER, or scores=FILE labels=FILE.")
    judging, device = Judging.from_config(config), choose_device(config["device"])
    source = user_path(config[given[0]])
    _check_output(folder, source)
    if given == ["run"] and any(value is not None for value in config["data"].values()):
        raise RunError("data settings do not apply to run=, which evaluates scores as they are stored. Use ckpt=.")
    if given == ["run"] and is_sweep(source):
        # Only a leaderboard needs SciPy's statistics, which are slow to import.
        from .reports.leaderboard import make_leaderboard

        with tracking(config, folder, f"{source.resolve().name}-leaderboard", "leaderboard") as tracker:
            return make_leaderboard(source, folder, judging, device, tracker)
    scores, about = _read(given[0], source, config, device)
    about = {"command": "evaluate", "seed": None, "recipe": None, "config": config} | about
    tracked = config | {"trained_with": about.get("trained_with")}
    with tracking(tracked, folder, f"{about['model']}-{about['data']['name']}-evaluate", "evaluate") as tracker:
        return finish(folder, scores, about, judging, device, tracker)


def _read(kind: str, source: Path, config: Config, device: torch.device) -> tuple[Scores, Record]:
    if kind == "ckpt":
        # Only a checkpoint needs Lightning, which takes seconds to import.
        from .rescoring import score_checkpoints

        return score_checkpoints(source, config["data"], device)
    if kind == "scores":
        return read_foreign_scores(source, config)
    record = read_record(source)
    trained_with = record["config"] if record.get("command") == "train" else record.get("trained_with")
    about = {key: record.get(key) for key in ("model", "data", "seed", "recipe")} | {"trained_with": trained_with}
    training = {key: record[key] for key in ("history", "epoch_kept", "windows", "channel_by_channel") if key in record}
    return read_scores(source, record), about | training


def _check_output(folder: Path, source: Path) -> None:
    """Only an earlier evaluation may be replaced, and not by one that reads it."""
    if is_finished(folder):
        taken = read_record(folder).get("command") != "evaluate" or source.resolve().is_relative_to(folder.resolve())
    else:
        taken = any((folder / name).exists() for name in ("checkpoints", JOB, RECORD, *TEST_FILES))
        taken = taken or (folder.resolve() == source.resolve() and is_sweep(source))
    if taken:
        raise RunError(f"{folder} holds a run, which evaluating never changes. Choose another hydra.run.dir.")
