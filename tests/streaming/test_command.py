"""The command with online detectors, its state file, and the process itself."""

import doctest
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from hydra import compose, initialize_config_module

from tsadlab.models.online import MAD, ZScore
from tsadlab.models.online.toolkit import QuantileCalibrator, ZScoreCalibrator
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.streaming import state_file, stream
from tsadlab.stream import Stream

HERE = Path(__file__).parent
SMALL = ("model=zscore", "model.window=10", "calibrator.warm_up=20")
MEMBERS = ("members=[{name:zscore,window:10},{name:mad,window:15}]", "calibrator.warm_up=20")
EVERY_PART = (*MEMBERS, "calibrator.inner=0", "calibrator.window=30", "scaler=standard", "downsample=2")
# Irregular, and the same with any version of NumPy.
VALUES = np.array([30.0 if step == 150 else step**3 % 101 / 50 for step in range(200)])


def as_text(values):
    return "".join(f"{value}\n" for value in values)


def test_scores_are_the_detectors_and_alarms_the_calibrators(run_stream):
    answers = pd.DataFrame(run_stream(as_text(VALUES), *SMALL))
    past = pd.Series(VALUES).rolling(10)
    scores = ((VALUES - past.mean().shift()) / past.std(ddof=0).shift()).abs().fillna(0)
    np.testing.assert_allclose(answers.score, scores, atol=1e-9)
    np.testing.assert_allclose(answers.calibrated[10:], ZScoreCalibrator(warm_up=20).replay(scores[10:]))
    assert answers.warm_up.tolist() == [True] * 30 + [False] * 170
    assert answers.alarm.tolist() == (answers.calibrated == 1).tolist()
    assert answers.alarm[150]


def test_python_has_the_commands_defaults(run_stream, tmp_path):
    assert doctest.testmod(stream) == (0, 3)
    values, path, in_python = np.tile(VALUES, 2), tmp_path / "state.npz", Stream(ZScore())
    for value in values[:250]:
        in_python.update(value)
    in_python.save(path)
    answers = run_stream(as_text(values[250:]), "model=zscore", f"state={path}")
    assert [tuple(answer.values())[1:] for answer in answers] == [in_python.update(x)[:4] for x in values[250:]]


@pytest.mark.parametrize("ensemble", [["ensemble.weights=[3,1]"], ["ensemble=vote"]], ids=["weighted", "vote"])
def test_ensembles(ensemble, run_stream):
    answers = pd.DataFrame(run_stream(as_text(VALUES), *MEMBERS, "calibrator=quantile", "calibrator.q=0.8", *ensemble))
    one, other = (QuantileCalibrator(0.8, 20).replay(each.replay(VALUES)[15:]) for each in (ZScore(1, 10), MAD(1, 15)))
    assert (one != other).any()
    expected = one * other if "ensemble=vote" in ensemble else 0.75 * one + 0.25 * other
    assert answers.score[15:].tolist() == expected.tolist()
    assert answers.alarm[15:].tolist() == (expected > 0.5).tolist()
    parts = (expected / 2, expected / 2) if "ensemble=vote" in ensemble else (0.75 * one, 0.25 * other)
    assert answers.shares[15:].tolist() == [{"zscore": x, "mad": y} for x, y in zip(*parts, strict=True)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "of_model"), [("ensemble.weights=[3,1]", "model.weights=[3,1]"), ("ensemble=vote", "model.combine=vote")]
)
def test_model_ensemble_is_members_by_the_keys_of_training(own, of_model, run_stream):
    model = ("model=ensemble", "model.members=[{name:zscore,window:10},mad]", "+model.mad.window=15", of_model)
    rule = ("calibrator=quantile", "calibrator.q=0.8", MEMBERS[1])
    assert run_stream(as_text(VALUES), *model, *rule) == run_stream(as_text(VALUES), MEMBERS[0], own, *rule)


