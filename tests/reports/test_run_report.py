"""The report of a run."""

import html

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train

from tsadlab.evaluation import PAK, PAdf, evaluate
from tsadlab.pipeline.metrics.score_table import ScoreTable
from tsadlab.pipeline.reports.run import report as run_report
from tsadlab.pipeline.reports.run.events import Events
from tsadlab.pipeline.reports.run.timeline import timeline
from tsadlab.pipeline.runs.thinning import thinned


@pytest.fixture(scope="module")
def run(tmp_path_factory, read_page):
    folder = tmp_path_factory.mktemp("run")
    record = run_train(folder, *SMALL, "trainer.max_epochs=2", "report=true")
    return folder, record, read_page(folder / "report.html")


def traces(figure, name):
    return [trace for trace in figure["data"] if name in trace["name"]]


def test_the_tables_hold_the_runs_figures(run):
    folder, record, page = run
    rows = [row[1:3] for row in page.rows if row[:1] == ["PAdf(0.9) F1"]]
    results = (record["metrics"], record["baselines"]["random"])
    assert rows == [[f"{each[key]:.3f}" for each in results] for key in ("padf_0.9/f1", "padf_0.9/f1_at_val")]
    segments, shown = (
        pd.read_parquet(folder / "segments.parquet"),
        [row for row in page.rows if len(row) == 8 and row[0] in ("entity", "synthetic")][-13:],
    )
    assert [row[3] for row in shown[1:]] == segments.delay.astype("string").fillna("missed").tolist()
    assert ["hash", record["data"]["hash"]] in page.rows
    assert "Look-ahead: none found" in page.text


def test_the_figures_hold_the_runs_scores_thresholds_and_losses(run):
    folder, record, page = run
    stored, (curves, view) = pd.read_parquet(folder / "scores.parquet"), page.figures
    assert traces(view["timeline"], "score")[0]["y"] == stored.score.tolist()
    drawn = [trace["y"][0] for trace in traces(view["timeline"], "threshold")]
    assert drawn == [record["metrics"][f"padf_0.9/threshold{suffix}"] for suffix in ("", "_at_val")]
    alarms = traces(view["timeline"], "first alarm")[0]["x"]
    assert alarms == pd.read_parquet(folder / "segments.parquet").first_alarm.dropna().tolist()
    for name, kind in {"pak": PAK, "padf": PAdf}.items():
        line = curves[name]["data"][0]
        assert line["y"] == [evaluate(stored.score, stored.label, [kind(x, name="p")])["p/f1"] for x in line["x"]]
    assert traces(curves["padf"], "random")[0]["y"][-1] == pytest.approx(record["baselines"]["random"]["pa/f1"])
    curve = view["precision_recall"]["data"][0]
    best = max(2 * p * r / (p + r) for p, r in zip(curve["y"], curve["x"], strict=True))
    assert best == pytest.approx(record["metrics"]["pointwise/f1"], abs=1e-3)
    assert traces(view["training"], "val/loss")[0]["y"] == [x["val/loss"] for x in record["history"]["synthetic"]]


def test_thinning_keeps_every_spike_and_dip():
    values, spikes = np.random.default_rng(0).random(100_003), np.arange(2, 100_003, 1000)
    values[spikes], values[spikes - 1] = 5, -5
    test = pd.DataFrame({"entity": "a", "step": range(len(values)), "score": values})
    (line,) = traces(timeline(ScoreTable(test, None, {"a": ["a"]}), Events(), {}, [], 500), "score")
    assert len(line["x"]) <= 500
    assert set(line["x"]) >= {*spikes, *(spikes - 1)}


def test_thinning_draws_no_ramp_that_is_not_in_the_data():
    random = np.random.default_rng(0)
    values = random.normal(0, 0.01, 50_000)
    for start, length in zip(random.integers(50_000, size=30), random.choice([1, 5, 80, 3000], 30), strict=True):
        values[start : start + length] += random.choice([-1, 1, 5])
    kept = thinned(values, 600)
    assert len(kept) <= 600 and np.abs(np.interp(np.arange(50_000), kept, values[kept]) - values).max() < 0.1


