"""Tell whether the data is still what the work in a run's folder was done on."""

import hashlib
import json
import logging
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...data import Dataset
from ..detection.preparing import Prepared
from ..errors import RunError
from ..metrics.score_table import FILE, TIME, ScoreTable
from ..records import Record
from ..settings.fitting import FitSettings
from .claim import Claim
from .folder import read_test_rows

log = logging.getLogger(__name__)

# What a record says of its data, besides the values as read, that the results or the names in them depend on.
DECIDING = ("hash", "feature_names", "periods", "test_includes_training_rows")


def data_changes(claimed: Claim, prepared: Prepared, fitting: FitSettings) -> list[str]:
    """A phrase for what differs between the `prepared` data and that of the work in the `claimed` folder."""
    if claimed.finished is not None:
        return _changes_since_finished(claimed.folder, claimed.finished, prepared, fitting)
    if claimed.holds_work and claimed.fitted_on is None and fitting.needs_test_data:
        log.warning("This run fits on the test data, and whether that has changed since it stopped cannot be checked.")
    is_same = claimed.fitted_on in (None, fitting_digest(prepared, fitting))
    return [] if is_same else ["the data that it was being fitted on has changed"]


def fitting_digest(prepared: Prepared, fitting: FitSettings) -> str:
    """A digest of what fitting sees besides the training rows, which each saved model checks itself."""
    sees_test = fitting.needs_test_data
    seen = [
        [name, group.targets, group.details.get("period"), group.details.get("scaled"), sees_test and _test_hash(group)]
        for name, group in prepared.groups.items()
    ]
    return hashlib.sha256(json.dumps(seen).encode()).hexdigest()[:16]


def _changes_since_finished(folder: Path, record: Record, prepared: Prepared, fitting: FitSettings) -> list[str]:
    then, now = record["data"], prepared.describe(fitting.scaling)
    if then.get("source_hash", now["source_hash"]) != now["source_hash"]:
        return ["the data has changed"]
    if any(then.get(key, now.get(key)) != now.get(key) for key in DECIDING):
        return ["the names of the data's columns or files have changed"]
    try:
        stored = read_test_rows(folder)
    except RunError:  # Its record can still be shown.
        return []
    rows = pd.concat([ScoreTable.without_scores(group).test for group in prepared.groups.values()], ignore_index=True)
    # The first release did not store the files' names.
    for column in (TIME, *[FILE] * (FILE in stored)):
        if (column in stored) != (column in rows) or (column in rows and not _are_equal(stored[column], rows[column])):
            return [f"the test rows' {column}s have changed"]
    return []


def _test_hash(group: Dataset) -> str:
    """Without the labels, which no fitting sees."""
    entities = (
        replace(each, train=each.train[:0], train_joins=(), labels=None, causes=None) for each in group.entities
    )
    return replace(group, entities=tuple(entities)).content_hash()


def _are_equal(stored: pd.Series, now: pd.Series) -> bool:
    """Whatever the unit in which times are kept."""
    return len(stored) == len(now) and bool(((stored == now) | (stored.isna() & now.isna())).all())
