"""A checkpoint's streamed scores and alarms are those of its run."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from commands import run_train, stored_scores

from tsadlab.data import load
from tsadlab.models import SeriesDetector
from tsadlab.pipeline.errors import RunError
from tsadlab.stream import Stream

ROWS, JUMP = 120, 84
OLD_RUN = Path(__file__).parents[1] / "pipeline" / "format_1"
WINDOW = "model.window=8"
RUNS = {
    "stride_1": ["model=usad", "data.drop=[b]", "data.clip=1.5"],
    "held_stride": ["model=input_norm", WINDOW, "score_stride=5"],
    "delayed_steps": ["model=anomaly_transformer", WINDOW, "model.width=8", "model.layers=1", "score_stride=5"],
    "causal_steps": ["model=thoc", WINDOW, "model.hidden=4", "score_stride=5", "threshold=maximum"],
    "causal_blocks": ["model=thoc", WINDOW, "model.hidden=4", "recipe=reference", "recipe.alignment=blocks"],
    "downsampled": ["model=input_norm", WINDOW, "score_stride=2", "data.downsample=3", "data.empty=zero"],
    "random": ["model=random"],
    "classical": ["model=pca", "data.period=10"],
    "long_history": ["model=poly", "model.window=5", "data.time_column=none", "data.ignore=[time]"],
    "online": ["model=zscore", "model.window=20", "data.downsample=2", "data.downsample_by=mean"],
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """With gaps from the first row on, an empty channel, a spike, a jump in time, and columns in another order."""
    folder, generator = tmp_path_factory.mktemp("files"), np.random.default_rng(0)
    for name, rows in (("train", 300), ("test", ROWS)):
        values = np.sin(np.arange(rows)[:, None] * [0.6, 0.3, 0.2]) + generator.normal(0, 0.2, (rows, 3))
        values[generator.random(values.shape) < 0.1] = values[0, 0] = np.nan
        table = pd.DataFrame(values, columns=["a", "b", "c"]).assign(empty=np.nan)
        minutes = np.arange(rows)
        if name == "test":
            table.loc[40:45, "a"], minutes[JUMP:] = 9, minutes[JUMP:] + 1000
            table = table.assign(empty=1.0, host="web").iloc[:, ::-1]
        table.assign(time=pd.to_datetime(minutes, unit="m")).to_csv(folder / f"{name}.csv", index=False)
    return folder


def train_on(files, folder, *overrides):
    data = ["data=custom", f"data.train={files / 'train.csv'}", f"data.test={files / 'test.csv'}"]
    run_train(folder, *data, "trainer.max_epochs=1", "~baselines", *overrides)
    return f"ckpt={folder}"


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.slow
def test_a_stream_with_a_restart_gives_the_runs_scores_and_alarms(name, files, tmp_path, run_stream):
    overrides = [train_on(files, tmp_path / "run", *RUNS[name]), f"state={tmp_path / 'state.npz'}"]
    overrides += ["input.time_column=none"] if name == "long_history" else []
    lines = (files / "test.csv").read_text().splitlines(keepends=True)
    answers = run_stream("".join(lines[:44]), *overrides) + run_stream("".join(lines[44:]), *overrides)
    assert [answer["row"] for answer in answers] == list(range(1, ROWS + 1))
    streamed = pd.DataFrame([answer for answer in answers if "held" not in answer])
    offline = pd.read_parquet(tmp_path / "run" / "scores.parquet")
    assert offline.score.nunique() > 10
    np.testing.assert_allclose(streamed.score, offline.score, rtol=1e-4, atol=1e-6)
    assert streamed.alarm.tolist() == offline.alarm.tolist()


class WholeRecording(SeriesDetector):
    def __init__(self, features):
        super().__init__(features, window=1)

    def score_series(self, recording):
        return recording.sum(1).cumsum(0)


REFUSED = {
    "use up to 7 later steps": ["model=input_norm", WINDOW, "recipe=reference", "recipe.alignment=blocks"],
    "that data's own statistics": ["model=input_norm", "recipe=reference", "recipe.scale_on=each_split"],
    "fitted on the data that it scores": ["model=pca", "recipe=reference"],
    "a whole recording at once": ["model=random", f"model._target_={__name__}.WholeRecording"],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_streamed_is_refused(message, files, tmp_path, run_stream):
    checkpoint = train_on(files, tmp_path / "run", *REFUSED[message])
    with pytest.raises(RunError, match=message):
        run_stream("", checkpoint)


def test_an_old_checkpoint_streams_from_python():
    stream = Stream.from_checkpoint(OLD_RUN)
    stored = torch.load(OLD_RUN / "checkpoints" / "synthetic.ckpt", weights_only=True)["config"]
    data = {key: stored["data"][key] for key in ("seed", "features", "train_rows", "test_rows")}
    verdicts = [stream.update(point) for point in load("synthetic", **data).entities[0].test[:50]]
    np.testing.assert_allclose([verdict.score for verdict in verdicts], stored_scores(OLD_RUN)[:50], rtol=1e-4)
    assert sum(verdict.warm_up for verdict in verdicts) == stored["model"]["window"] - 1

    overflow = stream.update(np.full(stream.features, 1e60))
    assert overflow.alarm
    assert np.isfinite(overflow.score)


def test_other_alarms_for_a_checkpoint(files, tmp_path, run_stream):
    checkpoint, text = train_on(files, tmp_path / "run", "model=input_norm", WINDOW), (files / "test.csv").read_text()
    validation = pd.read_parquet(tmp_path / "run" / "validation_scores.parquet").score
    for choice, limit in ((["alarm=3"], 3), (["threshold=quantile", "threshold.q=0"], validation.min())):
        answers = pd.DataFrame(run_stream(text, checkpoint, *choice))
        assert answers.alarm.tolist() == (answers.score > limit).tolist()
        assert answers.alarm.any()
    answers = pd.DataFrame(run_stream(text, checkpoint, "calibrator.warm_up=20"))
    assert answers.warm_up[:JUMP].sum() == 7 + 20
    assert answers.alarm[40]


def test_a_checkpoint_cannot_name_code_to_run_or_take_anothers_state(tmp_path):
    original = shutil.copy(OLD_RUN / "checkpoints" / "synthetic.ckpt", tmp_path)
    content = torch.load(original, weights_only=True)
    content["config"]["threshold"] = {"_target_": "builtins.print"}
    content["scaler"]["offset"] += 1
    torch.save(content, tmp_path / "other.ckpt")
    with pytest.raises(RunError, match="not one of tsadlab's"):
        Stream.from_checkpoint(tmp_path / "other.ckpt")
    Stream.from_checkpoint(original).save(tmp_path / "state.npz")
    with pytest.raises(RunError, match="other settings: its checkpoint is"):
        Stream.from_checkpoint(tmp_path / "other.ckpt", threshold=1).restore(tmp_path / "state.npz")
