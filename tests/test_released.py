"""What the releases offered, and what they stored. The files in released/ are never regenerated."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores
from released_interface import CONF, TEST, TRAIN, config_keys, find, option_keys, parameters, scores_and_labels

from tsadlab.evaluation import VUS, PAdf, compare, judge
from tsadlab.pipeline import fit, load, run
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.detection.checks.source_code import source_digests
from tsadlab.pipeline.settings.config import compose_config, dotted, plain
from tsadlab.pipeline.settings.model import ModelSettings

RELEASED = Path(__file__).parent / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
SCORES = pd.read_parquet(RELEASED / "scores.parquet")
# Written by the release of that name, on the rows of `released_interface`.
LATEST = RELEASED / "30dd86c"
FITTED_SCORES = pd.read_parquet(LATEST / "fitted/scores.parquet")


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


@pytest.mark.parametrize("name", (LATEST / "modules.txt").read_text().split())
def test_every_module_of_evaluation_and_data_is_where_it_was(name):
    package, _, attribute = name.rpartition(".")
    module = import_module(name)
    assert module is getattr(import_module(package), attribute) is import_module(module.__name__)


@pytest.mark.slow
def test_every_config_key_and_option_remains():
    for command, keys in INTERFACE["commands"].items():
        assert set(keys) - set(config_keys(command)) == set(), command
    for name, keys in INTERFACE["options"].items():
        assert (CONF / f"{name}.yaml").exists()
        assert not keys or set(keys) - set(option_keys(*name.split("/"))) == set(), name


@pytest.mark.parametrize(
    "way", ["module", *(pytest.param(way, marks=pytest.mark.slow) for way in ("folder", "main", "after_fit"))]
)
def test_a_users_own_hydra_program_reads_the_released_values(tmp_path, way):
    # As in an installation, Hydra's plugin is on the path. Only the program that reads a folder may need it.
    if way == "folder":
        shutil.copytree(CONF.parent / "hydra_plugins", tmp_path / "hydra_plugins")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    command = [sys.executable, Path(__file__).with_name("own_hydra.py"), way, CONF, "model=usad", "data=msl"]
    printed = subprocess.run(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, check=True).stdout
    assert json.loads(printed) == json.loads((LATEST / "own_hydra.json").read_text())


def test_every_key_of_the_record_remains(tmp_path):
    run_train(tmp_path, *SMALL, "protocols=all", "verdict.draws=39", "verdict.shifts=19")
    record = json.loads((tmp_path / "metrics.json").read_text())
    found = {key: record[key] for key in ("metrics", "baselines", "verdict")}
    found |= {"record": record, "record_data": record["data"]}
    for part, mapping in found.items():
        assert set(INTERFACE[part]) - mapping.keys() == set(), part


@pytest.mark.parametrize("model", SCORES)
def test_a_released_checkpoint_gives_its_scores(tmp_path, model):
    run_evaluate(tmp_path, f"ckpt={RELEASED / model}.ckpt", "protocols=pointwise", "chance.shifts=0")
    assert stored_scores(tmp_path) == pytest.approx(SCORES[model].to_numpy(), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [pytest.param(name, marks=[] if name in ("usad", "zscore") else pytest.mark.slow) for name in FITTED_SCORES],
)
def test_a_detector_that_was_saved_from_python_gives_its_scores(model):
    scores = load(LATEST / f"fitted/{model}.ckpt").score(TEST)
    assert scores.index.equals(TEST.index)
    assert scores.to_numpy() == pytest.approx(FITTED_SCORES[model].to_numpy(), rel=1e-3, abs=1e-4)


def test_a_fitted_detector_answers_as_it_did():
    detector = load(LATEST / "fitted/usad.ckpt")
    assert detector.threshold == pytest.approx(0.196834, rel=1e-4)
    assert detector.alarms(TEST).equals((detector.score(TEST) > detector.threshold).rename("alarm"))
    errors = detector.channel_errors(TEST).iloc[105].to_dict()
    assert errors == pytest.approx({"flow": 1.51076, "level": 0.209168, "heat": 0.121339}, rel=1e-3)
    fitted_again = fit("ridge_forecaster", TRAIN).score(TEST.to_numpy())
    assert fitted_again == pytest.approx(FITTED_SCORES.ridge_forecaster.to_numpy(), rel=1e-3, abs=1e-4)


def test_compare_and_judge_give_what_they_gave():
    """A later release may add baselines, word the sentence otherwise, and draw other shifts."""
    stored, (scores, other, labels) = json.loads((LATEST / "comparisons.json").read_text()), scores_and_labels()
    assert compare(scores, other, labels, [PAdf()], seed=0) == pytest.approx(stored["compare"], abs=1e-3)
    now = dotted(judge(scores, labels, baselines={"other": other}, protocols=[VUS(window=10), PAdf()], seed=0))
    then = dotted(stored["judge"])
    assert then.keys() <= now.keys()
    kept = [key for key in then if key != "sentence" and (key.endswith(".value") or not key.startswith("measures."))]
    # How far the shifts' mean and their quantile move from one seed to another.
    sampling = {"against.shifts.low": 0.035, "against.shifts.value": 0.013, "against.shifts.difference": 0.013}
    for key in kept:
        assert now[key] == pytest.approx(then[key], abs=sampling.get(key, 1e-3)), key


@pytest.mark.parametrize("source", ["run", "ckpt"])
def test_a_released_run_gives_its_scores_and_metrics_again(tmp_path, source):
    stored = json.loads((LATEST / "run/metrics.json").read_text())
    record = run_evaluate(tmp_path, f"{source}={LATEST / 'run'}", "protocols=[pointwise,padf,vus]", "chance.shifts=0")
    assert stored_scores(tmp_path) == pytest.approx(stored_scores(LATEST / "run"), rel=1e-3)
    assert record["baselines"].keys() == stored["baselines"].keys()
    assert record["metrics"]["vus/pr"] == pytest.approx(stored["metrics"]["vus/pr"], abs=1e-3)


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="each Python writes some code out in its own way")
def test_each_detector_has_the_released_digests_so_that_its_finished_runs_stay_finished():
    """After an edit that changes no result, add it to `SAME_RESULTS`. After one that does, leave that detector out."""
    released = json.loads((LATEST / "source_code.json").read_text())["digests"]
    models = {
        name: ModelSettings.from_config(plain(compose_config("train", [f"model={name}"]))["model"]) for name in released
    }
    assert {name: source_digests(model.classes) for name, model in models.items()} == released


def test_a_released_run_is_still_finished(tmp_path):
    folder = shutil.copytree(LATEST / "run", tmp_path / "run")
    result = run(*json.loads((folder / "job.json").read_text())["overrides"], folder=folder)
    assert "Already finished" in result.summary
    assert result.metrics == json.loads((LATEST / "run/metrics.json").read_text())["metrics"]


@pytest.mark.parametrize(("name", "source"), [("zscore", "model=zscore"), ("usad", f"ckpt={LATEST}/fitted/usad.ckpt")])
@pytest.mark.parametrize("header", [True, False])
def test_a_released_stream_goes_on(tmp_path, name, source, header):
    overrides, lines = [source, f"state={shutil.copy(LATEST / f'{name}_state.npz', tmp_path)}"], []
    serve(compose_config("stream", overrides), overrides, [TEST[90:].to_csv(header=header).encode()], lines.append)
    now, then = pd.DataFrame(map(json.loads, lines)), pd.read_csv(LATEST / "stream.csv").query("state == @name")
    assert now.row.tolist() == then.row.tolist() and now.alarm.tolist() == then.alarm.tolist()
    assert now.score.to_numpy() == pytest.approx(then.score.to_numpy(), rel=1e-3)