def test_downsampling_and_scaling(run_stream):
    overrides = ("model=zscore", "model.window=10", "alarm=3", "downsample=2", "downsample_by=mean", "scaler=minmax")
    answers = pd.DataFrame(run_stream(as_text(VALUES), *overrides))
    blocks = pd.Series(VALUES.reshape(-1, 2).mean(1))
    scaled = ((blocks - blocks.cummin()) / (blocks.cummax() - blocks.cummin())).fillna(0)
    np.testing.assert_allclose(answers.score[1::2], ZScore(window=10).replay(scaled))
    assert answers.held[::2].all()
    assert answers.score[2::2].tolist() == answers.score[1:-1:2].tolist()


@pytest.mark.parametrize("values", [[0.1] * 99, [0, 1] * 49, ["nan"] * 99, [1, 2], []], ids=range(5))
@pytest.mark.parametrize("overrides", [SMALL, EVERY_PART], ids=["one", "every_part"])
def test_dull_streams_give_numbers_and_no_alarm(overrides, values, run_stream):
    answers = run_stream(as_text(values), *overrides, "calibrator.inner=3")
    assert len(answers) == len(values)
    assert all(answer["score"] >= 0 and not answer["alarm"] for answer in answers)


def test_malformed_and_missing_rows_are_answered_and_teach_nothing(run_stream):
    answers = run_stream(as_text([*VALUES[:50], "oops", "nan", *VALUES[50:]]), *SMALL)
    error = "line 51: 'oops' in column 0 is not a finite number."
    assert answers.pop(50) == {"row": 51, "score": None, "alarm": False, "warm_up": False, "error": error}
    assert answers.pop(50)["score"] == 0
    clean = run_stream(as_text(VALUES), *SMALL)
    assert [answer | {"row": 0} for answer in answers] == [answer | {"row": 0} for answer in clean]


def test_a_huge_value_is_an_alarm_and_not_a_gap(run_stream):
    assert run_stream(as_text([*VALUES[:50], 1e300]), *SMALL)[-1]["alarm"]


def test_restarts_continue_exactly(run_stream, tmp_path):
    parts = [run_stream(as_text(part), *EVERY_PART, f"state={tmp_path}/s") for part in np.split(VALUES, [7, 151])]
    assert [answer for part in parts for answer in part] == run_stream(as_text(VALUES), *EVERY_PART)


def test_the_state_is_saved_on_the_way(tmp_path):
    overrides, saved = [*SMALL, f"state={tmp_path}/s", "save_every=0"], []

    def chunks():
        for _ in range(3):
            yield b"1\n"
            saved.append(state_file.StateFile.read(tmp_path / "s").reader["row"])

    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        serve(compose("stream", overrides), overrides, chunks(), lambda line: None)
    assert saved == [1, 2, 3]


def test_a_state_of_format_1_still_opens(run_stream, tmp_path):
    """Never write the file again. It was saved after the header and 101 rows of this input."""
    lines = ["id;value\n", *(f"{step};{value}\n".replace(".", ",") for step, value in enumerate(VALUES))]
    state = shutil.copy(HERE / "state_format_1.npz", tmp_path)
    continued = pd.DataFrame(run_stream("".join(lines[102:]), *EVERY_PART, f"state={state}"))
    pd.testing.assert_frame_equal(continued, pd.DataFrame(run_stream("".join(lines), *EVERY_PART)[101:]))
    assert continued.alarm.any()


def test_an_unfit_state_is_refused_and_kept(run_stream, tmp_path, monkeypatch):
    path = tmp_path / "state.npz"

    def refuse(message, *overrides):
        before = path.read_bytes()
        with pytest.raises(RunError, match=message):
            run_stream("1\n", *overrides, f"state={path}")
        assert path.read_bytes() == before

    run_stream(as_text(VALUES), *SMALL, f"state={path}")
    refuse("window=10", *SMALL, "model.window=11")
    refuse(r"detectors is \['ZScore'\], not \['MAD'\]", "model=mad")
    refuse("calibrator.outer is 5.0, not 6", *SMALL, "calibrator.outer=6")
    refuse("scaler is None", *SMALL, "scaler=minmax")
    with FileLock(tmp_path / ".state.npz.lock"):
        refuse("another stream is using", *SMALL)
    whole = path.read_bytes()
    for content in (b"", whole[:-50], whole.replace(VALUES[-1].tobytes(), bytes(8))):
        path.write_bytes(content)
        refuse("damaged", *SMALL)
    with monkeypatch.context() as patch:
        patch.setattr(state_file, "FORMAT", 99)
        Stream(ZScore()).save(path)
    refuse("has format 99", *SMALL)


