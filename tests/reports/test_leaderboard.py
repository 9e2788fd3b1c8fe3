"""The leaderboard of a sweep."""

import json
import shutil
from statistics import fmean, stdev

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, config, run_evaluate, run_train

from tsadlab import pipeline
from tsadlab.evaluation import AUC, VUS, PAdf, evaluate, judge
from tsadlab.evaluation.verdict import ModelScores, judge_models
from tsadlab.pipeline.errors import RunError

KEY = "padf_0.9/f1"
HALVES = ("[machine-1-1,machine-1-2,machine-1-3]", "[machine-1-4,machine-1-5,machine-1-6]")
# Whatever the default baselines are, these runs have `random` and `input_norm`.
KEPT = ("random", "input_norm", "untrained_lstm_ae")
PLAIN = ("verdict.draws=0", *(f"~baselines.{name}" for name in config("train").baselines if name not in KEPT))
DRAWS = {"draws": 99, "shifts": 39}
JUDGING = [f"verdict.{key}={value}" for key, value in DRAWS.items()]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    jobs = {"random/0": ("model=random", "seed=0"), "random/1": ("model=random", "seed=1"), "pca": ("model=pca_error",)}
    quick = (*SMALL, *PLAIN, "chance.shifts=0", "~baselines.untrained_lstm_ae")
    return folder, {name: run_train(folder / name, *quick, *overrides) for name, overrides in jobs.items()}


@pytest.fixture
def sweep(trained, tmp_path):
    return shutil.copytree(trained[0], tmp_path / "sweep")


@pytest.fixture(scope="module")
def machines(tmp_path_factory, train_machines):
    """Seed 0 in two jobs, and seed 1 in one job that covers half of the machines."""
    folder = tmp_path_factory.mktemp("machines")
    jobs = {"a": (0, HALVES[0]), "b": (0, HALVES[1]), "c": (1, HALVES[0])}
    common = ("model=pca_error", "baseline_seeds=1", "protocols=padf", *PLAIN)
    return folder, {
        name: train_machines(folder / name, *common, f"seed={seed}", f"data.entities={entities}")
        for name, (seed, entities) in jobs.items()
    }


def leaderboard(sweep, out, *overrides):
    return run_evaluate(out, f"run={sweep}", "protocols=padf", "verdict.draws=0", *overrides)


def rows(result, key=KEY):
    return {row["model"]: row for row in result["leaderboard"] if row["key"] == key}


def states(result):
    return {row["job"]: row["state"] for row in result["missing_runs"]}


def edit(folder, change):
    record = json.loads((folder / "metrics.json").read_text())
    change(record)
    (folder / "metrics.json").write_text(json.dumps(record))


def changed(*keys, **values):
    """An edit that sets `values` under `keys` of the record."""

    def change(record):
        for key in keys:
            record = record[key]
        record.update(values)

    return change


def set_scores(folder, scores):
    """Replace the model's test scores by `scores(labels)`."""
    table = pd.read_parquet(folder / "scores.parquet")
    table.assign(score=scores(table.label.to_numpy())).to_parquet(folder / "scores.parquet")


def written(folder):
    return [(folder / f"leaderboard.{kind}").read_text("utf-8") for kind in ("md", "html", "tex")]


