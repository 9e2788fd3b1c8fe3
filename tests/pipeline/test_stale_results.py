"""Nothing that was stored or cached is used again once what it was made from has changed."""

import json
import sys
import threading
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL
from released_interface import TEST, TRAIN

from tsadlab.models import USAD, Detector, InputNorm
from tsadlab.pipeline import RunError, fit, load, run
from tsadlab.pipeline.detection.checks.source_code import source_digests

pytestmark = pytest.mark.slow

QUICK = ("~baselines", "protocols=auc", "verdict.draws=0", "chance.shifts=0", "report=false")
SWAPPED = {"flow": "heat", "heat": "flow"}


@pytest.fixture
def run_on(tmp_path):
    """`run_on(train, test, *overrides)` writes both under the same names as before, and runs in the same folder."""

    def go(train, test, *overrides, folder="run"):
        train.to_csv(tmp_path / "train.csv", index=train.index.name is not None)
        test.to_csv(tmp_path / "test.csv", index=test.index.name is not None)
        files = ("data=custom", f"data.train={tmp_path}/train.csv", f"data.test={tmp_path}/test.csv")
        return run(*files, *QUICK, *overrides, model="ridge_forecaster", folder=tmp_path / folder)

    return go


@pytest.mark.parametrize(
    ("edit", "overrides", "cause"),
    [
        (lambda x: x.rename(columns=SWAPPED), ["data.drop=[flow,level]"], "names"),
        (lambda x: x.rename(columns=SWAPPED), ["data.targets=[flow]"], "names"),
        (lambda x: x.rename(columns={"flow": "inflow"}), [], "names"),
        (lambda x: x.shift(5, freq="h"), [], "times have changed"),
        (lambda x: x.reset_index(drop=True), [], "times have changed"),
    ],
)
def test_a_finished_run_is_made_again_after_its_names_or_times_have_changed(run_on, caplog, edit, overrides, cause):
    run_on(TRAIN, TEST, *overrides)
    assert "Already finished" in run_on(TRAIN, TEST, *overrides).summary
    again = run_on(edit(TRAIN), edit(TEST), *overrides)
    assert "Running again" in caplog.text and cause in caplog.text
    right = run_on(edit(TRAIN), edit(TEST), *overrides, folder="new")
    pd.testing.assert_frame_equal(again.scores, right.scores)
    assert again.record["data"] == right.record["data"]


