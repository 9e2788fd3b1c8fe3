"""Which data `evaluate.py ckpt=` reads: the checkpoint's own `data` node, under what the user gave."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from ...data.own.paths import find_files
from ...data.reading import Dialect, read_table
from ...data.reading.columns import NO_COLUMN
from ...data.reading.roles import as_keys
from ..errors import RunError
from ..records import Config
from . import CONF
from .config import plain
from .data import PREPARATION_KEYS, SCALING_KEYS, DataSource

log = logging.getLogger(__name__)

# Options of data=custom that say which rows to take. All others say how to read them, and hold for new files too.
FILE_KEYS = ("root", "train", "test", "split", "labels", "causes", "entities")


def data_for_checkpoint(
    stored: Config, composed: Config, typed: Collection[str], entities: Sequence[str], features: list[str] | None
) -> Config:
    """The `data` node to read. `stored` is the checkpoint's, `composed` the command's, and `typed` the keys typed.

    The checkpoint was trained on `entities`, and on the columns `features` if they had names.
    """
    given = _given(composed, typed)
    if fixed := given.keys() & {*PREPARATION_KEYS, *SCALING_KEYS, "train_stride"} - {"train_share"}:
        raise RunError(f"data.{min(fixed)} is part of the trained model. Leave it out, or train again with it.")
    name = composed.get("name")
    if name in (None, "custom") and any(given.get(key) is not None for key in ("train", "test")):
        return _new_files(stored, given, features)
    if name not in (None, stored["name"]):
        return {key: value for key, value in composed.items() if value is not None}
    own: Config = stored | ({"entities": list(entities)} if "entities" in stored else {})
    if stored["name"] == "custom" and "entity_column" not in stored:
        # The first release guessed less, and its model must get the channels and the rows that it had.
        own |= {"features": features or stored.get("features"), "entity_column": NO_COLUMN, "missing": []}
        own |= {"each_file": "recording", "transposed": False}
    # On another machine the data is looked for in the usual places.
    if own.get("root") is not None and not Path(own["root"]).exists():
        own["root"] = None
    return own | given


def _given(composed: Config, typed: Collection[str]) -> Config:
    """What was typed, or differs from the dataset's own file in conf/data, as in a file of the user's."""
    path = CONF / f"data/{composed.get('name')}.yaml"
    defaults = plain(DictConfig({"data": OmegaConf.load(path)}))["data"] if path.is_file() else {}
    return {
        key: value
        for key, value in composed.items()
        if (value is not None and value != defaults.get(key)) or (f"data.{key}" in typed and key not in FILE_KEYS)
    }


def _new_files(stored: Config, given: Config, features: list[str] | None) -> Config:
    reading = {key: stored.get(key) for key in ("period", "step_seconds")}
    if stored["name"] == "custom":
        reading |= {key: x for key, x in DataSource.from_config(stored).options.items() if key not in FILE_KEYS}
    # A label column belongs either to the readings or to a file of labels.
    if (stored.get("labels") is None) != (given.get("labels") is None):
        reading.pop("label_column", None)
    reading = {key: value for key, value in reading.items() if value is not None and key not in given}
    for key in _absent_columns(reading, given):
        log.info("The new file has no column %r, which was the checkpoint's data.%s.", reading.pop(key), key)
    if features:
        reading.pop("features", None)
        reading.pop("states", None)  # The features name each state.
    if given.get("labels") is None and given.get("causes") is None:
        reading.pop("start_column", None)
        reading.pop("end_column", None)
    if shown := [f"data.{key}={x}" for key, x in reading.items() if (key, x) != ("range_end", "inclusive")]:
        log.info("Reading as the checkpoint's data was read: %s", " ".join(shown))
    return {"name": "custom", "features": features} | reading | given


def _absent_columns(reading: Config, given: Config) -> list[str]:
    """New data often has no labels yet, which is no error."""
    keys = ["time_column", "entity_column", *(["label_column"] if given.get("labels") is None else [])]
    if not (keys := [key for key in keys if reading.get(key) not in (None, NO_COLUMN)]):
        return []
    path = find_files(given.get("test") or given["train"], given.get("root"))[0]
    head = read_table(path, Dialect.of(reading | given), rows=20)
    return [key for key in keys if not all(map(head.lookup, as_keys(reading[key])))]