def test_means_and_spreads_under_a_new_protocol_leave_the_sweep_alone(trained, tmp_path, capsys):
    folder, before = trained[0], {path: path.stat().st_mtime_ns for path in trained[0].rglob("*")}
    row = rows(leaderboard(folder, tmp_path, "protocols.padf.decay=0.5"), "padf_0.5/f1")["random"]
    stored = [pd.read_parquet(folder / f"random/{seed}/scores.parquet") for seed in (0, 1)]
    f1 = [evaluate(each.score, each.label, [PAdf(0.5)])["padf_0.5/f1"] for each in stored]
    assert (row["mean"], row["std"], row["seeds"]) == pytest.approx((fmean(f1), stdev(f1), 2))
    cell, printed = f"{fmean(f1):.3f} ± {stdev(f1):.3f}", capsys.readouterr().out
    for text in (printed, *written(tmp_path)):
        assert cell in text.replace(r"$\pm$", "±")
        assert "chosen on test labels" in text
        assert "No test: it takes 6" in text
    assert row["mean"] == pytest.approx(
        pd.read_csv(tmp_path / "leaderboard.csv").query("model == 'random'")["mean"].iloc[0]
    )
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_baselines_and_ranks_agree_with_the_runs(trained, tmp_path, read_page):
    record, result = trained[1]["pca"], leaderboard(trained[0], tmp_path, "protocols=[padf,delay]")
    for key in (KEY, f"{KEY}_at_val"):
        found = rows(result, key)
        assert found["pca_error"]["mean"] == record["metrics"][key]
        for name, metrics in record["baselines"].items():
            assert found[f"{name} (baseline)"]["mean"] == pytest.approx(metrics[key])
    for key, ascending in {KEY: False, "delay/false_alarms_per_1000": True}.items():
        table = pd.DataFrame(rows(result, key).values())
        assert table["rank"].tolist() == table["mean"].rank(ascending=ascending).tolist()
    lines = read_page(tmp_path / "leaderboard.html").figures[0]["ranks-0"]["data"]
    assert {line["name"]: line["y"][0] for line in lines} == {name: x["rank"] for name, x in rows(result).items()}


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda record: record["data"].update(hash="abcdef012345"), "random [data abcdef01]"),
        (lambda record: record["config"]["recipe"].update(name="reference"), "random (recipe=reference)"),
        (lambda record: record["config"]["trainer"].update(max_epochs=7), "random (trainer.max_epochs=7)"),
    ],
)
def test_runs_that_differ_are_not_averaged(sweep, tmp_path, change, name):
    edit(sweep / "random/1", change)
    found = rows(leaderboard(sweep, tmp_path / "out"))
    assert [row["seeds"] for row in found.values() if not row["is_baseline"]] == [1, 1, 1]
    assert name in found


def test_other_labels_get_a_board_of_their_own(sweep, tmp_path):
    path = sweep / "random/1/scores.parquet"
    pd.read_parquet(path).assign(label=lambda table: table.label.to_numpy()[::-1]).to_parquet(path)
    edit(sweep / "random/1", lambda record: record["data"].update(hash="other"))
    table = pd.DataFrame(leaderboard(sweep, tmp_path / "out")["leaderboard"]).query("model == 'random'")
    assert (table.data.nunique(), table.seeds.max()) == (2, 1)


def test_missing_runs_are_listed(sweep, tmp_path):
    (sweep / "multirun.yaml").write_text("hydra: {overrides: {task: [model=gdn, 'seed=range(3)', logger=none]}}")
    jobs = {"failed": (0, "out of memory"), "cut": (1, None)}
    for name, (seed, error) in jobs.items():
        (sweep / name).mkdir()
        (sweep / name / "job.json").write_text(json.dumps({"overrides": ["model=gdn", f"seed={seed}"], "error": error}))
    shutil.copytree(sweep / "random/0", sweep / "random/copy")
    edit(shutil.copytree(sweep / "pca", sweep / "edited"), lambda record: record["data"].pop("hash"))
    (sweep / "pca/scores.parquet").write_text("cut short")
    result = leaderboard(sweep, tmp_path / "out")
    expected = {"failed": "failed", "cut": "unfinished", "pca": "unusable", "random/copy": "repeated"}
    assert states(result) == expected | {"edited": "unusable", "model=gdn seed=2": "never started"}
    assert rows(result)["random"]["seeds"] == 2
    assert "out of memory" in (tmp_path / "out/leaderboard.md").read_text("utf-8")

    shutil.rmtree(sweep / "random")
    assert leaderboard(sweep, tmp_path / "out")["leaderboard"] == []
    assert not (tmp_path / "out/leaderboard.csv").exists()


@pytest.mark.slow
def test_machines_come_together_and_an_incomplete_seed_stays_out(machines, tmp_path, capsys):
    folder, records = machines
    result, entities = leaderboard(folder, tmp_path), records["a"]["entities"] | records["b"]["entities"]
    for key in (KEY, f"{KEY}_at_val"):
        row, values = rows(result, key)["pca_error"], [metrics[key] for metrics in entities.values()]
        assert (row["seeds"], row["entities"], row["entities_at_zero"]) == (1, 6, values.count(0))
        assert row["mean"] == pytest.approx(fmean(values))
    assert states(result) == {"c": "incomplete"}
    assert [row["over"] for row in result["significance"]] == ["the 6 entities of smd"] * 6
    assert "too few to tell 3 methods apart" in capsys.readouterr().out


