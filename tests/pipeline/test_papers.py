"""The papers' smaller tables and figures, each against something independent."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import SMALL
from scipy.stats import kendalltau, pearsonr
from sklearn.metrics import roc_auc_score

from tsadlab.models.online import ZScore
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.experiments.papers import etapr, streamad_efficiency, toy_cases, vus
from tsadlab.pipeline.experiments.published_cells import CAUSE_SHOWN, PublishedCell, agreement
from tsadlab.pipeline.experiments.report import STUDIES
from tsadlab.pipeline.experiments.results import MetricTable, RowLabel, published
from tsadlab.pipeline.reports.charts import draw

QUICK = ("logger=none", "report=false", "verdict.draws=0", "chance.shifts=0", "~baselines", *SMALL[:2])
STEPS = np.arange(4000)
LABELS = (STEPS % 400 >= 200) & (STEPS % 400 < 230)
SCORES = 1.5 * LABELS + np.random.default_rng(1).normal(size=4000)


def test_the_toy_cases_give_every_value_of_tables_1_and_4():
    toy_cases.simulate(results := MetricTable())
    theirs = published("Gim and Min 2023, Table 1", "Gim and Min 2023, Table 4")
    ours = {key: results.mean(RowLabel(*key[:2]), key[2]) for key in theirs}
    assert len(theirs) == 41 and ours == pytest.approx(theirs, abs=0.006)


def test_figure_5_has_each_seed_beside_the_published_mean():
    results, study = MetricTable(), STUDIES["gim_min"]
    for seed, value in enumerate((0.3, 0.4)):
        results.add(RowLabel("smap", "random"), seed, dict.fromkeys(study.metrics, value))
    first, second, mean, *_ = study.charts(results)[1].panels["smap"]
    assert [line.points["PA"] for line in (first, second, mean)] == [0.3, 0.4, 0.618]


def test_figure_7_counts_each_series_once_and_the_papers_tables_give_its_correlations():
    results, study = MetricTable(), STUDIES["gim_min_appendix_f"]
    values = np.random.default_rng(0).random((5, len(study.metrics)))
    for dataset, row in zip(("nab", "ucr/ECG2", "ucr/weallwalk", "tsb", "ucr"), values, strict=True):
        results.add(RowLabel(dataset, "pca"), 0, dict(zip(study.metrics, row, strict=True)))
    printed, from_tables, ours = study.tables(results)[1].rows
    assert list(map(float, from_tables[1:])) == pytest.approx(list(map(float, printed[1:])), abs=0.011)
    assert ours[1:3] == ["4", f"{pearsonr(values[:4, 0], values[:4, 3])[0]:.2f}"]


def test_figure_4_correlates_the_papers_methods_and_draws_every_run():
    results, study, values = MetricTable(), STUDIES["kim_table2"], np.random.default_rng(0).random((5, 2))
    for model, pair in zip(("usad", "gdn", "dagmm", "random", "thoc"), values, strict=True):
        results.add(RowLabel("custom", model), 0, dict(zip(study.metrics, pair, strict=True)))
    rows = {tuple(row[:2]): row[2:] for row in study.tables(results)[1].rows}
    assert rows["custom", "ours"] == ["4", *(f"{test(*values[:4].T)[0]:.2f}" for test in (pearsonr, kendalltau))]
    assert rows["swat", "their Table 2"][:2] == rows["swat", "printed"][:2] == ["8", "-0.59"]
    assert {line.points[0] for line in study.charts(results)[0].panels["custom"]} == set(map(tuple, values))


@pytest.fixture
def predictions(tmp_path):
    for files in etapr.DATASETS.values():
        (tmp_path / f"{files.labels}.csv").write_bytes(b"1\r\n-1\r\n-1\r\n1\r\n-1\r\n-1\r\n")
        for name in files.alarms.values():
            (tmp_path / f"{name}.csv").write_text("-1\n-1\n1\n")
    (tmp_path / "hai").mkdir()
    (tmp_path / "hai/ocsvm.csv").write_text("1\n")
    return tmp_path


def test_etaprs_script_counts_what_a_file_lacks_as_normal(predictions, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(predictions), "--sweep", str(predictions / "out")])
    runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/etapr_tables.py"), run_name="__main__")
    assert "0.500 (0.810)  0.250 (0.780)" in capsys.readouterr().out
    results = MetricTable.read([predictions / "out/etapr/results.csv"])
    assert results.mean(RowLabel("etapr_swat", "ocsvm"), "pa/recall") == 0.5


@pytest.mark.parametrize(("content", "message"), [(None, "cannot read .*ocsvm.csv"), ("0\n1\n", "a -1"), ("", "a -1")])
def test_etapr_refuses_a_missing_or_other_file(predictions, content, message):
    (path := predictions / "ocsvm.csv").unlink()
    if content is not None:
        path.write_text(content)
    with pytest.raises(RunError, match=message):
        etapr.measure(predictions)
    with pytest.raises(RunError, match="holds no hyp1_anomalies.csv"):
        etapr.measure(predictions / "hai")


def test_another_cardinality_is_a_cause_where_it_gives_the_published_value():
    results = MetricTable()
    results.add(RowLabel("etapr_swat", "ocsvm"), 0, {"range/f1": 0.5, "range_reciprocal/f1": 0.4})
    found = agreement(results, PublishedCell("A paper", "etapr_swat", "ocsvm", "range/f1", 0.4))
    assert found[1:] == (CAUSE_SHOWN, "cardinality=reciprocal gives 0.400")


@pytest.mark.parametrize("lag", [-0.25, 0, 0.25])
def test_a_lag_moves_the_labels_within_each_recording(lag):
    # The join cuts a segment in two.
    moved = [np.isin(part, part[LABELS[part]] + int(40 * lag)) for part in np.split(STEPS, [215])]
    found = vus.changed(SCORES, LABELS, [215], 40, lag=lag)
    assert found["auc/roc"] == pytest.approx(roc_auc_score(np.concatenate(moved), SCORES))


def test_noise_is_a_share_of_the_scores_range_and_the_buffer_is_in_periods():
    plain, noisy = (vus.changed(SCORES, LABELS, [], 40, noise=noise, buffer=0.5) for noise in (0, 0.2))
    assert noisy["auc/roc"] < plain["auc/roc"] - 0.05
    assert vus.changed(1000 * SCORES + 7, LABELS, [], 40, noise=0.2, buffer=0.5) == pytest.approx(noisy)
    assert (plain["range_auc/window"], plain["vus/window"]) == (20, 40)


@pytest.mark.parametrize("kind", ["roc", "pr"])
def test_vus_is_the_mean_height_of_the_surface(kind):
    found = vus.surfaces(SCORES, LABELS, [], 40)
    heights = np.array([[found[f"surface/{kind}/{buffer:g}/{x:g}"] for x in vus.GRID] for buffer in vus.BUFFERS])
    areas = (heights[:, 1:] + heights[:, :-1]) / 2 @ np.diff(vus.GRID) / np.ptp(vus.GRID)
    assert areas.mean() == pytest.approx(vus.changed(SCORES, LABELS, [], 40)[f"vus/{kind}"], abs=0.015)
    assert areas[-1] == pytest.approx(vus.changed(SCORES, LABELS, [], 40, buffer=2)[f"range_auc/{kind}"], abs=0.015)


def test_the_manual_has_every_studys_pictures_and_no_other(tmp_path):
    docs = Path(__file__).parents[2] / "docs"
    script, results = runpy.run_path(str(docs / "generate_results.py")), MetricTable.read([docs / "results.csv"])
    charts = [chart for name, study in STUDIES.items() for chart in study.charts(script["results_of"](name, results))]
    assert {chart.name for chart in charts} == {path.stem for path in docs.glob("pictures/*.svg")}
    surface = next(chart for chart in charts if chart.name == "vus_surface_tsb")
    assert "Buffer, in periods" in draw(surface, tmp_path).read_text()


class Hoarder(ZScore):
    """Keeps every point."""

    def replay(self, values):
        self.kept = [*getattr(self, "kept", []), np.array(values)]
        return super().replay(values)


@pytest.mark.slow
def test_memory_that_grows_is_seen():
    rows = np.random.default_rng(0).normal(size=(10_100, 1))
    ZScore(1).replay(rows)  # Compiles it.
    steady, growing = (np.diff(streamad_efficiency.kilobytes_held(kind(1), rows))[0] for kind in (ZScore, Hoarder))
    assert abs(steady) < 2 and growing == pytest.approx(80, abs=2)


@pytest.mark.slow
def test_the_rate_is_of_the_timed_points_alone(monkeypatch):
    calls, update = [], ZScore.update
    monkeypatch.setattr(ZScore, "update", lambda self, x: calls.append(self.warming_up) or update(self, x))
    monkeypatch.setattr(streamad_efficiency.time, "process_time", lambda: len(calls) / 500)
    assert streamad_efficiency.points_per_second(ZScore(1), np.ones((30, 1))) == pytest.approx(500) and not any(calls)


@pytest.mark.slow
def test_streamad_times_its_online_detectors_and_keeps_the_rest_without_checkpoints(typed, tmp_path):
    grid = ["data=synthetic", "data.features=1", "model=zscore", *QUICK]
    status, printed = typed("train", "-m", "experiment=streamad", *grid)
    sweep = tmp_path / "multirun/experiments"
    assert status == 0 and "zscore" in printed.partition("Points a second")[2]
    assert "zscore" in next(sweep.glob("streamad/streamad_synthetic_*.svg")).read_text()
    shutil.rmtree(next(sweep.glob("*/checkpoints")))
    status, printed = typed("train", "-m", "experiment=streamad", *grid)
    assert status == 0 and "is not timed" in printed and "Best point F1" in printed and "Points a second" not in printed
