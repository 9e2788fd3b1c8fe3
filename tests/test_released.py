"""What the latest release offered, and what it stored. The files in released/ are never regenerated."""

import json
from pathlib import Path

import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores
from released_interface import CONF, config_keys, find, option_keys, parameters

RELEASED = Path(__file__).parent / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
SCORES = pd.read_parquet(RELEASED / "scores.parquet")


def still_accepts(old, new):
    """Whether every call that fits the parameters `old` means the same under `new`."""
    positional = [each for each in old if each.split()[1].startswith("positional")]
    added = [each.split() for each in new if each not in old]
    optional = all(default != "required" or kind.startswith("var") for _, kind, default, *_ in added)
    return new[: len(positional)] == positional and set(old) <= set(new) and optional


def test_every_public_name_takes_the_same_calls():
    now = {name: parameters(find(name)) for name in INTERFACE["names"]}
    assert {
        name: now[name] for name, old in INTERFACE["names"].items() if not still_accepts(old or [], now[name] or [])
    } == {}


@pytest.mark.slow
def test_every_config_key_and_option_remains():
    for command, keys in INTERFACE["commands"].items():
        assert set(keys) - set(config_keys(command)) == set(), command
    for name, keys in INTERFACE["options"].items():
        assert (CONF / f"{name}.yaml").exists()
        assert not keys or set(keys) - set(option_keys(*name.split("/"))) == set(), name


def test_every_key_of_the_record_remains(tmp_path):
    run_train(tmp_path, *SMALL, "protocols=all")
    record = json.loads((tmp_path / "metrics.json").read_text())
    found = {"record": record, "record_data": record["data"]} | {key: record[key] for key in ("metrics", "baselines")}
    for part, mapping in found.items():
        assert set(INTERFACE[part]) - mapping.keys() == set(), part


@pytest.mark.parametrize("model", SCORES)
def test_a_released_checkpoint_gives_its_scores(tmp_path, model):
    run_evaluate(tmp_path, f"ckpt={RELEASED / model}.ckpt", "protocols=pointwise", "chance.shifts=0")
    assert stored_scores(tmp_path) == pytest.approx(SCORES[model].to_numpy(), rel=1e-3, abs=1e-5)