def test_entities_without_an_alarm_are_counted(machines, tmp_path):
    sweep = shutil.copytree(machines[0], tmp_path / "sweep")
    path = sweep / "b/validation_scores.parquet"
    for each in (path, sweep / "a/validation_scores.parquet"):
        pd.read_parquet(each).assign(score=1e9 if each == path else -1.0).to_parquet(each)
    assert rows(leaderboard(sweep, tmp_path / "out"), f"{KEY}_at_val")["pca_error"]["entities_at_zero"] == 3
    assert r"\[3\]" in (tmp_path / "out/leaderboard.md").read_text("utf-8")


def copy_as_other_data(run, folder, name, shift, **data):
    """A copy of `run` on the dataset `name`, with all its rows moved round by `shift` so that the labels differ."""
    shutil.copytree(run, folder)
    for path in (folder / "scores.parquet", folder / "baseline_scores.parquet"):
        table = pd.read_parquet(path)
        table.assign(**{key: np.roll(table[key], shift) for key in table.columns[2:]}).to_parquet(path)
    edit(folder, changed("data", name=name, hash=f"{name} {shift}", source_hash=f"{name} {shift}"))
    edit(folder, changed("config", "data", name=name, **data))


def test_variants_of_a_dataset_are_no_further_datasets(trained, tmp_path, capsys):
    for index in range(6):
        copy_as_other_data(trained[0] / "pca", tmp_path / f"sweep/{index}", "plant", index, downsample=1 + index)
    result = leaderboard(tmp_path / "sweep", tmp_path / "out")
    assert (len({row["data"] for row in result["leaderboard"]}), result["significance"]) == (6, [])
    assert "this has 1.\nVariants of one dataset count once" in capsys.readouterr().out


def test_methods_are_tested_over_datasets(trained, tmp_path):
    run, sweep = trained[0] / "pca", tmp_path / "sweep"
    for index in range(4):
        copy_as_other_data(run, sweep / str(index), f"plant {index}", 0)
    copy_as_other_data(run, sweep / "variant", "plant 0", 1, downsample=2)
    for index, file in enumerate(("a.csv", "b.csv", "b.csv")):
        copy_as_other_data(run, sweep / f"custom {index}", "custom", index, test=file, downsample=1 + index)
    tests = leaderboard(sweep, tmp_path / "out")["significance"]
    assert {row["over"] for row in tests} == {"the 6 datasets"}
    # One method wins all six times, and of the 64 ways to sign six differences, two are as one-sided.
    assert [row["wilcoxon_p"] for row in tests if row["key"] == KEY] == pytest.approx([2 / 64] * 3)


def test_names_stay_text(sweep, tmp_path, markup, read_page):
    edit(sweep / "pca", lambda record: record.update(model=markup))
    leaderboard(sweep, tmp_path / "out")
    page = read_page(tmp_path / "out/leaderboard.html")
    assert markup in page.text
    assert "img" not in page.tags
    assert "<" not in json.dumps(page.figures)
    assert f"'{markup}" in set(pd.read_csv(tmp_path / "out/leaderboard.csv").model)
    assert (
        r"\textless{}/b\textgreater{} \$\_\%\#\& \textbar{}{*}x{*} &" in (tmp_path / "out/leaderboard.tex").read_text()
    )
    assert r"\</b\> \$\_%\#\& \|\*x\* |" in (tmp_path / "out/leaderboard.md").read_text("utf-8")


@pytest.mark.slow
def test_it_goes_to_wandb(trained, tmp_path):
    result = leaderboard(trained[0], tmp_path, "logger=offline", *JUDGING)

    def table(name):
        (path,) = tmp_path.glob(f"wandb/off*/files/**/{name}_*.table.json")
        content = json.loads(path.read_text())
        return pd.DataFrame(content["data"], columns=content["columns"])

    logged, expected = table("details"), pd.DataFrame(result["leaderboard"])
    wide = table("leaderboard").set_index(["data", "model", "is_baseline"])
    curves, drawn = pd.DataFrame(result["curves"]), table("synthetic_f1_against_decay_table")
    assert sorted(drawn.lineVal) == sorted(curves[(curves.setting == "decay") & (curves.data == "synthetic")]["mean"])
    assert len(wide) == expected.is_lead.sum()
    assert all(wide[x.key][x.data, x.model, x.is_baseline] == x.mean for x in expected.itertuples())
    assert logged["mean"].tolist() == expected["mean"].tolist()
    for column in ("low", "finding", "tied_with_best"):
        assert logged[logged.is_lead][column].tolist() == expected[expected.is_lead][column].tolist()


