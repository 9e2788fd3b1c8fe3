"""What a leaderboard answers: its opening sentence, its focus, its breakdowns and its links."""

import json
import re
import shutil
from types import SimpleNamespace
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, config, run_evaluate, run_train

from tsadlab.evaluation import VUS, PAdf, compare_all, evaluate
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.metrics.score_table import ScoreTable
from tsadlab.pipeline.reports.sweep.breakdowns import BreakdownMetrics
from tsadlab.pipeline.reports.tables import best_of
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.evaluation import EvaluationSettings

pytestmark = pytest.mark.slow

JUDGING = ("verdict.draws=199", "verdict.shifts=19")


def board(sweep, out, *overrides):
    """The CSV files, and the paragraphs of the Markdown."""
    result = run_evaluate(out, f"run='{sweep}'", "protocols=vus", *JUDGING, *overrides)
    return {name: pd.DataFrame(x) for name, x in result.items()}, (out / "leaderboard.md").read_text().split("\n\n")


def edit_record(run, change):
    record = json.loads((run / "metrics.json").read_text())
    change(record)
    (run / "metrics.json").write_text(json.dumps(record))


def stored(sweep, name):
    return [pd.read_parquet(path) for path in sorted(sweep.glob(f"{name} #*/scores.parquet"))]