@pytest.mark.parametrize(
    ("overrides", "edit_train", "edit_test", "starts_again"),
    [
        (["recipe=reference", "recipe.scale_on=train_and_test"], {}, 2 * TEST, True),
        (["data.targets=[flow]"], SWAPPED, TEST.rename(columns=SWAPPED), True),
        (["recipe=reference", "recipe.scale_on=train_and_test"], {}, TEST.assign(label=np.arange(160) // 150), False),
        ([], {}, 2 * TEST, False),
    ],
)
def test_an_interrupted_run_goes_on_only_if_its_fitting_saw_the_same(
    run_on, tmp_path, overrides, edit_train, edit_test, starts_again
):
    run_on(TRAIN, TEST, *overrides)
    (tmp_path / "run/metrics.json").unlink()
    edited = TRAIN.rename(columns=edit_train), edit_test
    assert run_on(*edited, *overrides).scores.equals(run_on(*edited, *overrides, folder="new").scores)
    assert (tmp_path / "run/earlier").exists() == starts_again


def test_an_interrupted_run_of_an_earlier_release_goes_on_and_says_what_is_not_known(run_on, tmp_path, caplog):
    run_on(TRAIN, TEST, *(recipe := ("recipe=reference", "recipe.scale_on=train_and_test")))
    (tmp_path / "run/metrics.json").unlink()
    job = json.loads((tmp_path / "run/job.json").read_text())
    del job["fitted_on"]
    (tmp_path / "run/job.json").write_text(json.dumps(job))
    run_on(TRAIN, TEST, *recipe)
    assert "cannot be checked" in caplog.text and not (tmp_path / "run/earlier").exists()


CELL = """
import numpy as np, torch
from dataclasses import dataclass
from functools import partial
from own_tools import gain
from tsadlab.models import SeriesDetector

LEVEL, WEIGHTS, TABLE = {constant}, torch.tensor([1.0, {tensor}]), np.array([1.0, {array}])
SCALED, NETWORK = partial(torch.mul, other={partial}), torch.nn.LeakyReLU({layer})

@dataclass
class Options:
    shift: float = {field}

OPTIONS = Options()

def inner():
    return [LEVEL * x for x in ({in_function},)][0]

def outer(depth=2):
    return outer(depth - 1) if depth else inner()

def closed(value):
    return lambda: value

CLOSED = closed({closure})

class Mine(SeriesDetector):
    offset = [{attribute}]

    def __init__(self, features, window=1, channel={default}, *, power={keyword}):
        super().__init__(features, window)
        self.channel = channel

    @property
    def extra(self):
        return {property}

    @staticmethod
    def still():
        return {static}

    def calibrate(self, train, validation):
        self.level = {wrapped}

    @torch.no_grad()
    def score_series(self, recording):
        size = NETWORK(SCALED(recording[:, self.channel])) * outer() * CLOSED() * gain()
        return np.sqrt(2) * size + WEIGHTS[1] + TABLE[1] + OPTIONS.shift + {decorated}
"""
PLACES = "constant tensor array partial layer field in_function closure attribute default keyword property static"
PLACES = [*PLACES.split(), "wrapped", "decorated", "imported"]


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """`notebook(place)` runs the cell in a `__main__` without a file, with a 2 at that place and 1 elsewhere."""
    monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def run_cell(place=None):
        (tmp_path / "own_tools.py").write_text(f"def gain():\n    return {1 + (place == 'imported')}\n")
        sys.modules.pop("own_tools", None)
        exec(compile(CELL.format(**{x: 1 + (x == place) for x in PLACES}), f"<cell {place}>", "exec"), vars(main))
        return main

    yield run_cell
    sys.modules.pop("own_tools", None)


def test_every_edit_in_a_notebook_changes_its_detectors_digest_and_running_it_again_does_not(notebook):
    digests = {place: str(source_digests([notebook(place).Mine])) for place in (None, *PLACES)}
    assert len(set(digests.values())) == len(digests)
    assert str(source_digests([notebook("nothing").Mine])) == digests[None]
    main = notebook()
    fit(main.Mine(3), TRAIN).score(TEST)
    assert str(source_digests([main.Mine])) == digests[None]
    main.LEVEL = threading.Lock()
    assert source_digests([main.Mine]) != source_digests([main.Mine])


def test_a_notebooks_baseline_is_scored_again_after_an_edit(notebook, tmp_path):
    def baseline(place):
        notebook(place)
        added = ("+baselines.mine._target_=__main__.Mine", "baseline_seeds=1")
        run(*SMALL, *QUICK, *added, model="random", folder=tmp_path / str(place))
        return pd.read_parquet(tmp_path / f"{place}/baseline_scores.parquet")["mine/0"]

    assert not baseline(None).equals(baseline("default"))


class Forgetful(Detector):
    """Keeps what it fits outside its buffers, and a count that does not matter."""

    def __init__(self, features, uses_it=True):
        super().__init__(features, window=1)
        self.mean, self.uses_it = 0.0, uses_it

    def calibrate(self, train, validation):
        self.mean, self.batches = torch.cat(list(train)).mean(), len(list(train))

    def score(self, windows):
        return (windows[:, -1] - self.uses_it * self.mean).norm(dim=1)


def test_a_setting_that_was_changed_on_the_object_is_saved(tmp_path):
    model = InputNorm(features=3, window=2)
    model.window = 30
    before = fit(model, TRAIN)
    after = fit(USAD, TRAIN, overrides=["trainer.max_epochs=1"])
    after.module.alpha = 0.25
    for detector in (before, after):
        state = torch.get_rng_state()
        detector.save(tmp_path / "saved.ckpt")
        assert torch.equal(state, torch.get_rng_state())
        assert load(tmp_path / "saved.ckpt").score(TEST).equals(detector.score(TEST))
    assert run(*SMALL, *QUICK, model=model).record["config"]["model"]["window"] == 30


def test_a_detector_that_would_come_back_as_another_is_not_saved(tmp_path, caplog):
    with pytest.raises(RunError, match="Forgetful cannot be saved: mean, batches was changed"):
        fit(Forgetful, TRAIN).save(tmp_path / "saved.ckpt")
    assert not list(tmp_path.iterdir())
    for uses_it in (True, False):
        run(*SMALL, *QUICK, model=Forgetful, uses_it=uses_it, folder=(folder := tmp_path / str(uses_it)))
        assert (folder / "metrics.json").exists() and (folder / "checkpoints/synthetic.ckpt").exists() != uses_it
    assert caplog.text.count("but no checkpoint") == 1
