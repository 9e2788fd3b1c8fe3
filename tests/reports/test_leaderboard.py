"""The leaderboard of a sweep."""

import json
import shutil
from statistics import fmean, stdev

import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train

from tsadlab.evaluation import PAdf, evaluate
from tsadlab.pipeline.errors import RunError

KEY = "padf_0.9/f1"
HALVES = ("[machine-1-1,machine-1-2,machine-1-3]", "[machine-1-4,machine-1-5,machine-1-6]")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    jobs = {"random/0": ("model=random", "seed=0"), "random/1": ("model=random", "seed=1"), "pca": ("model=pca_error",)}
    quick = (*SMALL, "chance.shifts=0", "~baselines.untrained_lstm_ae")
    return folder, {name: run_train(folder / name, *quick, *overrides) for name, overrides in jobs.items()}


@pytest.fixture
def sweep(trained, tmp_path):
    return shutil.copytree(trained[0], tmp_path / "sweep")


@pytest.fixture(scope="module")
def machines(tmp_path_factory, train_machines):
    """Seed 0 in two jobs, and seed 1 in one job that covers half of the machines."""
    folder = tmp_path_factory.mktemp("machines")
    jobs = {"a": (0, HALVES[0]), "b": (0, HALVES[1]), "c": (1, HALVES[0])}
    common = ("model=pca_error", "baseline_seeds=1", "protocols=padf")
    return folder, {
        name: train_machines(folder / name, *common, f"seed={seed}", f"data.entities={entities}")
        for name, (seed, entities) in jobs.items()
    }


def leaderboard(sweep, out, *overrides):
    return run_evaluate(out, f"run={sweep}", "protocols=padf", *overrides)


def rows(result, key=KEY):
    return {row["model"]: row for row in result["leaderboard"] if row["key"] == key}


def states(result):
    return {row["job"]: row["state"] for row in result["missing_runs"]}


def edit(folder, change):
    record = json.loads((folder / "metrics.json").read_text())
    change(record)
    (folder / "metrics.json").write_text(json.dumps(record))


def test_means_and_spreads_under_a_new_protocol_leave_the_sweep_alone(trained, tmp_path, capsys):
    folder, before = trained[0], {path: path.stat().st_mtime_ns for path in trained[0].rglob("*")}
    row = rows(leaderboard(folder, tmp_path, "protocols.padf.decay=0.5"), "padf_0.5/f1")["random"]
    stored = [pd.read_parquet(folder / f"random/{seed}/scores.parquet") for seed in (0, 1)]
    f1 = [evaluate(each.score, each.label, [PAdf(0.5)])["padf_0.5/f1"] for each in stored]
    assert (row["mean"], row["std"], row["seeds"]) == pytest.approx((fmean(f1), stdev(f1), 2))
    cell, printed = f"{fmean(f1):.3f} ± {stdev(f1):.3f}", capsys.readouterr().out
    for text in (printed, *((tmp_path / f"leaderboard.{kind}").read_text("utf-8") for kind in ("md", "html", "tex"))):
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


def test_methods_are_tested_over_datasets(trained, tmp_path):
    for index in range(6):
        copy = shutil.copytree(trained[0] / "pca", tmp_path / f"sweep/{index}")
        edit(copy, lambda record, name=f"plant {index}": record["data"].update(name=name, hash=name))
    tests = leaderboard(tmp_path / "sweep", tmp_path / "out")["significance"]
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


def test_it_goes_to_wandb(trained, tmp_path):
    result = leaderboard(trained[0], tmp_path, "logger=offline")
    (path,) = tmp_path.glob("wandb/off*/files/**/leaderboard_*.table.json")
    table = json.loads(path.read_text())
    assert [row[table["columns"].index("mean")] for row in table["data"]] == [x["mean"] for x in result["leaderboard"]]


def test_the_sweep_is_never_the_output(trained):
    with pytest.raises(RunError, match="evaluating never changes"):
        leaderboard(trained[0], trained[0])
