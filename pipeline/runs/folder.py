"""Read and write the files of a run."""

import json
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import cast
from urllib.parse import quote

import pandas as pd

from ...data.registry import STEP_SECONDS
from ..csv_text import csv_text
from ..errors import RunError
from ..files import check_format, whole_file, write_whole
from ..metrics.score_table import (
    ALARM,
    CHANNEL_COLUMNS,
    FAR_COLUMNS,
    FILE,
    MODEL,
    SIGNAL_COLUMNS,
    TIME,
    ScoreTable,
    baseline_columns,
    share_columns,
)
from ..metrics.signals import POSITIONS
from ..records import SCORED_TRAINING_ROWS, DataRecord, Record
from .run import Run

FORMAT = 1
RECORD = "metrics.json"
JOB = "job.json"
# Holds each model's training as it was last saved, until the run is finished.
RESUME_FOLDER = "resume"
# The file of the model's scores, and the file of the baselines' scores for the same rows.
TEST_FILES = ("scores.parquet", "baseline_scores.parquet")
VALIDATION_FILES = ("validation_scores.parquet", "baseline_validation_scores.parquet")
# In a bundle for reviewers, stands for the baselines' files and names the run that has the same ones.
BASELINES_IN = "baselines_in.txt"
CHANNEL_FILE = "channels.parquet"
SIGNAL_FILE = "signals.parquet"
MEMBER_FILE = "members.parquet"
CAUSE_FILE = "causes.parquet"
ALARM_FILE = "alarms.csv"
INCIDENT_FILE = "incidents.csv"
CLOSE_UP_FILE = "close_ups.parquet"
SEGMENT_FILE = "segments.parquet"
REPORT = "report.html"
CHECKPOINT_FOLDER = "checkpoints"
# Holds what profilers and the user's callbacks write, in a folder for each model.
LIGHTNING_FOLDER = "lightning"
# Holds the runs that the same command made before its data or code changed.
EARLIER_FOLDER = "earlier"
# Within a tuned sweep, the folder of the runs that are no results, and the file that marks it as that.
TUNING_FOLDER, STUDY_FILE = "tuning", "study.json"
_OWN_COLUMNS = ["entity", "step", MODEL, "label", TIME, FILE, ALARM]
_FURTHER_FILES = (CHANNEL_FILE, SIGNAL_FILE, MEMBER_FILE)
_EVENT_FILES = (CAUSE_FILE, SEGMENT_FILE, ALARM_FILE, INCIDENT_FILE, CLOSE_UP_FILE)


def checkpoint_path(folder: Path, group: str, kind: str = CHECKPOINT_FOLDER) -> Path:
    return folder / kind / f"{quote(group, safe='')}.ckpt"


def lightning_path(folder: Path, group: str) -> Path:
    return checkpoint_path(folder, group, LIGHTNING_FOLDER).with_suffix(".files")


def baseline_folder(folder: Path) -> Path:
    """Where the baselines' scores of the run in `folder` are."""
    if (folder / TEST_FILES[1]).exists() or not (folder / BASELINES_IN).is_file():
        return folder
    return folder / os.fsdecode((folder / BASELINES_IN).read_bytes())


def is_finished(folder: Path) -> bool:
    return (folder / RECORD).is_file()


def write_run(folder: Path, run: Run) -> None:
    """Write the scores and then the record, whose presence says that the run finished."""
    scores = run.scores
    text = json.dumps({"format": FORMAT, **run.record}, indent=2, allow_nan=False)
    (folder / RECORD).unlink(missing_ok=True)
    _write_split(folder, TEST_FILES, scores.test, _OWN_COLUMNS)
    _write_split(folder, VALIDATION_FILES, scores.validation, ["entity", "step", MODEL, TIME])
    for name in _FURTHER_FILES:
        (folder / name).unlink(missing_ok=True)
        if (columns := _further_columns(name, scores.test)) and columns[0] in scores.test:
            _write_table(folder / name, scores.test.filter(["entity", "step", *columns]))
    events = (scores.causes, run.segments, run.alarms, run.incidents, run.close_ups)
    for name, own in zip(_EVENT_FILES, events, strict=True):
        table = None if own is None else own.drop(columns=POSITIONS, errors="ignore")
        if table is None:
            (folder / name).unlink(missing_ok=True)
        elif name.endswith(".csv"):
            write_whole(folder / name, csv_text(table).encode())
        else:
            _write_table(folder / name, table)
    write_whole(folder / RECORD, f"{text}\n".encode())


def write_own_scores(folder: Path, scores: ScoreTable) -> None:
    """Save the model's test scores ahead of the rest, so that a run which is stopped still leaves them."""
    _write_table(folder / TEST_FILES[0], own_columns(scores))


def own_columns(scores: ScoreTable) -> pd.DataFrame:
    """The model's test scores without the baselines', as `scores.parquet` holds them."""
    return scores.test.filter(_OWN_COLUMNS)


def read_record(folder: Path) -> Record:
    path = folder / RECORD
    if not is_finished(folder):
        cause = f"has no {RECORD}, so it is no run or did not finish" if folder.is_dir() else "is not a folder"
        raise RunError(f"{folder} {cause}. Give the folder that a finished run printed.")
    try:
        record = json.loads(path.read_bytes())
        check_format(path, record["format"], FORMAT)
        missing = {"metrics", "groups", "config", "data", "model"} - record.keys()
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RunError(f"{path} is damaged or was not written by tsadlab ({error}). Copy the run again.") from None
    if missing:
        raise RunError(f"{path} lacks {', '.join(sorted(missing))}. Copy the run again.")
    return record


