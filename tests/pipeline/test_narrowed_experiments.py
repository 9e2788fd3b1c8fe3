"""Whatever overrides narrow a preset, its tables and pictures are of what was run."""

import re
from functools import cache
from pathlib import Path

import pytest
from commands import SMALL

from tsadlab.pipeline.experiments.report import STUDIES
from tsadlab.pipeline.experiments.results import MetricTable, RowLabel
from tsadlab.pipeline.experiments.study import MISSING, NOT_RUN
from tsadlab.pipeline.settings import CONF

PRESETS = sorted(path.stem for path in (CONF / "experiment").glob("*.yaml"))
MSL = RowLabel("msl", "usad[window=9]")
NARROWED = {
    "a model that the preset lacks": [MSL._replace(model="mine[window=9]")],
    "a dataset that it lacks": [MSL._replace(dataset="custom")],
    "a model's settings": [MSL._replace(model=f"usad[latent={x} window=9 smoothing=3]") for x in (2, 4)],
    "the data's settings": [MSL._replace(dataset=f"msl[entities=[{x}]]") for x in ("C-1", "C-2")],
    "the leaks alone": [MSL._replace(recipe="reference")],
    "two recipes": [MSL, MSL._replace(recipe="reference")],
    "two budgets": [MSL, MSL._replace(budget="paper")],
}
QUICK = ("logger=none", "report=false", "verdict.draws=0", "~baselines", *SMALL[:3], "chance.shifts=0")


@cache
def every_metric():
    """Those of the manual's results, with one of TSB-AD's series for all."""
    results = MetricTable.read([Path(__file__).parents[2] / "docs/results.csv"])
    names = {name for label in results.row_labels("entities") for name in results.metrics_of(label)}
    return {name for name in names if not re.match("whole/|after_training/|verdict/|entities", name)}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("labels", NARROWED.values(), ids=NARROWED)
def test_each_run_has_rows_and_lines_of_its_own(preset, labels):
    results, study, values = MetricTable(), STUDIES[preset], dict(zip(labels, (0.123, 0.456), strict=False))
    for label, value in values.items():
        results.add(label, 0, dict.fromkeys([*every_metric(), "after_training/one"], value) | {"entities": 1})
    tables = study.shown_tables(results, {labels[0].dataset.partition("[")[0]})
    rows = [row for table in tables for row in table.rows]
    assert not [row for row in rows if MISSING in row]
    for label, value in values.items():
        name = label.model.partition("[")[0]
        assert [row for row in rows if f"{value:.3f}" in " ".join(row) and name in " ".join(row)]
    for table in tables:
        names = [tuple(row[: table.text_columns]) for row in table.rows if NOT_RUN not in row]
        assert len(set(names)) == len(names), table.caption
    if preset in ("kim_figure5", "kim_figure6"):
        (chart,) = study.charts(results)
        lines = {(title, line.label): max(line.points.values()) for title, x in chart.panels.items() for line in x}
        assert set(lines.values()) == set(values.values())


def test_a_dataset_is_missing_only_if_it_was_asked_for_and_has_no_results():
    results = MetricTable()
    results.add(MSL, 0, dict.fromkeys(STUDIES["gim_min"].metrics, 0.5) | {"entities": 1})
    tables = STUDIES["gim_min"].shown_tables(results, {"msl", "swat"})
    # Table 5 is of random scores, which did not run on MSL.
    assert {row[0] for table in tables for row in table.rows if MISSING in row} == {"swat"}


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_a_narrowed_command_shows_each_of_its_runs(typed, tmp_path, preset):
    grid = ("model=untrained_lstm_ae", "model.window=3,5", "recipe=reference", "seed=3", "data.scaler=standard")
    status, printed = typed("train", "-m", f"experiment={preset}", "data=synthetic", *grid, *QUICK)
    folder = tmp_path / "multirun/experiments" / preset
    results, page = MetricTable.read([folder / "results.csv"]), (folder / "results.md").read_text()
    labels = results.row_labels("entities")
    assert status == 0 and [x.model for x in labels] == [f"untrained_lstm_ae[window={x}]" for x in (3, 5)], printed
    assert MISSING not in page
    rows = [line for line in page.splitlines() if "| untrained_lstm_ae" in line]
    for label in labels:
        assert f"{results.mean(label, STUDIES[preset].metrics[0]):.3f}" in "".join(rows)
    assert {path.name for path in folder.glob("*.svg")} == set(re.findall(r"\]\((\w+\.svg)\)", page))
    assert preset != "kim_figure5" or "untrained_lstm_ae" in (folder / "kim_figure5.svg").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "windows"),
    [
        (["++model.window=4"], ["4"]),
        (["model=position"], ["default"]),
        (["model.window=4", "protocols.padf.decay=0.7", "~baselines.untrained_lstm_ae"], ["4"]),
    ],
)
def test_a_presets_setting_gives_way(typed, tmp_path, overrides, windows):
    quick = [each for each in QUICK if each != "~baselines"]
    grid = ("data=synthetic", "data.scaler=standard", *overrides)
    status, printed = typed("train", "-m", "experiment=kim_figure5", *grid, *quick)
    assert status == 0 and re.search(r"Metric +(.*?) +Published", printed)[1].split() == windows
    assert len(list(tmp_path.glob("multirun/experiments/*/metrics.json"))) == 1


def test_a_setting_that_only_some_models_have_is_refused_before_any_job(typed, tmp_path):
    status, _ = typed("train", "-m", "experiment=kim_figure5", "model=input_norm,position")
    assert "sets model.window, which model=position lacks" in status and not list(tmp_path.rglob("job.json"))
