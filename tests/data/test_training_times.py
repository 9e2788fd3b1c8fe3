"""Training rows keep their times, from the file to the validation scores."""

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import load
from tsadlab.data.preparation.steps import Preparation
from tsadlab.pipeline import run
from tsadlab.pipeline.metrics.score_table import ScoreTable

TIMES = pd.date_range("2024-01-01", periods=200, freq="min")


@pytest.fixture
def path(tmp_path):
    table = pd.DataFrame({"time": TIMES, "flow": np.random.default_rng(0).normal(size=200)})
    table.to_csv(tmp_path / "rows.csv", index=False)
    return tmp_path / "rows.csv"


@pytest.mark.parametrize(("options", "share"), [({"split": 100}, None), ({}, 0.5)])
def test_they_follow_the_split_the_trim_and_the_blocks(path, options, share):
    preparation = Preparation(train_share=share, trim=10, downsample=4)
    (entity,) = preparation.apply("custom", load("custom", test=path, **options))[0].entities
    assert np.array_equal(entity.train_times, TIMES[[*range(13, 100, 4), 99]])
    assert len(entity.train_times) == len(entity.train)


def test_test_rows_alone_are_downsampled_without_training_times(path):
    trained = Preparation().apply("custom", load("custom", train=path, test=path))[1]
    (entity,) = Preparation(downsample=4).apply("custom", load("custom", test=path), trained)[0].entities
    assert entity.train_times is None and np.array_equal(entity.test_times, TIMES[3::4])


def test_a_benchmark_keeps_them_and_its_test_scores_stay_without_times(tmp_path):
    table = pd.DataFrame({"timestamp": TIMES, "value": np.arange(200) % 7, "label": np.arange(200) == 150})
    table.to_csv(tmp_path / "series.csv", index=False)
    prepared = Preparation(train_share=0.5).apply("series", load("gaia", tmp_path))[0]
    assert np.array_equal(prepared.entities[0].train_times, TIMES[:100])
    assert "time" not in ScoreTable.without_scores(prepared).test


@pytest.mark.slow
def test_validation_scores_have_them(path, tmp_path):
    run("model=input_norm", "data=custom", f"data.train={path}", "data.split=100", folder=tmp_path / "run")
    assert np.array_equal(pd.read_parquet(tmp_path / "run/validation_scores.parquet").time, TIMES[80:100])