def test_the_sweep_is_never_the_output(trained):
    with pytest.raises(RunError, match="evaluating never changes"):
        leaderboard(trained[0], trained[0])


def test_each_run_keeps_its_threshold_rule(sweep, tmp_path):
    def at_validation(*overrides):
        result = leaderboard(sweep, tmp_path / "out", *overrides)
        return rows(result, f"{KEY}_at_val"), states(result), (tmp_path / "out/leaderboard.md").read_text("utf-8")

    shutil.rmtree(sweep / "random")
    stored = json.loads((sweep / "pca/metrics.json").read_text())["metrics"][f"{KEY}_at_val"]
    edit(
        shutil.copytree(sweep / "pca", sweep / "tolerant"),
        changed("config", threshold={"_target_": "tsadlab.evaluation.Quantile", "q": 0.5}),
    )
    test, validation = (pd.read_parquet(sweep / f"tolerant/{name}.parquet") for name in ("scores", "validation_scores"))
    at_median = evaluate(test.score, test.label, [PAdf()], float(validation.score.quantile(0.5, "lower")))[KEY]
    assert at_median != stored

    found, left_out, page = at_validation()
    for rule, mean in {"0.5 quantile": at_median, "0.99 quantile": stored}.items():
        row = found[f"pca_error (threshold={rule})"]
        assert (row["mean"], row["threshold"]) == (mean, f"Threshold from validation scores ({rule})")
    assert len({row["mean"] for name, row in found.items() if name.startswith("random (baseline")}) == 2
    assert not left_out and "scores (each row's own rule)" in page

    found, left_out, _ = at_validation("threshold=quantile")
    assert (found["pca_error"]["mean"], left_out) == (stored, {"tolerant": "repeated"})

    shutil.rmtree(sweep / "pca")
    found, _, page = at_validation()
    assert found["pca_error"]["mean"] == at_median and "scores (0.5 quantile)" in page


@pytest.mark.slow
def test_the_default_rule_of_auto_neither_doubles_the_baselines_nor_enters_the_names(tmp_path):
    small = ("data.train_rows=300", "data.test_rows=600", "baseline_seeds=1", "protocols=padf", "report=false")
    records = {
        x: pipeline.run(f"model={x}", *small, folder=tmp_path / "sweep" / x).record for x in ("auto", "pca_error")
    }
    found = rows(leaderboard(tmp_path / "sweep", tmp_path / "out"), f"{KEY}_at_val")
    assert sorted(name for name in found if name.startswith(("auto", "ridge"))) == [
        "auto",
        "ridge_forecaster (baseline)",
    ]
    assert found["auto"]["mean"] == pytest.approx(records["auto"]["metrics"][f"{KEY}_at_val"])
    assert "budget" in found["auto"]["threshold"]
    at_quantile = records["pca_error"]["baselines"]["ridge_forecaster"][f"{KEY}_at_val"]
    assert found["ridge_forecaster (baseline)"]["mean"] == pytest.approx(at_quantile)


def test_a_stored_config_never_calls_code(sweep, tmp_path, capsys):
    call = {"_target_": "os.mkdir", "path": str(tmp_path / "called")}
    edit(sweep / "random/1", changed("config", threshold=call))
    for run in ("random/0", "random/1", "pca"):
        edit(sweep / run, changed("config", "protocols", "padf", beta=[call]))
    assert "random (threshold=0.99 quantile in place of os.mkdir)" in rows(leaderboard(sweep, tmp_path / "out"))
    assert "os.mkdir is a threshold rule of your own" in capsys.readouterr().out
    assert not (tmp_path / "called").exists()


