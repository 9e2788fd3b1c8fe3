import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, config
from matplotlib.figure import Figure
from omegaconf import OmegaConf
from scipy.stats import ttest_1samp

from tsadlab.pipeline.experiments.genuine import why_not_genuine
from tsadlab.pipeline.experiments.papers import random_theory, streamad
from tsadlab.pipeline.experiments.papers.detectors import CHANCE, DEPLOYED, METRICS
from tsadlab.pipeline.experiments.report import STUDIES, report
from tsadlab.pipeline.experiments.results import COLUMNS, COMMIT, ENDS, PUBLISHED_FILE, MetricTable, RowLabel
from tsadlab.pipeline.experiments.study import side_by_side
from tsadlab.pipeline.experiments.verdicts import strongest_baseline
from tsadlab.pipeline.metrics.score_table import ScoreTable
from tsadlab.pipeline.reports.verdict import FINDINGS
from tsadlab.pipeline.settings import CONF

QUIET = ("logger=none", "report=false", "chance.shifts=9", "baseline_seeds=2", "verdict.draws=0")
ONLY_RANDOM = [f"~baselines.{name}" for name in config("train").baselines if name != "random"]
TINY = ("data=synthetic", *QUIET, *ONLY_RANDOM, *SMALL[:3])


def results_of(tmp_path, experiment):
    return pd.read_csv(tmp_path / "multirun/experiments" / experiment / "results.csv")


def records(tmp_path):
    return [json.loads(path.read_text()) for path in sorted(tmp_path.glob("multirun/experiments/*/metrics.json"))]


def test_every_preset_has_a_study_and_names_only_models_and_data_that_exist():
    presets = {path.stem for path in (CONF / "experiment").glob("*.yaml")}
    assert set(STUDIES) == {*presets, "etapr", "gim_min_search"}
    for name, group in product(presets, ("model", "data")):
        preset = OmegaConf.load(CONF / "experiment" / f"{name}.yaml").hydra
        assert preset.callbacks.reproduction.study == name
        assert set(preset.sweeper.params[group].split(",")) <= {path.stem for path in (CONF / group).glob("*.yaml")}
    without_runs = {name for study in STUDIES.values() for name in study.without_runs}
    models = {x.model for x in pd.read_csv(PUBLISHED_FILE).itertuples() if x.dataset not in without_runs}
    assert models <= {"all", *(path.stem for path in (CONF / "model").glob("*.yaml"))}


def test_a_preset_changes_no_setting_of_its_runs():
    assert config("train", "experiment=kim_table2") == config("train")


@pytest.mark.slow
def test_rows_are_the_runs_own_figures_and_a_second_experiment_reuses_the_runs(typed, tmp_path):
    status, printed = typed("train", "-m", "experiment=detectors", "model=pca_error,sensor_range", *TINY)
    rows = results_of(tmp_path, "detectors")
    assert status == 0 and list(rows.columns) == [*COLUMNS, COMMIT]
    assert set(rows.dataset) == {"synthetic[features=3 test_rows=400 train_rows=400]"}
    means = rows.groupby(["model", "metric"]).value.mean()
    for record, metric in product(records(tmp_path), [*METRICS, *DEPLOYED, *CHANCE]):
        assert means[record["model"], metric] == pytest.approx(record["metrics"][metric], rel=1e-5)
    assert means["random", "pa/f1"] == pytest.approx(record["baselines"]["random"]["pa/f1"], rel=1e-5)
    assert "missing" not in printed
    assert "pca_error" in (tmp_path / "multirun/experiments/detectors/ranks.svg").read_text()

    status, printed = typed("train", "-m", "experiment=kim_figure6", "model=pca_error", *TINY)
    rows = results_of(tmp_path, "kim_figure6")
    assert (status, printed.count("Already finished"), len(records(tmp_path))) == (0, 1, 2)
    assert set(rows.model) == {"pca_error", "random"}
    own = rows[rows.model == "pca_error"].set_index("metric").value
    assert (own["pak_0/f1"], own["pak_100/f1"]) == (means["pca_error", "pa/f1"], means["pca_error", "pointwise/f1"])


