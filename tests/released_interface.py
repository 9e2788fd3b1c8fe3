"""Describe what a program can rely on: public names with their signatures, config keys, and the keys of results.

`released/interface.json` is this description of the latest release. A new release adds to it and removes nothing.
"""

import inspect
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

import tsadlab.conf

CONF = Path(tsadlab.conf.__file__).parent
PACKAGES = ("data", "evaluation", "models", "models.classical", "models.online", "models.online.toolkit", "stream")
PACKAGES += ("pipeline", "evaluation.verdict")
# Named in the manual or in a config, without being in an `__all__`.
OTHER_NAMES = ("data.datamodule:WindowDataModule", "pipeline.experiments.launch:Reproduction", "train:main")
OTHER_NAMES += ("evaluate:main", "stream:main", "fetch:main")
GROUPS = {
    "train": ("model", "data", "protocols", "threshold", "recipe", "budget", "trainer", "logger"),
    "evaluate": ("data", "protocols", "threshold", "logger"),
    "stream": ("calibrator", "ensemble", "threshold"),
}


def readings(rows, start):
    """Three waves with a ripple, a row a minute, from arithmetic alone. The released files were made from these."""
    steps = np.arange(rows)[:, None] + pd.Timestamp(start).day
    values = np.sin(steps / [5, 8, 13]) * [1, 2, 4] + [0, 10, 50] + steps**2 % [17, 19, 23] / 100
    return pd.DataFrame(values, pd.date_range(start, periods=rows, freq="min", name="time"), ["flow", "level", "heat"])


def scores_and_labels():
    """Good scores, worse ones, and the labels of eight anomalies."""
    steps, labels = np.arange(1500), np.zeros(1500, int)
    for start in (90, 260, 510, 640, 905, 1130, 1290, 1460):
        labels[start : start + 15] = 1
    return steps**2 % 1009 / 1009 + 0.9 * labels, steps**3 % 1013 / 1013 + 0.2 * labels, labels


TRAIN, TEST = readings(300, "2024-03-01"), readings(160, "2024-04-09")
TEST.iloc[100:110, 0] += 3


def find(name):
    module, _, path = name.partition(":")
    found = import_module(f"tsadlab.{module}")
    for part in path.split("."):
        found = getattr(found, part)
    return found


def parameters(found):
    """Each as "name kind default"; None for what has no signature."""
    try:
        signature = inspect.signature(found)
    except (TypeError, ValueError):
        return None
    return [
        f"{p.name} {p.kind.name.lower()} {'required' if p.default is p.empty else repr(p.default)}"
        for p in signature.parameters.values()
    ]


def public_names():
    names = [f"{package}:{name}" for package in PACKAGES for name in import_module(f"tsadlab.{package}").__all__]
    for name in (*names, *OTHER_NAMES):
        yield name
        # A subclass's members are listed where they are defined, unless that class is not public itself.
        for kind in getattr(find(name), "__mro__", ()):
            if kind.__module__.startswith("tsadlab.") and (kind is find(name) or kind.__name__ != "Detector"):
                yield from (f"{name}.{member}" for member in vars(kind) if not member.startswith("_"))


def config_keys(command, *overrides):
    def keys(node, prefix):
        for key, value in node.items():
            yield from keys(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key}"]

    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        return list(keys(OmegaConf.to_container(compose(command, list(overrides))), ""))


def option_keys(group, option):
    """The keys that one option of a config group sets, with those of the files that it includes."""
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        node = OmegaConf.to_container(compose(f"{group}/{option}"))[group]
    nested = [f"{key}.{inner}" for key, value in node.items() if isinstance(value, dict) for inner in value]
    return [*node, *(nested if group == "protocols" else [])]


def describe():
    groups = sorted({group for each in GROUPS.values() for group in each})
    options = [(path.parent.name, path.stem) for path in sorted(CONF.glob("*/*.yaml"))]
    return {
        "names": {name: parameters(find(name)) for name in public_names()},
        "commands": {command: config_keys(command) for command in GROUPS},
        "options": {f"{g}/{option}": option_keys(g, option) if g in groups else [] for g, option in options},
    }