def test_a_protocols_setting_and_the_lead_measure_hold_where_the_runs_agree(sweep, tmp_path, capsys):
    def outcome(*overrides):
        result = leaderboard(sweep, tmp_path / "out", "protocols=[padf,vus]", *overrides)
        lead = {row["key"] for row in result["leaderboard"] if row["is_lead"]}
        return rows(result, "vus/pr")["pca_error"]["mean"], lead, capsys.readouterr().out

    def choose(run):
        edit(sweep / run, changed("config", "protocols", "vus", window=3))
        edit(sweep / run, changed("config", "verdict", measure="padf_0.9"))

    default = json.loads((sweep / "pca/metrics.json").read_text())["metrics"]["vus/pr"]
    stored = pd.read_parquet(sweep / "pca/scores.parquet")
    narrow = evaluate(stored.score, stored.label, [VUS(3, 250)])["vus/pr"]
    assert narrow != default
    choose("pca")
    mean, lead, printed = outcome()
    assert (mean, lead) == (default, {"vus/pr"})
    assert "differ in protocols.vus.window (3, auto)" in printed and "differ in verdict.measure" in printed

    choose("random/0")
    choose("random/1")
    mean, lead, printed = outcome()
    assert (mean, lead, "differ in" in printed) == (narrow, {KEY}, False)
    assert outcome("protocols.vus.window=auto", "verdict.measure=vus/pr")[:2] == (default, {"vus/pr"})


@pytest.mark.parametrize(
    ("change", "detail"),
    [
        (changed("config", baseline_epochs=7), "baseline_epochs=7"),
        (changed("config", "budget", name="paper"), "budget=paper"),
        (changed("config", "trainer", precision="bf16-mixed"), "trainer.precision=bf16-mixed"),
        # As in the first release, which trained a baseline for as long as the model.
        (lambda x: (x["config"].pop("baseline_epochs"), x["config"]["trainer"].update(max_epochs=7)), "epochs=7"),
    ],
)
@pytest.mark.slow
def test_a_baseline_that_trains_is_shared_only_if_trained_alike(sweep, tmp_path, change, detail):
    shutil.rmtree(sweep / "random/1")
    for run in ("random/0", "pca"):
        edit(sweep / run, changed("config", "baselines", "input_norm", schedule={"laptop": {}, "paper": {}}))
    edit(sweep / "pca", change)
    path = sweep / "pca/baseline_scores.parquet"
    pd.read_parquet(path).assign(**{"input_norm/0": pd.read_parquet(sweep / "pca/scores.parquet").label}).to_parquet(
        path
    )
    found = rows(leaderboard(sweep, tmp_path / "out"))
    perfect = {detail in name: row["mean"] == 1 for name, row in found.items() if name.startswith("input_norm")}
    assert perfect == {True: True, False: False}
    assert sum(name.startswith("random (baseline") for name in found) == 1


def test_a_users_baseline_that_the_trainer_left_alone_has_one_row(sweep, tmp_path):
    for epochs, run in enumerate(("random/0", "random/1", "pca")):
        edit(sweep / run, changed("config", "baselines", "input_norm", _target_="mine.Norm"))
        edit(sweep / run, changed("config", baseline_epochs=epochs))
    assert [name for name in rows(leaderboard(sweep, tmp_path / "out")) if "norm" in name] == ["input_norm (baseline)"]


@pytest.mark.parametrize(
    ("model", "edited", "split"),
    [
        ({}, "tsadlab.models.baselines.random_scores", {"random", "random (baseline)"}),
        ({}, "tsadlab.models.baselines.input_norm", {"input_norm (baseline)"}),
        ({"_target_": "mine.Detector"}, "my_layers", {"random"}),
        ({"_target_": "tsadlab.models.Estimator", "estimator": {"_target_": "mine.Forest"}}, "mine", {"random"}),
    ],
)
def test_runs_of_edited_code_are_not_averaged(sweep, tmp_path, model, edited, split):
    for run, digest in {"random/0": "before", "random/1": "after"}.items():
        edit(sweep / run, changed("config", "model", **model))
        edit(sweep / run, changed("source_code", **{edited: digest}))
    edit(sweep / "pca", lambda record: record.pop("source_code"))
    # Baselines with equal figures would share a row.
    path = sweep / "random/1/baseline_scores.parquet"
    table = pd.read_parquet(path)
    table.assign(**{column: -table[column] for column in table.columns[2:]}).to_parquet(path)
    names = [name.partition(" [code ") for name in rows(leaderboard(sweep, tmp_path / "out"))]
    assert sorted(name for name, _, digest in names if digest) == sorted([*split, *split])