@pytest.mark.slow
def test_runs_on_the_same_labels_get_one_buffer(typed, tmp_path, capsys):
    typed("train", "-m", "experiment=detectors", "model=position,sensor_range,standard_norm", *TINY)
    sweep = tmp_path / "multirun/experiments"
    path = min(sweep.glob("*/metrics.json"))
    record, before = json.loads(path.read_text()), results_of(tmp_path, "detectors")
    period, record["data"]["periods"] = record["data"]["periods"]["synthetic"], {"synthetic": 2}
    path.write_text(json.dumps(record))
    report("detectors", sweep, [json.loads(job.read_text())["overrides"] for job in sweep.glob("*/job.json")])
    assert f"buffer of {period} steps" in capsys.readouterr().out
    assert results_of(tmp_path, "detectors").equals(before)


@pytest.mark.slow
def test_the_table_of_verdicts_has_each_runs_own_finding_and_intervals(typed, tmp_path):
    kept = [each for each in TINY if "test_rows" not in each and each != "~baselines.standard_norm"]
    grid = ("model=pca_error,position", "data.test_rows=3000", "verdict.draws=39", "verdict.shifts=19")
    status, printed = typed("train", "-m", "experiment=detectors", *[x for x in kept if x != "verdict.draws=0"], *grid)
    table = printed.partition("Verdicts, under")[2].partition("\n\n")[0].splitlines()
    findings = {record["model"]: record["verdict"] for record in records(tmp_path)}
    assert status == 0 and findings["position"]["finding"] == "no_evidence" != findings["pca_error"]["finding"]
    for model, verdict in findings.items():
        (row,) = [line for line in table if f" {model} " in line]
        assert FINDINGS[verdict["finding"]] in row
        assert "{value:.3f} ({low:.3f} to {high:.3f})".format(**verdict) in row
        assert row.endswith(
            "{difference:+.3f} ({low:+.3f} to {high:+.3f})".format(**verdict["against"]["standard_norm"])
        )
    picture = next(tmp_path.glob("multirun/experiments/detectors/verdicts_synthetic_*.svg")).read_text()
    assert all(text in picture for text in (">pca_error<", ">position<", ">no evidence<", ">Less the best baseline<"))


def test_a_picture_of_verdicts_has_the_intervals_and_the_weakest_finding():
    results = MetricTable()
    for seed, (value, place) in enumerate([(0.31, 2), (0.29, 1)]):
        own = {"vus/pr": value, "verdict/low": value - 0.1, "verdict/high": value + 0.2, "verdict/finding": place}
        leads = {"blind": (0.1, 0.0, 0.3), "pca_error": (0.2, 0.1, 0.4), "standard_norm": (-0.1, -0.2, 0.0)}
        own |= {f"verdict/{name}/{end}": x for name in leads for end, x in zip(ENDS, leads[name], strict=True)}
        results.add(RowLabel("msl[joined=False]", "usad"), seed, own)
    _, chart = STUDIES["detectors"].charts(results)
    assert (chart.name, chart.rows["usad"][0]) == ("verdicts_msl_joined_false", "no evidence")
    by_seed = ttest_1samp([0.31, 0.29], 0).confidence_interval().high - 0.3
    expected = [
        [(0.3, 0.3 - np.hypot(0.1, by_seed), 0.3 + np.hypot(0.2, by_seed))],
        [leads["blind"]],
        [leads["standard_norm"]],
    ]
    np.testing.assert_allclose(list(chart.panels.values()), expected)


def test_the_picture_of_ranks_dots_the_baselines_alone_and_draws_no_two_lines_alike():
    results, baselines = MetricTable(), {"random", "ridge_forecaster[lags=50]"}
    for place, model in enumerate([*baselines, "usad", "tranad", *(f"own_{number}" for number in range(40))]):
        results.add(RowLabel("msl", model), 0, dict.fromkeys(METRICS, place / 100))
    STUDIES["detectors"].charts(results)[0].plot(figure := Figure())
    (legend,) = figure.legends
    lines = {text.get_text(): line for text, line in zip(legend.texts, legend.legend_handles, strict=True)}
    assert {name for name, line in lines.items() if line.get_linestyle() == ":"} == baselines
    assert len({(line.get_color(), line.get_marker()) for line in lines.values()}) == 44


def test_a_baseline_is_set_beside_the_best_other_baseline():
    results, label = MetricTable(), RowLabel("msl", "pca_error")
    results.add(label, 0, {"verdict/pca_error/difference": 0, "verdict/standard_norm/difference": 0.1})
    assert strongest_baseline(results, label, ("pca_error", "standard_norm")) == "standard_norm"


