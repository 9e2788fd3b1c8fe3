"""Test rows that were trained on are a leak wherever they lie, and a signal that repeats itself is none."""

import numpy as np
import pandas as pd
import pytest
from commands import run_evaluate

from tsadlab.data import load as load_data
from tsadlab.pipeline import fit, load, run
from tsadlab.pipeline.detection.checks.overlap import TrainingStretches, row_hashes
from tsadlab.pipeline.records import SCORED_TRAINING_ROWS

QUICK = ("~baselines", "protocols=auc", "verdict.draws=0", "chance.shifts=0", "report=false")
ROWS = np.random.default_rng(0).normal(size=(9000, 3))


def copies(train, test):
    train, test = (np.asarray(each, float).reshape(len(each), -1) for each in (train, test))
    return TrainingStretches.of(row_hashes(train)).copies_in(row_hashes(test))


def labelled(rows):
    return pd.DataFrame(rows, columns=["a", "b", "c"]).assign(label=(np.arange(len(rows)) % 50 == 7).astype(int))


@pytest.mark.parametrize("source", [0, 4090, 4992])
@pytest.mark.parametrize("place", [0, 333, 4000])
def test_eight_copied_rows_are_found_wherever_they_lie(source, place):
    test = np.insert(ROWS[5000:], place, ROWS[source : source + 8].astype(np.float32), axis=0)
    assert copies(ROWS[:5000], test).tolist() == list(range(place, place + 8))


@pytest.mark.parametrize("values", [2, 10, 300])
def test_a_signal_with_few_values_has_no_copies_until_one_is_made(values):
    for seed in range(5):
        train, test = np.random.default_rng(seed).integers(values, size=(2, 5000))
        assert not len(copies(train, test))
        found = copies(train, np.insert(test, 1000, train[2000:2900]))
        assert len(found) > 800 and found[0] >= 980 and found[-1] < 1920


def test_rests_cycles_and_interpolated_gaps_are_no_copies():
    ramp, cycle = np.linspace(3.1, 4.7, 40).astype(np.float32), np.tile(ROWS[:70, 0], 5)
    train, test = (np.concatenate([part, np.zeros(200), ramp, cycle]) for part in (ROWS[100:600, 1], ROWS[600:900, 1]))
    assert not len(copies(train, test))


@pytest.mark.parametrize("rows", [0, 1, 7])
def test_too_few_rows_have_no_copies(rows):
    stretches = TrainingStretches.of(row_hashes(ROWS[:rows])).thinned(10)
    assert not len(stretches.copies_in(row_hashes(ROWS[:100])))
    assert not len(TrainingStretches.of(row_hashes(ROWS)).copies_in(row_hashes(ROWS[:rows])))


@pytest.mark.parametrize(("start", "overrides"), [(403, ()), (403, ("data.downsample=5",)), (800, ())])
def test_a_run_names_the_leak_and_the_rows(tmp_path, caplog, start, overrides):
    labelled(ROWS[:800]).drop(columns="label").to_csv(tmp_path / "train.csv", index=False)
    labelled(ROWS[start:1200]).to_csv(tmp_path / "test.csv", index=False)
    files = ("data=custom", f"data.train={tmp_path}/train.csv", f"data.test={tmp_path}/test.csv")
    result = run(*files, *QUICK, *overrides, model="pca_error")
    assert result.record["recipe"]["leaks"] == [SCORED_TRAINING_ROWS] * (start < 800)
    assert ("397 test rows, between rows 0 and 396" in caplog.text) == ("leaked" in result.verdict["sentence"])
    assert ("leaked" in result.verdict["sentence"]) == (start < 800)


@pytest.mark.parametrize("start", [4900, 5000])
def test_a_checkpoint_knows_its_training_rows_in_new_data(tmp_path, start):
    detector = fit("pca_error", labelled(ROWS[:5000]).drop(columns="label"), overrides=QUICK[:-1])
    detector.save(path := tmp_path / "saved.ckpt")
    (test := labelled(ROWS[start:5500])).to_csv(tmp_path / "new.csv", index=False)
    records = [each.evaluate(test.drop(columns="label"), test.label).record for each in (detector, load(path))]
    records.append(run_evaluate(tmp_path / "out", f"ckpt={path}", f"data.test={tmp_path}/new.csv", *QUICK[1:]))
    assert [record["recipe"]["leaks"] for record in records] == [[SCORED_TRAINING_ROWS] * (start < 5000)] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["msl", "smap"])
def test_the_recurring_commands_of_spacecraft_are_no_copies(real_data, name):
    entities = load_data(name, real_data("nasa")).entities
    for group in (entities, *([entity] for entity in entities)):
        assert not len(copies(*(np.concatenate([getattr(e, part) for e in group]) for part in ("train", "test"))))