def test_a_refused_state_leaves_the_stream_as_it_was(tmp_path):
    other, own = (Stream([ZScore(window=5), MAD(window=window)]) for window in (5, 6))
    other.save(tmp_path / "state.npz")
    for value in VALUES:
        own.update(value)
    with pytest.raises(RunError, match="window=5"):
        own.restore(tmp_path / "state.npz")
    assert not own.update(1).warm_up


MISUSES = {
    "give one of model=NAME": [],
    "usad is not an online detector": ["model=usad"],
    "'nope' names no detector": ["members=[mad,nope]"],
    "calibrator.q must be a number": ["model=mad", "calibrator=quantile", "calibrator.q=95"],
    "alarm and calibrator would each decide": ["model=mad", "alarm=3", "calibrator.outer=4"],
    "needs several detectors": ["model=mad", "ensemble=vote"],
    "scaler is part of the trained model": ["ckpt=any", "scaler=minmax"],
    "smoothing is a setting of train.py": ["model=mad", "+smoothing=20"],
    "recipe is a setting of train.py": ["ckpt=any", "+recipe=reference"],
    "model.schedule.laptop.smoothing is a setting of train.py": ["model=mad", "+model.schedule.laptop.smoothing=3"],
    "model.features is the number of channels": ["members=[zscore,{name:mad,features:2}]"],
    "A checkpoint keeps the settings": ["ckpt=any", "+model.window=5"],
    "choose the threshold with threshold=NAME": ["ckpt=any", "+threshold.q=0.5"],
    "choose the calibrator": ["model=mad", "~calibrator"],
    "downsample_by has no effect": ["model=mad", "downsample_by=mean"],
    "scaler_window has no effect": ["model=mad", "scaler=unit_norm", "scaler_window=5"],
    "save_every has no effect without state=FILE": ["model=mad", "save_every=5"],
    "no row of the input could be scored": ["model=zscore"],
}


@pytest.mark.parametrize("message", MISUSES)
def test_misuse_is_named(message, run_stream):
    with pytest.raises(RunError, match=message):
        run_stream("only\nwords\n", *MISUSES[message])


def test_any_other_added_key_is_warned_of_and_the_stream_goes_on(run_stream, caplog):
    assert len(run_stream("[1]\n", "model=zscore", "+tag=night", "+w=5", "model.window=${w}", "input.header=true")) == 1
    assert "Nothing reads the key tag" in caplog.text and "key w" not in caplog.text
    assert "input.header have no effect" in caplog.text


@pytest.mark.parametrize("end", ["signal", "closed_pipe"])
@pytest.mark.slow
def test_the_process_answers_at_once_and_ends_cleanly(end, tmp_path):
    command = [sys.executable, "-m", "tsadlab.stream", *SMALL, "state=state.npz"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=tmp_path, bufsize=0, **pipes) as process:
        for row in (1, 2):
            process.stdin.write(b"1.5,2\n")
            assert json.loads(process.stdout.readline())["row"] == row
        if end == "signal":
            process.send_signal(signal.SIGTERM)
        else:
            process.stdout.close()
            process.stdin.write(b"1.5,2\n")
        assert process.wait(timeout=60) == 0
        assert process.stderr.read().decode().splitlines() == [
            "Channels: column 0, column 1.",
            "zscore is a univariate method, so it scores each of the 2 channels alone.",
        ]
    assert state_file.StateFile.read(tmp_path / "state.npz").reader["row"] == (2 if end == "signal" else 3)
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["state.npz"]
