"""Every key of the composed config is part of each identity that it can matter to, or is listed here with a reason.

A new key fails these tests until it is one or the other.
"""

from copy import deepcopy
from dataclasses import asdict
from functools import cache, reduce

import pytest
import torch
from commands import config

from tsadlab.data import Dataset, Entity
from tsadlab.pipeline.detection.baselines.cached import cache_key, describe_for_cache
from tsadlab.pipeline.detection.preparing import with_period
from tsadlab.pipeline.settings import CONF
from tsadlab.pipeline.settings.baselines import stored_baselines
from tsadlab.pipeline.settings.config import dotted, plain
from tsadlab.pipeline.settings.config.identity import changed_settings, differing, identity, normalised
from tsadlab.pipeline.settings.data import DataSource, read_preparation
from tsadlab.pipeline.settings.evaluate import EvaluateSettings
from tsadlab.pipeline.settings.fitting import FitSettings
from tsadlab.pipeline.settings.new_data import data_for_checkpoint
from tsadlab.pipeline.settings.train import TrainSettings, resolve_train_config

DATASETS = sorted(path.stem for path in (CONF / "data").glob("*.yaml"))
# Another valid value, where adding 1, halving, negating or a new word gives none.
OTHER = {"_target_": None, "name": None, "validation": 0.3, "train_share": 0.4, "empty": "zero", "constant": "drop"}
OTHER |= {"gaps": "refuse", "downsample_by": "mean", "drop": [0], "decimal": ",", "encoding": "cp1251"}
OTHER |= {"header": True, "day_first": True, "scale_on": "each_split", "stop_on": "test", "calibrate_on": "test"}
OTHER |= {"alignment": "blocks", "fit_on": "train", "period_from": "train", "formula": "paper", "mode": "online"}
OTHER |= {"train_anomalies": "keep", "test_range": [0.5, 1], "rescale_scores": True, "thin_baselines": False}
OTHER |= {"protocols.padf.precision": "adjusted", "chance.protocols": "all", "protocols.vus.window": 5}
OTHER |= {
    "root": "/nowhere",
    "ckpt_path": "/nowhere",
    "time_column": "none",
    "label_column": "none",
    "entity_column": "none",
    "budget.name": "paper",
    "verdict.measure": "pa/f1",
}

ONLY_SHOWN = ("logger.", "report", "save_every_minutes", "evaluation_device")
# Tables in a model's file, which take effect only through the keys that refer to them.
TABLES = ("model.schedule.", "model.per_data.", "model.reference.")
NOT_OF_BASELINES = (
    "ckpt_path",  # Only the model starts from it.
    "thin_baselines",  # It changes a baseline's own settings, once the data is known.
    *ONLY_SHOWN,
    # These come after the scores.
    *("protocols.", "threshold.", "chance.", "verdict.", "data.step_seconds", "incident_gap"),
    *(
        "model.",
        "seed",
        "recipe.",
        "early_stopping.",
        "epoch_windows",
        "score_stride",
        "smoothing",
    ),  # A baseline has its own.
    *("data.batch_size", "data.train_stride", "trainer.max_epochs"),  # The last arrives as baseline_epochs.
    *("baselines.own.schedule.paper.", "baselines.own.per_data.", "baselines.own.reference."),
)
NOT_FROM_CHECKPOINT = (
    "ckpt_path",  # Its weights have become the checkpoint's own.
    *ONLY_SHOWN,
    *TABLES,
    *("baselines.own.schedule.paper.", "baselines.own.per_data.", "baselines.own.reference."),
    *("protocols.pak.k", "protocols.padf.decay", ".beta"),  # These are in the metrics' names.
    *("chance.", "verdict.draws", "verdict.shifts", "verdict.seed"),  # How finely a p-value is estimated.
)


@cache
def composed(data):
    added = ("recipe=reference", "model=lstm_vae", "+model@baselines.own=lstm_vae")
    return resolve_train_config(config("train", f"data={data}", *added))