def test_a_leak_or_look_ahead_in_any_seed_marks_the_row(sweep, tmp_path, capsys):
    edit(sweep / "random/1", changed("recipe", look_ahead=4))
    edit(sweep / "pca", changed("data", test_includes_training_rows=True))
    found = rows(leaderboard(sweep, tmp_path / "out", *JUDGING))
    assert "up to 4 later steps" in found["random"]["caveats"] and "trained on" in found["pca_error"]["caveats"]
    assert capsys.readouterr().out.count("with a leak or look-ahead") == 3


def test_intervals_ties_and_findings_in_every_form(sweep, tmp_path, capsys):
    random = np.random.default_rng(0)
    edit(shutil.copytree(sweep / "pca", sweep / "twin"), changed(model="twin"))
    # Seed 1 of `random` keeps its scores, which know nothing.
    for run in ("pca", "twin", "random/0"):
        set_scores(sweep / run, lambda labels: labels + random.normal(0, 0.25, len(labels)))
    found = rows(
        leaderboard(sweep, tmp_path / "out", "protocols=[padf,auc]", "verdict.measure=auc/pr", *JUDGING), "auc/pr"
    )

    stored = {run: pd.read_parquet(sweep / run / "scores.parquet") for run in ("pca", "random/0", "random/1")}
    labels, norm = stored["pca"].label, pd.read_parquet(sweep / "pca/baseline_scores.parquet")["input_norm/0"]
    expected = {
        run: judge(x.score, labels, {"norm": norm}, [AUC()], measure="auc/pr", **DRAWS) for run, x in stored.items()
    }
    assert [each["finding"] for each in expected.values()] == ["beats_baselines", "beats_baselines", "no_evidence"]
    assert [found["pca_error"][key] for key in ("finding", "low", "high")] == [
        expected["pca"][key] for key in ("finding", "low", "high")
    ]
    assert (found["random"]["finding"], found["random"]["seed_findings"]) == (
        "no_evidence",
        "1 beats_baselines, 1 no_evidence",
    )
    # One good seed and one useless one leave the mean of `random` open.
    assert {name for name, row in found.items() if row["tied_with_best"]} == {"pca_error", "twin", "random"}
    assert all(row["low"] <= row["mean"] <= row["high"] for row in found.values())

    interval = f"{expected['pca']['low']:.3f} to {expected['pca']['high']:.3f}"
    for text in (capsys.readouterr().out, *written(tmp_path / "out")):
        assert interval in text and "no evidence (seeds: 1 beats baselines, 1 no evidence)" in text
        assert text.count("cannot be told") == 2
    table = pd.read_csv(tmp_path / "out/leaderboard.csv")
    assert set(table[table.finding.notna()].key) == set(table[table.is_lead].key) == {"auc/pr"}


@pytest.mark.slow
def test_a_finding_covers_machines_of_several_jobs(machines, tmp_path):
    sweep, random, models = shutil.copytree(machines[0], tmp_path / "sweep"), np.random.default_rng(0), []
    for job in "ab":
        set_scores(sweep / job, lambda labels: labels + random.normal(0, 0.1, len(labels)))
        # What each job found on its own half says nothing of the whole.
        edit(sweep / job, changed(verdict={"measure": KEY, "finding": "untested"}))
        edit(sweep / job, changed("config", "verdict", **DRAWS))
        table = pd.read_parquet(sweep / job / "scores.parquet")
        table["norm"] = pd.read_parquet(sweep / job / "baseline_scores.parquet")["input_norm/0"]
        models += [
            ModelScores(x.score, x.label, (), [PAdf()], None, {"norm": x.norm}) for _, x in table.groupby("entity")
        ]
    row, expected = rows(leaderboard(sweep, tmp_path / "out", *JUDGING))["pca_error"], judge_models(models, **DRAWS)
    assert row["finding"] == expected["finding"] != "untested"
    assert (row["mean"], row["low"], row["high"]) == pytest.approx([expected[key] for key in ("value", "low", "high")])


