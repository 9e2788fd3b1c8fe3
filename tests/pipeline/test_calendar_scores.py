"""Every command hands the rows' times and the data's period to the verdict."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import run_evaluate, run_train

QUICK = ("protocols=vus", "protocols.vus.window=4", "verdict.draws=99", "verdict.shifts=39", "chance.shifts=0")


def office_hours():
    """Twelve recordings of two days, whose reading rises from 10:00 to 12:00. Half of that time is anomalous."""
    random = np.random.default_rng(0)
    starts = pd.date_range("2024-01-01", periods=12, freq="10D") + pd.to_timedelta(random.integers(24, size=12), "h")
    times = pd.DatetimeIndex(np.concatenate([pd.date_range(start, periods=144, freq="20min") for start in starts]))
    labels = times.hour - 10 == random.integers(2, size=400)[times.day_of_year]
    return pd.DataFrame({"time": times, "load": 5.0 * times.hour.isin([10, 11]), "label": 1 * labels})


def is_blind(record):
    return record["verdict"]["finding"] == "no_evidence" and not record["verdict"]["against"]["moved_by_days"]["beaten"]


def test_scores_from_a_file(tmp_path):
    office_hours().rename(columns={"load": "score"}).to_csv(path := tmp_path / "scores.csv", index=False)
    record = run_evaluate(tmp_path / "out", f"scores={path}", *QUICK)
    # The buffer falls back to 100 steps, which is no period of the data.
    assert is_blind(record) and record["verdict"]["periods"] == [None]
    assert run_evaluate(tmp_path / "told", f"scores={path}", "+data.period=100", *QUICK)["verdict"]["periods"] == [100]


@pytest.mark.slow
def test_a_run_its_checkpoint_and_its_leaderboard(tmp_path):
    (table := office_hours()).to_csv(tmp_path / "test.csv", index=False)
    train = table.assign(time=table.time - pd.Timedelta(weeks=52), load=table.load + 0.01 * np.sin(table.index))
    train.drop(columns="label").to_csv(tmp_path / "train.csv", index=False)
    files = ("data=custom", f"data.train={tmp_path / 'train.csv'}", f"data.test={tmp_path / 'test.csv'}")
    run = tmp_path / "sweep/run"
    record = run_train(run, "model=standard_norm", "model.window=1", "~baselines", *files, *QUICK)
    assert is_blind(record) and record["verdict"]["periods"] == [72]
    assert all(is_blind(run_evaluate(tmp_path / kind, f"{kind}={run}", *QUICK)) for kind in ("run", "ckpt"))

    # The leaderboard judges an older finding again. Without any period, only the times can unmask the scores.
    stored = json.loads((run / "metrics.json").read_text())
    del stored["verdict"]["has_times"]
    stored["verdict"]["finding"] = "beats_chance"
    (run / "metrics.json").write_text(json.dumps(stored))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tsadlab.evaluation.verdict.blind.periods_to_try", lambda *_: (None, None))
        rows = run_evaluate(tmp_path / "board", f"run={run.parent}", *QUICK)["leaderboard"]
    assert [row["finding"] for row in rows if row["is_lead"]] == ["no_evidence"]
