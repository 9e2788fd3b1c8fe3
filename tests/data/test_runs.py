"""The datasets through the train and evaluate commands."""

import numpy as np
import pandas as pd
import pytest
from commands import run_evaluate, run_train, stored_scores
from omegaconf import OmegaConf
from tiny_networks import tiny_overrides

from tsadlab.data import DataError
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings import CONF

JUDGING = ("protocols=pointwise", "chance.shifts=0")
QUICK = ("model=input_norm", "baseline_seeds=1", "~baselines.untrained_lstm_ae", *JUDGING)
MODELS = sorted(path.stem for path in (CONF / "model").glob("*.yaml"))


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A run on the user's files, with a dropped column, gaps, blocks of two rows and a spike in rows 40 to 45."""
    folder, rng = tmp_path_factory.mktemp("own"), np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 3)), columns=["flow", "noise", "level"])
    frame.insert(0, "time", pd.date_range("2024-01-01", periods=300, freq="min"))
    frame.loc[[7, 200, 230], "level"] = np.nan
    frame.loc[240:245, "flow"] += 50
    frame[:200].to_csv(folder / "normal.csv", index=False)
    frame[200:].assign(label=frame.flow > 25).to_csv(folder / "week.csv", index=False)
    files = (f"data.train={folder / 'normal.csv'}", f"data.test={folder / 'week.csv'}")
    settings = ("data.drop=[noise]", "data.trim=10", "data.downsample=2", "data.clip=8", "model.window=1")
    record = run_train(folder / "run", "data=custom", *files, *settings, *QUICK)
    return folder, record


def test_the_preparation_is_recorded(own):
    data = own[1]["data"]
    assert [data[key] for key in ("train_rows", "test_rows", "features", "anomalous_rows")] == [200, 100, 3, 6]
    assert list(data["prepared"].values()) == [95, 50, 2, 3, 1]
    assert data["preparation"].items() >= {"trim": 10, "downsample": 2, "clip": 8}.items()
    assert (data["feature_names"], data["dropped_channels"]) == ({"custom": ["flow", "level"]}, {"custom": ["noise"]})


def test_a_checkpoint_prepares_its_data_again(own, tmp_path):
    folder, record = own
    again = run_evaluate(tmp_path, f"ckpt={folder / 'run'}", *JUDGING)
    assert (again["metrics"], again["data"]) == (record["metrics"], record["data"])
    with pytest.raises(RunError, match="data.downsample is part of the trained model"):
        run_evaluate(tmp_path, f"ckpt={folder / 'run'}", "+data.downsample=1")


def test_new_data_needs_only_the_checkpoint(own, tmp_path, caplog):
    folder, record = own
    new = pd.read_csv(folder / "week.csv")[["label", "level", "flow", "time"]].assign(pressure=1.5)
    new.rename(columns=str.upper).to_parquet(tmp_path / "new.parquet")
    overrides = (f"ckpt={folder / 'run'}", "data=custom", f"data.test={tmp_path / 'new.parquet'}", *JUDGING)
    again = run_evaluate(tmp_path / "out", *overrides)
    assert np.array_equal(stored_scores(tmp_path / "out"), stored_scores(folder / "run"))
    assert (again["metrics"], list(again["baselines"])) == (record["metrics"], ["random", "position"])
    assert "not used as features: 'PRESSURE'" in caplog.text
    new.drop(columns="level").to_parquet(tmp_path / "new.parquet")
    with pytest.raises(DataError, match="lacks the feature columns 'level', and has the extra columns 'pressure'"):
        run_evaluate(tmp_path / "out", *overrides)


@pytest.mark.parametrize(("labels", "reason"), [({}, "has no labels"), ({"label": 0}, "mark no anomaly")])
def test_without_anomalies_to_find_there_are_scores_and_alarms(own, tmp_path, capsys, labels, reason):
    folder, _ = own
    pd.read_csv(folder / "week.csv").drop(columns="label").assign(**labels).to_csv(tmp_path / "new.csv")
    files = (f"data.train={folder / 'normal.csv'}", f"data.test={tmp_path / 'new.csv'}")
    record = run_train(tmp_path / "run", "data=custom", *files, "model.window=1", *QUICK)
    assert record["metrics"] == {}
    assert reason in capsys.readouterr().out
    scores, alarms = pd.read_parquet(tmp_path / "run/scores.parquet"), pd.read_csv(tmp_path / "run/alarms.csv")
    assert scores.alarm.tolist() == (scores.score > record["alarms"]["thresholds"]["custom"]).tolist()
    assert scores.label.isna().all() == (not labels)
    spike = alarms.loc[alarms.peak_score.idxmax()]
    assert (spike.start, spike.end, spike.start_time) == (40, 45, "2024-01-01 04:00:00")
    for source in ([f"run={tmp_path / 'run'}"], [f"ckpt={tmp_path / 'run'}", files[1]]):
        assert run_evaluate(tmp_path / "out", *source)["alarms"] == record["alarms"]


