"""F1 against the decay and against K, and the draws behind the cells and points of random scores."""

import json
from statistics import fmean, stdev

import numpy as np
import pandas as pd
import pytest
from commands import run_evaluate

from tsadlab.evaluation import PAK, PAdf, evaluate
from tsadlab.evaluation.api import scored_series
from tsadlab.evaluation.verdict.inputs import generator
from tsadlab.pipeline.metrics.setting_curves import setting_curves

PROTOCOLS = ("protocols=[padf,pak,pa]", "protocols.padf.decay=0.85", "protocols.pak.k=25")
JUDGING = ("verdict.draws=39", "verdict.shifts=19", "chance.shifts=0")
# The points that are a metric of the table too.
SHARED = {("decay", 0.85): "padf_0.85/f1", ("k", 25): "pak_25/f1", ("decay", 1): "pa/f1", ("k", 0): "pa/f1"}
RANDOM = "random (baseline)"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory, train_machines):
    """The folder of one run on two machines, which is judged, and that of its leaderboard."""
    run, out = tmp_path_factory.mktemp("sweep") / "run", tmp_path_factory.mktemp("out")
    left_out = (f"~baselines.{name}" for name in ("position", "standard_norm", "pca_error", "ridge_forecaster"))
    machines = "data.entities=[machine-1-1,machine-1-2]"
    train_machines(run, "model=pca_error", machines, *left_out, *PROTOCOLS, *JUDGING, "report=true")
    run_evaluate(out, f"run={run.parent}", *PROTOCOLS, *JUDGING)
    return run, out


@pytest.mark.parametrize("threshold", [None, 3, 99])
@pytest.mark.parametrize("protocols", [[], [PAdf(0.25, "adjusted", beta=2), PAK(12.5, beta=0.5)]])
def test_each_point_is_what_its_protocol_gives(protocols, threshold):
    random = np.random.default_rng(0)
    scores, labels = random.integers(9, size=200), np.repeat(random.random(25) < 0.3, 8)
    for curve, given in zip(setting_curves(protocols), protocols or [PAdf(), PAK()], strict=True):
        found = curve.measure(scored_series(scores, labels, threshold, [100]))
        assert getattr(given, curve.setting) in curve.points
        for value, key in zip(curve.points, curve.keys, strict=True):
            alone = type(given)(**vars(given) | {curve.setting: value, "name": "p"})
            expected = evaluate(scores, labels, [alone], threshold, joins=[100])[f"p/f{given.beta:g}"]
            assert found[key] == pytest.approx(expected, abs=1e-12)


def test_the_points_of_the_leaderboard_are_its_cells_and_its_lines(sweep, read_page):
    table = pd.read_csv(sweep[1] / "leaderboard.csv").set_index(["key", "model"])[["mean", "std", "seeds"]]
    points = pd.read_csv(sweep[1] / "curves.csv")
    for (setting, at), key in SHARED.items():
        found = points[(points.setting == setting) & (points["at"] == at)].set_index("model")
        pd.testing.assert_frame_equal(found[table.columns], table.loc[key], rtol=1e-9)
    figures = read_page(sweep[1] / "leaderboard.html").figures[0]
    for name, setting in {"padf-0": "decay", "pak-0": "k"}.items():
        assert [line["name"] for line in figures[name]["data"]] == ["pca_error", *table.loc["pa/f1"].index[1:]]
        for line in figures[name]["data"]:
            own = points[(points.setting == setting) & (points.model == line["name"])]
            assert line["x"] == own["at"].tolist() and line["y"] == pytest.approx(own["mean"].tolist())


def test_a_random_cell_has_the_mean_spread_and_count_of_the_same_draws(sweep):
    key, table = "padf_0.85/f1", pd.read_csv(sweep[1] / "leaderboard.csv").set_index(["model", "key"])
    cell, labels = table.loc[RANDOM, key], pd.read_parquet(sweep[0] / "scores.parquet").label.to_numpy().reshape(2, -1)
    draws = list(pd.read_parquet(sweep[0] / "baseline_scores.parquet").filter(like="random/").T.to_numpy())
    assert cell.seeds == cell.random_draws > 10 > len(draws)
    draws += [generator(0, "random", number).random(labels.size, np.float32) for number in range(cell.seeds)]
    f1 = [
        fmean(evaluate(*machine, [PAdf(0.85)])[key] for machine in zip(draw.reshape(2, -1), labels, strict=True))
        for draw in draws[: cell.seeds]
    ]
    assert (cell["mean"], cell["std"]) == pytest.approx((fmean(f1), stdev(f1)))
    assert f"{fmean(f1):.3f} ± {stdev(f1):.3f} (n={cell.seeds})" in (sweep[1] / "leaderboard.md").read_text("utf-8")
    assert table[table.is_lead].confidence.eq(0.95).all()


def test_the_run_its_report_and_its_leaderboard_agree_on_random_scores(sweep, read_page):
    stored = json.loads((sweep[0] / "metrics.json").read_text())["baselines"]["random"]
    cells = pd.read_csv(sweep[1] / "leaderboard.csv").set_index("model").loc[RANDOM]
    assert cells["mean"].tolist() == pytest.approx([stored[key] for key in cells.key])
    figures = read_page(sweep[0] / "report.html").figures[0]
    for (setting, at), key in SHARED.items():
        (line,) = (x for x in figures["pak" if setting == "k" else "padf"]["data"] if x["name"] == "random")
        assert line["y"][line["x"].index(at)] == pytest.approx(stored[key])


def test_both_curves_come_with_any_protocol(sweep, tmp_path, read_page):
    result = run_evaluate(tmp_path, f"run={sweep[0].parent}", "protocols=vus")
    assert {"padf-0", "pak-0"} <= read_page(tmp_path / "leaderboard.html").figures[0].keys()
    points = pd.DataFrame(result["curves"]).set_index(["model", "setting", "at"])["mean"]
    assert points["pca_error", "decay", 1] == json.loads((sweep[0] / "metrics.json").read_text())["metrics"]["pa/f1"]