def test_each_value_keeps_its_commit_and_a_file_without_any_still_opens(tmp_path):
    (tmp_path / "old.csv").write_text(",".join(COLUMNS) + "\nmsl,usad,strict,laptop,0,pa/f1,0.5\n")
    results = MetricTable.read([tmp_path / "old.csv"])
    # Both look like numbers.
    results.add(RowLabel("msl", "usad"), 1, {"pa/f1": 0.6}, "0012345")
    results.add(RowLabel("smap", "usad"), 0, {"pa/f1": 0.7}, "1e23456")
    results.write(tmp_path / "new.csv")
    again = MetricTable.read([tmp_path / "new.csv"])
    assert again.by_seed(RowLabel("msl", "usad"), "pa/f1") == {0: 0.5, 1: 0.6}
    assert again.commits() == ["0012345", "1e23456"]
    assert again.where(lambda label: label.dataset == "msl").commits() == ["0012345"]


@pytest.mark.slow
def test_a_part_of_smd_keeps_its_root_causes_its_spread_and_its_commit(typed, tmp_path):
    rng, labels = np.random.default_rng(0), np.arange(10_000) % 1000 >= 980
    for name, lift in {"machine-1-1": 0.3, "machine-1-2": 3}.items():
        train, test = rng.random((2, 10_000, 38))
        test[labels, 4] += lift
        for folder, values in {"train": train, "test": test, "test_label": labels}.items():
            (tmp_path / folder).mkdir(exist_ok=True)
            np.savetxt(tmp_path / folder / f"{name}.txt", values, "%.3f" if values.ndim == 2 else "%d", ",")
        (tmp_path / "interpretation_label").mkdir(exist_ok=True)
        ranges = "".join(f"{start}-{start + 19}:5\n" for start in range(980, 10_000, 1000))
        (tmp_path / "interpretation_label" / f"{name}.txt").write_text(ranges)
    grid = ("model=sensor_range", "data=smd", f"data.root={tmp_path}", "~baselines", "verdict.draws=39")
    status, printed = typed("train", "-m", "experiment=detectors", *QUIET[:-1], *grid)
    (record,), rows = records(tmp_path), results_of(tmp_path, "detectors").set_index("metric")
    by_machine = [each["pointwise/f1"] for each in record["entities"].values()]
    assert status == 0 and rows.value["pointwise/f1_entity_sd"] == pytest.approx(np.std(by_machine, ddof=1), rel=1e-5)
    lead = record["causes"]["differences"]["random_order"]["causes/hit_rate_100"]
    table = printed.partition("Root causes, with as many")[2]
    assert f"{record['metrics']['causes/hit_rate_100']:.3f}" in table
    assert "{value:+.3f} ({low:+.3f} to {high:+.3f})".format(**lead) in table
    written = (tmp_path / "multirun/experiments/detectors/results.csv").read_text().splitlines()[1:]
    assert {line.rpartition(",")[2][:7] for line in written} == {(record["commit"] or "")[:7]}


@pytest.mark.slow
def test_missing_data_and_stand_ins_are_named_and_never_reported(typed, tmp_path, monkeypatch):
    monkeypatch.setenv("TSADLAB_DATA", str(tmp_path))
    (tmp_path / "nasa").mkdir()
    for name, shape in {"train": (900, 55), "test": (900, 55)}.items():
        np.save(tmp_path / f"nasa/MSL_{name}.npy", np.random.default_rng(0).random(shape))
    np.save(tmp_path / "nasa/MSL_test_label.npy", np.arange(900) % 50 == 0)
    status, printed = typed("train", "-m", "experiment=kim_table2", "model=usad", "data=msl,swat", *QUIET)
    assert status == 0 and results_of(tmp_path, "kim_table2").empty and not records(tmp_path)
    assert "the files given as msl have 900 test rows" in printed and "holds no SWaT files" in printed
    assert len(re.findall(r"^ +\w+ +missing$", printed, re.MULTILINE)) == 2


@pytest.mark.parametrize(
    ("name", "train_rows", "test_rows", "is_whole", "passes"),
    [
        ("msl", 58_317, 73_729, True, True),
        ("msl", 2_158, 2_264, False, True),
        ("msl", 200, 200, False, False),
        ("swat", 47_520, 44_986, True, True),
        ("wadi", 200, 240, True, False),
        ("smd", 200, 200, True, False),
        ("gaia", 0, 864, True, False),
        ("synthetic", 9, 9, True, True),
    ],
)
def test_stand_ins_are_told_by_size(name, train_rows, test_rows, is_whole, passes):
    summary = {"name": name, "train_rows": train_rows, "test_rows": test_rows}
    assert (why_not_genuine(summary, is_whole) is None) == passes