def read_own_scores(folder: Path, record: Record) -> ScoreTable:
    """The model's scores alone, which are a small part of a training run's."""
    test = _read_table(folder / TEST_FILES[0], ["entity", "step", MODEL, "label"])
    with suppress(RunError):  # Threshold rules go by the times, where there are any.
        test[TIME] = _read_table(folder / TEST_FILES[0], ["entity", "step", TIME])[TIME]
    validation = _read_table(folder / VALIDATION_FILES[0], ["entity", "step", MODEL])
    groups, steps = record["groups"], step_seconds(record["data"], record["groups"])
    return ScoreTable(test, validation, groups, inner_joins=record.get("joins", {}), step_seconds=steps)


def read_test_rows(folder: Path) -> pd.DataFrame:
    """The whole of `scores.parquet`."""
    return _read_table(folder / TEST_FILES[0])


def read_scores(folder: Path, record: Record) -> ScoreTable:
    validation = (
        _read_split(folder, VALIDATION_FILES) if record.get("threshold_rule") and record.get("recipe") else None
    )
    test = _read_split(folder, TEST_FILES)
    for name in _FURTHER_FILES:
        if (folder / name).exists():
            table = _read_table(folder / name)
            test = test.join(table.filter(_further_columns(name, table)))
    causes = _read_table(folder / CAUSE_FILE) if (folder / CAUSE_FILE).exists() else None
    groups, steps = record["groups"], step_seconds(record["data"], record["groups"])
    return ScoreTable(test, validation, groups, record.get("fixed_threshold"), record.get("joins", {}), causes, steps)


def read_close_ups(folder: Path) -> pd.DataFrame | None:
    return _read_table(folder / CLOSE_UP_FILE) if (folder / CLOSE_UP_FILE).exists() else None


def step_seconds(data: DataRecord, groups: dict[str, list[str]]) -> dict[str, float]:
    """The time between two steps, by entity. Before runs recorded it, a dataset's name may tell."""
    if "step_seconds" in data or data["name"] not in STEP_SECONDS:
        return data.get("step_seconds", {})
    step = STEP_SECONDS[data["name"]] * cast(int, data.get("preparation", {}).get("downsample", 1))
    return {entity: step for entities in groups.values() for entity in entities}


def with_known_leaks(record: Record) -> Record:
    """Add the leak that the first release left out of its records, although they show it."""
    recipe = record.get("recipe")
    if not recipe or not record["data"].get("test_includes_training_rows") or SCORED_TRAINING_ROWS in recipe["leaks"]:
        return record
    return {**record, "recipe": {**recipe, "leaks": [*recipe["leaks"], SCORED_TRAINING_ROWS]}}


def result_files(folder: Path) -> list[Path]:
    """The record, the scores and the report, as far as `folder` has them."""
    files = (RECORD, *TEST_FILES, *VALIDATION_FILES, *_FURTHER_FILES, *_EVENT_FILES, REPORT)
    return [path for name in files if (path := folder / name).exists()]


def set_aside(folder: Path) -> Path:
    """Move the run in `folder` to the next free `earlier/<number>` within it, and return that.

    The copy is complete before anything is deleted, so a crash loses nothing. Files that are not the run's stay.
    """
    paths = [*result_files(folder), *folder.glob(JOB)]
    models = [folder / name for name in (CHECKPOINT_FOLDER, RESUME_FOLDER)]
    paths += [path for parent in models for path in parent.glob("*.ckpt")]
    logs = (LIGHTNING_FOLDER, "csv", "tensorboard")
    paths += [path for name in logs for path in (folder / name).rglob("*") if path.is_file()]
    kept = next(path for number in count(1) if not (path := folder / EARLIER_FOLDER / str(number)).exists())
    staging = kept.with_name(".copying")
    try:
        shutil.rmtree(staging, ignore_errors=True)
        for path in paths:
            link_or_copy(path, staging / path.relative_to(folder))
        staging.rename(kept)
        # The models go first: until the record follows, the run still counts as finished and changed.
        for path in reversed(paths):
            path.unlink()
    except OSError as error:
        raise RunError(f"cannot move the earlier run to {kept}: {error.strerror}. Use another folder.") from None
    return kept


def link_or_copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _further_columns(file: str, table: pd.DataFrame) -> list[str]:
    fixed = {CHANNEL_FILE: CHANNEL_COLUMNS, SIGNAL_FILE: (*SIGNAL_COLUMNS, *FAR_COLUMNS)}
    return list(fixed[file]) if file in fixed else share_columns(table.columns)


def _write_split(folder: Path, names: tuple[str, str], table: pd.DataFrame | None, own: list[str]) -> None:
    if table is None:
        for name in names:
            (folder / name).unlink(missing_ok=True)
        return
    for name, columns in zip(names, (own, ["entity", "step", *baseline_columns(table.columns)]), strict=True):
        _write_table(folder / name, table.filter(columns))


def _write_table(path: Path, table: pd.DataFrame) -> None:
    with whole_file(path) as file:
        table.to_parquet(file, index=False, compression="zstd", use_dictionary=["entity", "label"])


def _read_split(folder: Path, names: tuple[str, str]) -> pd.DataFrame:
    own, baselines = _read_table(folder / names[0]), _read_table(baseline_folder(folder) / names[1])
    if MODEL not in own or not own[["entity", "step"]].equals(baselines[["entity", "step"]]):
        raise RunError(f"{folder / names[0]} was edited or comes from another run. Evaluate it with scores= instead.")
    return own.join(baselines[baseline_columns(baselines.columns)])


def _read_table(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    try:
        table = pd.read_parquet(path, columns=columns)
    except (OSError, ValueError):
        table = pd.DataFrame()
    if not {"entity", "step"} <= set(table.columns):
        raise RunError(f"{path} is missing or damaged. Copy the whole run folder, or score again with ckpt=.")
    return table