@pytest.mark.slow
def test_the_hash_and_the_baselines_follow_the_preparation(look_alikes, tmp_path):
    hashes, baselines = set(), set()
    settings = ["data.trim=0", "data.trim=150", "data.clip=0.5", "data.drop=[1_AIT_001_PV]"]
    for index, setting in enumerate(settings):
        record = run_train(tmp_path / str(index), "data=wadi", f"data.root={look_alikes}/wadi/a2_2019", setting, *QUICK)
        hashes.add(record["data"]["hash"])
        baselines.add(record["baselines"]["input_norm"]["pointwise/threshold"])
    assert len(hashes) == len(baselines) == len(settings)


def test_gdns_form_is_not_scaled_again(look_alikes, tmp_path):
    run_train(tmp_path, "data=swat", f"data.root={look_alikes}/swat/gdn", "data.trim=21600", "model.window=1", *QUICK)
    values = pd.read_csv(look_alikes / "swat/gdn/test.csv", index_col=0).drop(columns="attack")
    assert stored_scores(tmp_path) == pytest.approx(np.linalg.norm(values, axis=1), rel=1e-5)


def family(model):
    return OmegaConf.load(CONF / "model" / f"{model}.yaml")._target_.split(".")[2]


def on_plant(model, form):
    is_slow = model not in ("usad", "pca_error")
    return pytest.param(model, form, marks=[pytest.mark.slow] if is_slow else [])


# The classical and online detectors have no setting that depends on the dataset, so one plant is enough for them.
@pytest.mark.parametrize(
    ("model", "form"),
    [on_plant(model, "swat/xlsx_v1") for model in MODELS]
    + [on_plant(model, "wadi/a2_2019") for model in MODELS if family(model) not in ("classical", "online")],
)
def test_every_model_gives_finite_scores_on_the_plants(look_alikes, tmp_path, model, form):
    data = (f"data={form.partition('/')[0]}", f"data.root={look_alikes / form}")
    brief = ("trainer.max_epochs=1", "epoch_windows=4", "data.train_stride=20", "data.downsample=10", "~baselines")
    if family(model) == "online":
        brief += ("data.downsample=1", "model.window=60")  # To get past the warm-up.
    if model == "kmeans":
        brief += ("model.window=4",)
    run_train(tmp_path, f"model={model}", *tiny_overrides(model), *data, *brief, *JUDGING)
    scores = stored_scores(tmp_path)
    assert np.isfinite(scores).all()
    assert np.ptp(scores) > 0


@pytest.mark.parametrize("name", ["hai", "aiops_kpi", "gaia", "micro"])
@pytest.mark.slow
def test_a_look_alike_runs(look_alikes, tmp_path, name):
    record = run_train(tmp_path, f"data={name}", f"data.root={look_alikes / name}", *QUICK)
    assert len(stored_scores(tmp_path)) == record["data"]["prepared"]["test_rows"]
    assert record["data"]["prepared"]["anomalous_rows"] == record["data"]["anomalous_rows"]


@pytest.mark.parametrize(("name", "entity", "rows"), [("ucr", 136, 5900), ("nab", "nyc_taxi", 8772), ("tsb", 1, 3024)])
def test_a_real_series_runs_and_scores_again(real_data, tmp_path, name, entity, rows):
    record = run_train(
        tmp_path / "run", f"data={name}", f"data.root={real_data(name)}", f"data.entities=[{entity}]", *QUICK
    )
    assert len(stored_scores(tmp_path / "run")) == rows
    assert run_evaluate(tmp_path / "out", f"ckpt={tmp_path / 'run'}", *JUDGING)["metrics"] == record["metrics"]