def test_the_verdict_comes_first_with_each_rival_and_its_interval(run, tmp_path, read_page):
    verdict = run_evaluate(tmp_path, f"run={run[0]}", "protocols=[auc,pa]", "verdict.draws=null", "report=true")[
        "verdict"
    ]
    page, clock = read_page(tmp_path / "report.html"), verdict["against"]["position"]
    assert page.text.index(verdict["sentence"]) < page.text.index("Behind the verdict")
    row = next(row for row in page.rows if row[:2] == ["position", "no"])
    assert row[4:] == [f"{clock['difference']:.3f}", f"{clock['low']:.3f} to {clock['high']:.3f}", "90%"]
    other = verdict["measures"]["pa/f1"]
    assert any(row[0] == "PA F1" and row[-1] == f"{other['low']:.3f} to {other['high']:.3f}" for row in page.rows)


def test_each_entity_has_its_figures_and_leaks_come_first(train_machines, read_page, tmp_path):
    leaky = ("recipe=reference", "recipe.scale_on=each_split")
    record = train_machines(
        tmp_path, "model=input_norm", "data.entities=[machine-1-1,machine-1-2]", *leaky, "report=true"
    )
    page = read_page(tmp_path / "report.html")
    assert page.tags.count("option") == len(page.figures) - 1 == 2
    assert page.figures[0]["pak"]["data"][0]["y"][0] == pytest.approx(record["metrics"]["pa/f1"])
    assert page.text.index("scaled by its own statistics") < page.text.index("Protocols")
    assert "none found" not in page.text


def test_without_labels_it_lists_alarms_and_names_stay_text(tmp_path, read_page, markup):
    values = pd.DataFrame(np.random.default_rng(0).random((300, 3)), columns=["a", "b", markup])
    values.loc[250, markup] = 50
    values.to_csv(tmp_path / "plant.csv", index=False)
    data = ("data=custom", f"data.train={tmp_path / 'plant.csv'}", "data.split=200")
    run_train(tmp_path / "run", *data, "model=pca_error", "report=true")
    page = read_page(tmp_path / "run" / "report.html")
    assert "No verdict: the test data has no labels" in page.text
    assert any(row[1:2] == ["50"] and markup in row[-1] for row in page.rows)
    assert "img" not in page.tags


def test_foreign_predictions(tmp_path, read_page):
    labels, path = np.arange(90) % 30 < 5, tmp_path / "<i>&.csv"
    pd.DataFrame({"score": np.roll(labels, 2), "label": labels}).astype(int).to_csv(path, index=False)
    run_evaluate(tmp_path / "out", f"scores='{path}'", "report=true", "chance.shifts=0")
    page = read_page(tmp_path / "out" / "report.html")
    assert "look-ahead: not checked" in page.text
    assert "chosen on test labels" not in page.text
    assert page.figures[0]["pak"]["data"][0]["name"] == html.escape(path.name)


def test_a_failure_to_draw_costs_no_result_and_leaves_no_stale_report(run, tmp_path, monkeypatch, caplog):
    (tmp_path / "report.html").write_text("of an earlier evaluation")
    monkeypatch.setattr(run_report, "timeline", lambda *_: 1 / 0)
    run_evaluate(tmp_path, f"run={run[0]}", "protocols=pa", "chance.shifts=0", "report=true")
    assert "without report.html: division by zero" in caplog.text
    assert [path.name for path in tmp_path.iterdir() if path.suffix in (".json", ".html")] == ["metrics.json"]


def test_a_series_longer_than_smap_stays_under_5_mb(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"score": rng.random(450_000), "label": (rng.random(450_000) < 0.02).astype(int)})
    table.to_parquet(tmp_path / "scores.parquet")
    run_evaluate(
        tmp_path / "out", f"scores={tmp_path / 'scores.parquet'}", "protocols=pa", "chance.shifts=0", "report=true"
    )
    assert (tmp_path / "out" / "report.html").stat().st_size < 5e6