@pytest.mark.parametrize(
    ("change", "is_reused"),
    [
        (changed(), True),
        (changed("verdict", measure="pa/f1"), False),
        (changed("config", "verdict", seed=1), False),
        # As a release stored it that had no calendar scores and waves among the baselines.
        (changed("verdict", against={}), False),
        (changed("verdict", against={}, has_times=False), True),
        (changed("config", "protocols", "padf", decay=0.5), False),
        (changed("config", "protocols", "padf", decay=[0.9, 0.5]), True),
        (changed("config", "protocols", "padf", decay=[0.9, 0.7], precision="adjusted"), False),
    ],
)
@pytest.mark.slow
def test_a_stored_finding_is_used_only_if_it_answers_the_same_question(sweep, tmp_path, change, is_reused):
    shutil.rmtree(sweep / "pca")
    shutil.rmtree(sweep / "random/1")
    edit(sweep / "random/0", changed(verdict={"measure": KEY, "finding": "beats_baselines"}))
    edit(sweep / "random/0", changed("config", "verdict", **DRAWS))
    edit(sweep / "random/0", change)
    padf = ("protocols.padf.decay=[0.9,0.7]", "protocols.padf.precision=decayed")
    finding = rows(leaderboard(sweep, tmp_path / "out", *JUDGING, *padf))["random"]["finding"]
    assert finding == ("beats_baselines" if is_reused else "no_evidence")


def test_a_table_has_one_buffer_and_names_a_row_with_fewer_baselines(sweep, tmp_path, capsys):
    period = json.loads((sweep / "pca/metrics.json").read_text())["data"]["periods"]["synthetic"]
    edit(sweep / "pca", changed("data", periods={"synthetic": 2}))
    edit(sweep / "pca", changed("config", "data", period=2))
    # This finding was reached with the run's own buffer.
    edit(sweep / "pca", changed(verdict={"measure": "vus/pr", "finding": "untested"}))
    edit(sweep / "pca", changed("config", "verdict", **DRAWS))
    edit(sweep / "pca", lambda record: record["baselines"].pop("input_norm"))
    found = rows(leaderboard(sweep, tmp_path / "out", "protocols=vus", *JUDGING), "vus/pr")
    assert all(row["low"] <= row["mean"] <= row["high"] for row in found.values())
    assert all(row["tied_with_best"] is not None and row["buffer"] == str(period) for row in found.values())
    stored, printed = pd.read_parquet(sweep / "pca/scores.parquet"), capsys.readouterr().out
    assert found["pca_error"]["mean"] == pytest.approx(evaluate(stored.score, stored.label, [VUS(period)])["vus/pr"])
    assert found["pca_error"]["finding"] != "untested" and "pca_error: the finding leaves out input_norm" in printed
    for text in (printed, *written(tmp_path / "out")):
        assert text.count(f"(buffer of {period} steps)") == 2 and "had another" in text


@pytest.mark.slow
def test_random_scores_get_enough_draws(trained, tmp_path):
    labels, random = pd.read_parquet(trained[0] / "pca/scores.parquet").label, np.random.default_rng(1)
    expected = fmean(evaluate(random.random(len(labels)), labels, [PAdf()])[KEY] for _ in range(300))
    row = rows(leaderboard(trained[0], tmp_path, *JUDGING))["random (baseline)"]
    assert row["random_draws"] > 20 and row["low"] < row["mean"] < row["high"]
    assert row["mean"] == pytest.approx(expected, abs=0.025)
    assert abs(trained[1]["pca"]["baselines"]["random"][KEY] - expected) > abs(row["mean"] - expected)


@pytest.mark.slow
def test_a_row_agrees_with_its_runs_own_verdict(tmp_path, caplog):
    record = run_train(tmp_path / "sweep/run", *SMALL, "model=sensor_range", "protocols=padf", *JUDGING)
    verdict = record["verdict"]
    for is_stored in (True, False):
        with caplog.at_level("INFO", "tsadlab"):
            found = rows(leaderboard(tmp_path / "sweep", tmp_path / "out", *JUDGING))
        assert ("Judging sensor_range" in caplog.text) != is_stored
        assert all(found["sensor_range"][key] == verdict[key] for key in ("finding", "low", "high"))
        assert found["random (baseline)"]["mean"] == pytest.approx(record["baselines"]["random"][KEY])
        edit(tmp_path / "sweep/run", lambda record: record.pop("verdict", None))


def test_a_table_has_a_row_of_rank_agreement_only_if_it_has_a_figure_for_it(trained, tmp_path):
    leaderboard(trained[0], tmp_path)
    lines = (tmp_path / "leaderboard.md").read_text("utf-8").splitlines()
    # The first table holds only the measure that the others are compared with.
    (row,) = (line for line in lines if line.startswith("| Kendall"))
    assert f"{pd.read_csv(tmp_path / 'rank_agreement.csv').kendall_tau.item():.2f}" in row