@pytest.fixture(scope="module")
def answered(contest, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    return out, *board(contest, out)


def test_it_opens_with_who_leads_and_a_lucky_seed_is_not_beaten(answered):
    _, frames, page = answered
    means = frames["leaderboard"].query("key == 'vus/pr'").set_index("model")["mean"]
    assert page[1] == (
        f"By VUS-PR, mine leads on smd ({means['mine']:.3f}) and is shown to be better than auto, once and random "
        "(baseline), but there is too little evidence to tell it from lucky; mine is shown to beat auto, the row to "
        "beat; one seed is all there is of once, so another seed may rank otherwise."
    )
    assert frames["leaderboard"].key[0] == "vus/pr" and means.is_monotonic_decreasing
    assert any("against auto" in part and "| the row to beat |" in part for part in page)
    assert any(part.startswith("Warning: one seed is all there is of once.") for part in page)


def test_a_focus_is_set_against_each_other_row_and_corrected_for_those_alone(contest, answered, tmp_path):
    frames, page = board(contest, tmp_path, "focus=auto")
    assert "auto ranks 3 of 5 on smd" in page[1] and "worse than mine" in page[1]
    focused = frames["comparisons"].query("first == 'auto'").set_index("second")
    among_all = answered[1]["comparisons"].query("first == 'auto'").set_index("second")
    assert len(focused) == 4 and set(focused.pairs) == {4} and set(among_all.pairs) == {10}
    assert focused.p_value["once"] == pytest.approx(among_all.p_value["once"] * 4 / 10)
    mine = focused.loc["mine"]
    assert mine.low < mine.difference < mine.high < 0
    assert any(f"{mine.difference:+.3f} | {mine.low:+.3f} to {mine.high:+.3f}" in part for part in page)


def test_a_focus_that_cannot_hold_is_refused(contest, tmp_path):
    with pytest.raises(RunError, match="focus=mien names no row. The models are: .*mine"):
        board(contest, tmp_path, "focus=mien")
    with pytest.raises(RunError, match="focus has no effect with verdict.draws=0"):
        board(contest, tmp_path, "focus=mine", "verdict.draws=0")
    with pytest.raises(RunError, match="focus has no effect here"):
        board(contest / "mine #0", tmp_path, "focus=mine")
    sweep = shutil.copytree(contest, tmp_path / "sweep")
    edit_record(sweep / "mine #0", lambda record: record["config"]["model"].update(window=2))
    with pytest.raises(RunError, match=r"several rows of mine: mine \(model.window=2\); mine \(model.window=1\)"):
        board(sweep, tmp_path / "out", "focus=mine")
    assert "mine (model.window=2) " in board(sweep, tmp_path / "out", "focus='mine (model.window=2)'")[1][1]


def test_series_and_lengths_are_those_of_the_scores(contest, answered):
    _, frames, _ = answered
    machines = [each for table in stored(contest, "lucky") for each in table.groupby("entity")]
    values = pd.DataFrame((name, evaluate(x.score, x.label, [VUS(4)])["vus/pr"]) for name, x in machines)
    found = frames["series"].query("model == 'lucky'").set_index("series")["mean"]
    assert found.to_dict() == pytest.approx(values.groupby(0)[1].mean().to_dict())

    recalls = {}
    for _, rows in machines:
        # Just over a hundred steps are normal, so one of them may be flagged.
        flagged = rows.score > np.sort(rows.score[rows.label == 0])[-2]
        for _, segment in flagged[rows.label == 1].groupby(rows.label.diff().ne(0).cumsum()):
            recalls.setdefault("1" if len(segment) == 1 else "2 to 10", []).append(segment.mean())
    found = frames["lengths"].query("model == 'lucky'").set_index("steps")
    assert found.recall.to_dict() == pytest.approx({name: np.mean(own) for name, own in recalls.items()})
    assert found.anomalies.to_dict() == {name: len(own) / 3 for name, own in recalls.items()}


def test_entities_that_share_a_model_are_series_too_and_the_pairs_are_those_of_compare_all(contest, tmp_path):
    sweep = shutil.copytree(contest, tmp_path / "sweep", ignore=shutil.ignore_patterns("auto*", "once*"))

    def share_a_model(record):
        record.update(groups={"smd": list(record["groups"])}, baselines={})
        record["data"]["periods"] = {"smd": 4}

    for run in sweep.iterdir():
        edit_record(run, share_a_model)
    frames, _ = board(sweep, tmp_path / "out", "protocols=padf")
    tables = {name: stored(sweep, name) for name in ("mine", "lucky")}
    own = [table.query("entity == 'machine-1-3'") for table in tables["lucky"]]
    found = frames["series"].set_index(["model", "series"])["mean"]["lucky", "machine-1-3"]
    assert found == pytest.approx(np.mean([evaluate(x.score, x.label, [PAdf()])["padf_0.9/f1"] for x in own]))
    scores = {name: [table.score for table in seeds] for name, seeds in tables.items()}
    (pair,) = compare_all(scores, tables["mine"][0].label, [PAdf()], joins=range(150, 1800, 150), draws=199)
    assert frames["comparisons"].iloc[0][list(pair)].to_dict() == pytest.approx(pair)


def test_size_and_time_are_those_of_the_runs(tmp_path):
    quick = (*SMALL, "~baselines", "model=usad", "protocols=vus")
    records = [run_train(tmp_path / f"sweep/{seed}", *quick, f"seed={seed}") for seed in (0, 1)]
    (cost,) = board(tmp_path / "sweep", tmp_path / "out")[0]["costs"].itertuples()
    # 20 steps of 3 channels, through 30 and 15 units to 40, and back through each of two decoders.
    sizes = [60, 30, 15, 40]
    weights = sum(a * b for a, b in zip(sizes, sizes[1:], strict=False))  # noqa: RUF007
    assert cost.parameters == 3 * weights + sum(sizes[1:]) + 2 * sum(sizes[:-1])
    seconds = pd.DataFrame(record["resources"]["seconds"] for record in records).mean()
    assert (cost.training_seconds, cost.scoring_seconds) == pytest.approx((seconds["fit"], seconds["score"]))


def test_every_figure_of_a_row_links_to_a_report_of_that_row(contest, answered):
    out = answered[0]
    page = (out / "leaderboard.html").read_text().rpartition("<h2 id")[0]
    lines = [x for x in re.findall(r"<tr><td.*?</tr>", page) if "Kendall" not in x]
    assert len(lines) > 40
    for line in lines:
        name, *cells = re.findall(r'<td[^>]*>(?:<a href="(.*?)">)?(.*?)(?:</a>)?</td>', line)
        for link, text in cells:
            assert not text or (out / unquote(link)).resolve().match("the sweep/*/report.html")
            assert not text or name[1].startswith(("machine", "random")) or f"/{name[1]}%20" in link


@pytest.mark.parametrize("datasets", [2, 4])
def test_several_datasets_have_one_sentence_and_one_table(contest, tmp_path, datasets):
    for index in range(datasets):
        for run in contest.glob("[ml]*" if index else "[al]*"):
            copy = shutil.copytree(run, tmp_path / f"sweep/{index}/{run.name}")
            edit_record(copy, lambda record, name=f"plant {index}": record["data"].update(name=name, hash=name))
    frames, page = board(tmp_path / "sweep", tmp_path / "out")
    expected = {
        2: r"By VUS-PR, lucky leads on plant 0 .* from any other row, random scores included.*; mine leads on plant 1 ",
        4: r"By VUS-PR, mine leads on plant 1, plant 2 and plant 3; lucky leads on plant 0; the leader is shown to "
        r"be better than some rows on plant 1, plant 2 and plant 3; there is too little evidence on plant 0\.$",
    }
    assert re.match(expected[datasets], page[1]), page[1]
    mine = frames["leaderboard"].query("model == 'mine' and is_lead").iloc[0]
    assert f"| mine |  | **{mine['mean']:.3f} ± {mine['std']:.3f}** |" in page[5]


def test_rows_that_all_tie_have_no_best():
    assert (best_of([2, 2, 2]), best_of([1.5, 3, 1.5])) == ([], [0, 2])


def test_anomalies_fall_into_classes_by_their_length_within_a_recording():
    labels = np.repeat([0, 1, 0, 1, 0, 1, 0], [200, 1, 5, 10, 5, 22, 5])
    scores = np.where(labels, np.arange(248) % 2, 0.5)
    test = pd.DataFrame({"entity": "a", "step": range(248), "label": labels, "score": scores})
    group = ScoreTable(test, None, {"a": ["a"]}, inner_joins={"a": [232]})
    found = BreakdownMetrics(EvaluationSettings.from_config(plain(config("train"))), "vus/pr")(
        [group], "score", SimpleNamespace(periods={"a": 4})
    )
    by_class = {name: (found[f"segments/{name}"], found[f"recalls/{name}"]) for name in ("1", "2 to 10", "11 to 100")}
    assert by_class == {"1": (1, 0), "2 to 10": (1, 0.5), "11 to 100": (2, pytest.approx(6 / 11 + 5 / 11))}


def test_a_method_that_was_tuned_on_each_dataset_keeps_one_name(contest, tmp_path):
    for window in (2, 3):
        run = shutil.copytree(contest / "mine #0", tmp_path / f"sweep/{window}")
        (run / "job.json").write_text(json.dumps({"overrides": [f"model.window={window}"], "error": None}))
        edit_record(run, lambda record, x=window: record["data"].update(name=f"plant {x}", hash=str(x)))
        edit_record(run, lambda record, x=window: record["config"]["model"].update(window=x))
        edit_record(run, lambda record: record.update(tuning={"space": {"window": [2, 3]}}))
    assert list(board(tmp_path / "sweep", tmp_path / "out", "verdict.draws=0")[0]["costs"].model) == ["mine", "mine"]