def changed(base, key):
    """`base` with another value for `key`; None for the name of a class or a choice, which stands for other keys."""
    *parents, last = key.split(".")
    other = deepcopy(base)
    node = reduce(dict.get, parents, other)
    old = node[last]
    if (new := OTHER.get(key, OTHER.get(last, ...))) is ...:
        by_type = {bool: lambda: not old, int: lambda: old + 1, float: lambda: old / 2, type(None): lambda: 3}
        new = by_type.get(type(old), lambda: "other")()
    node[last] = new
    return None if new is None else other


def unnoticed(identify, exempt, datasets=DATASETS):
    """The keys whose change `identify` does not notice. The data's keys are tried for each dataset."""
    found = set()
    for data in datasets:
        base = composed(data)
        keys = [key for key in dotted(base) if data == "custom" or key.startswith("data.")]
        before = identify(base)
        for key in (key for key in keys if not key.startswith(exempt) and not key.endswith(exempt)):
            if (other := changed(base, key)) and identify(other) == before:
                found.add(key)
    return found


def test_configs_are_compared_whatever_their_order_their_nulls_and_what_json_does_to_them():
    stored = normalised({"model": {"sizes": [1, 2], "by": {"0": 1}, "per_data": {"msl": 1}}, "seed": 0}, ["seed"])
    now = normalised({"logger": {"mode": "online"}, "new": None, "model": {"by": {0: 1}, "sizes": (1, 2)}})
    assert differing(stored, now) == [] and identity(stored) == identity(now)
    assert differing(stored, now | {"new": False}) == ["new"] and identity(stored) != identity(now | {"new": False})


def test_a_finished_run_is_not_taken_for_one_with_any_other_setting():
    base = composed("custom")
    for key in dotted(base):
        if other := changed(base, key):
            assert bool(changed_settings(base, other)) != (key.startswith(ONLY_SHOWN) or ".per_data." in key), key
    assert changed_settings(base, base | {"a_new_key": 1}) == ["a_new_key is None there and 1 here"]


@pytest.mark.slow
def test_the_baseline_cache_tells_any_two_settings_apart():
    def keys(resolved):
        settings = TrainSettings.from_config(resolved)
        # Whatever is read and prepared reaches the key through the hash of the values.
        values = repr((settings.source.options, settings.source.part, settings.preparation))
        entity = Entity(values, *[torch.zeros(1, 1).numpy()] * 2, None)
        data = describe_for_cache("", with_period(Dataset("", (entity,), True), settings.source.period))
        return [cache_key(baseline.fitting, data) for baseline in settings.baselines]

    assert unnoticed(keys, NOT_OF_BASELINES) == set()


@pytest.mark.parametrize("new_file", [False, True])
@pytest.mark.slow
def test_a_checkpoint_brings_back_every_setting(new_file):
    overrides = ("ckpt=any", *(("data=custom", "data.test=new.csv") if new_file else ()))
    command = EvaluateSettings.from_config(plain(config("evaluate", *overrides)), overrides)

    def in_effect(stored):
        entities = [stored["data"].get("entities")]
        data = data_for_checkpoint(stored["data"], command.config["data"], command.typed, entities, None)
        # The file holds the preparation beside the config.
        preparation = asdict(read_preparation(stored["data"]))
        baselines = stored_baselines(stored, command.device)
        evaluation = command.inheriting(stored).evaluation
        return DataSource.from_config(data), preparation, FitSettings.from_config(stored), baselines, evaluation

    # A folder that is not there is looked for in the usual places, and which rows there are is for a new file to say.
    files = (
        "data.root",
        *(("data.train", "data.test", "data.split", "data.labels", "data.causes") if new_file else ()),
        *(("data.test_range", "data.inject") if new_file else ()),
        # These are of a file of ranges, and none is given here.
        *(("data.start_column", "data.end_column") if new_file else ()),
    )
    assert unnoticed(in_effect, NOT_FROM_CHECKPOINT, ["custom"] if new_file else DATASETS) <= set(files)