@pytest.mark.slow
def test_a_failed_job_costs_no_table_and_fails_the_command(typed, tmp_path):
    grid = ("model.window=0,3", "data.scaler=standard")
    status, printed = typed("train", "-m", "experiment=kim_figure5", *grid, "data=synthetic", *QUIET, *SMALL[:3])
    assert "1 of 2 jobs failed" in status and "model.window must be" in printed and "Traceback" not in printed
    assert set(results_of(tmp_path, "kim_figure5").model) == {"input_norm[window=3]"}
    assert f"{records(tmp_path)[0]['metrics']['pointwise/f1']:.3f}" in printed.partition("Fig. 5")[2]


@pytest.mark.slow
def test_appendix_f_gives_a_published_series_rows_of_its_own(typed, tmp_path):
    rng = np.random.default_rng(0)
    for name in ("001_UCR_Anomaly_weallwalk_1000_2000_2050", "002_UCR_Anomaly_other_1000_1500_1510"):
        np.savetxt(tmp_path / f"{name}.txt", rng.random(3100))
    grid = ("model=pca_error", "data=ucr", f"data.root={tmp_path}", "recipe=strict", "~baselines.untrained_lstm_ae")
    status, printed = typed("train", "-m", "experiment=gim_min_appendix_f", *grid, *QUIET)
    rows = results_of(tmp_path, "gim_min_appendix_f").query("model == 'pca_error' and metric == 'pa/f1'")
    (record,) = records(tmp_path)
    expected = {"ucr": record["metrics"]["pa/f1"], "ucr/weallwalk": next(iter(record["entities"].values()))["pa/f1"]}
    assert dict(zip(rows.dataset, rows.value, strict=True)) == pytest.approx(expected, rel=1e-5)
    assert status == 0 and "ucr (2 of 250)" in printed
    assert re.search(r"ucr/weallwalk +sand +not run +\(0\.012\) +\(0\.029\)", printed)


@pytest.mark.slow
def test_a_threshold_rule_holds_and_is_named(typed, tmp_path):
    grid = ("model=pca_error", "threshold.q=0.99,0.5", "protocols=pointwise")
    assert typed("train", "-m", "experiment=detectors", *grid, *TINY)[0] == 0
    rows = results_of(tmp_path, "detectors").query("metric == 'pointwise/f1_at_val'")
    means = rows.groupby([rows.dataset.str.endswith(" threshold=0.5 quantile]"), "model"]).value.mean()
    for record in records(tmp_path):
        own = means[record["threshold_rule"] == "0.5 quantile"]
        assert own["pca_error"] == pytest.approx(record["metrics"]["pointwise/f1_at_val"], rel=1e-5)
        assert own["random"] == pytest.approx(record["baselines"]["random"]["pointwise/f1_at_val"], rel=1e-5)
    assert means[True, "pca_error"] != means[False, "pca_error"]


@pytest.mark.slow
def test_streamad_leaves_out_univariate_methods_and_reads_a_runs_scores_once(typed, tmp_path, monkeypatch):
    read, read_parquet = [], pd.read_parquet
    monkeypatch.setattr(pd, "read_parquet", lambda path, **kind: read.append(path) or read_parquet(path, **kind))
    status, printed = typed("train", "-m", "experiment=streamad", "model=zscore,pca_error", *TINY)
    assert len(read) == len(set(read)) > 0
    calibrated = results_of(tmp_path, "streamad").query("metric == 'point_aware/f1_calibrated'")
    assert list(zip(calibrated.model, calibrated.seed, strict=True)) == [("pca_error", 0), ("random", 0), ("random", 1)]
    assert status == 0 and "these methods are univariate" in printed
    assert [record["model"] for record in records(tmp_path)] == ["pca_error"]


def test_streamad_counts_series_that_score_zero():
    # Two series with a spike in their scores, which is on the anomaly in one of them.
    steps = np.arange(300)
    test = pd.concat(
        pd.DataFrame({"entity": name, "step": steps, "label": steps == 200, "score": steps % 2 + 50.0 * (steps == at)})
        for name, at in {"hit": 200, "miss": 250}.items()
    )
    test["score"] += np.tile(np.where(steps == 0, 2, 0), 2)  # So that no later 1 is a running maximum.
    scores = ScoreTable(test, None, {"hit": ["hit"], "miss": ["miss"]})
    found = streamad.calibrated([scores.group("hit"), scores.group("miss")], "score")
    keys = ("f1_calibrated", "zero_share", "f1_without_zeros")
    assert [found[f"point_aware/{key}"] for key in keys] == [0.5, 0.5, 1]


def test_gim_min_tables_put_ours_beside_the_published_figures():
    results = MetricTable()
    for seed, scale in enumerate((1.0, 0.5)):
        for model in ("usad", "random"):
            metrics = dict(zip(STUDIES["gim_min"].metrics, scale * np.array([0.2, 0.8, 0.4, 0.3, 0.6]), strict=True))
            results.add(RowLabel("msl", model), seed, metrics)
    _, table_2, table_3, _, table_5, *_ = STUDIES["gim_min"].tables(results)
    assert table_2.rows[1][:6] == ["msl", "usad", "strict", "2", "0.150 ± 0.071 (0.229)", "0.600 ± 0.283 (0.760)"]
    assert table_3.rows[0][-1] == "0.500 ± 0.000 (0.934)"
    assert table_5.rows[0][4:6] == ["5.0e-03 (7.6e-09)", "8.0e-02 (5.1e-04)"]


def test_simulated_random_scores_follow_the_papers_equations(monkeypatch):
    monkeypatch.setattr(random_theory, "CASES", ((20, 1.0), (20, 0.7)))
    monkeypatch.setattr(random_theory, "SEGMENTS", 2000)
    random_theory.simulate(results := MetricTable())
    for decay, lines in zip((1.0, 0.7), random_theory.chart(results).panels.values(), strict=True):
        expected = {x: random_theory.expected_f1(20, decay, x) for x in random_theory.THRESHOLDS}
        assert lines[1].points == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
def test_tsb_ad_compares_the_same_steps_with_and_without_the_leaks(typed, tmp_path):
    rng, steps = np.random.default_rng(0), np.arange(800)
    for name, period in {"002_MSL_id_1_Sensor_tr_500_1st_900": 40, "900_Mine_id_1_Sensor_tr_300_1st_600": 25}.items():
        labels = (steps >= 600) & (steps < 630)
        columns = {"0": np.sin(2 * np.pi * steps / period), "1": rng.normal(size=800) / 9 + labels, "Label": 1 * labels}
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
    grid = ("model=kmeans,position", f"data.root={tmp_path}", "~baselines", "protocols=vus")
    status, printed = typed("train", "-m", "experiment=tsb_ad", *grid, *QUIET)
    strict, leaky = sorted((x for x in records(tmp_path) if x["model"] == "kmeans"), key=lambda x: x["recipe"]["name"])
    assert status == 0 and not strict["recipe"]["leaks"] and len(leaky["recipe"]["leaks"]) == 3
    assert list(strict["data"]["periods"].values()) == list(leaky["data"]["periods"].values()) == [40, 25]
    msl = next(iter(leaky["entities"].values()))["vus/pr"]
    assert re.search(rf"kmeans +laptop +MSL +1 +{msl:.3f} +0\.996 +[-+]{abs(msl - 0.9961):.3f}", printed)
    assert re.search(rf"kmeans +laptop +2 +[01]\.\d+ +{strict['metrics']['vus/pr']:.3f} +\d+%", printed)
    # A clock has nothing to lose.
    assert re.search(r"position .* 100% +\+0\.000", printed)


def test_a_variant_without_leaks_is_held_against_the_published_model_on_its_own_series():
    results, published = MetricTable(), RowLabel("tsb_ad", "stream_vae", "tsb_ad")
    results.add(published, 0, {"entities": 2, "after_training/a": 0.4, "after_training/b": 0.8})
    results.add(RowLabel("tsb_ad", "stream_vae[tail=5]"), 0, {"entities": 1, "after_training/a": 0.3})
    (row,) = STUDIES["tsb_ad"].tables(results)[1].rows
    assert row[:6] == ["stream_vae[tail=5]", "laptop", "1", "0.400", "0.300", "75%"]


@pytest.mark.parametrize("datasets", [["msl", "msl[scaler=standard]"], ["msl[scaler=standard]"]])
def test_a_published_model_that_was_not_run_is_listed_once_for_a_dataset(datasets):
    results = MetricTable()
    for dataset in datasets:
        results.add(RowLabel(dataset, "random"), 0, {"pa/f1": 0.9})
    table = side_by_side("", results, {"pa/f1": "PA"}, ["msl"], ["usad", "random"], {("msl", "usad", "pa/f1"): 0.927})
    assert [row for row in table.rows if row[1] == "usad"] == [[datasets[0], "usad", "not run", "", "(0.927)"]]
    assert [row[0] for row in table.rows if row[1] == "random"] == datasets
