"""The README's commands work, the manual's links lead somewhere, and its tables are those of its data."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import SMALL

from tsadlab.pipeline.experiments.results import MetricTable, RowLabel

CHECKOUT = Path(__file__).parents[1]
README = (CHECKOUT / "README.md").read_text(encoding="utf-8")


def blocks(language, page=README):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


# A further block of commands in the README fails here, until it has its test.
MAKING, REPRODUCING, FROM_A_CSV = (block.splitlines() for block in blocks("sh"))
PROGRAMS = {"tsadlab-inspect": "python inspect_table.py", "tsadlab-stream": "python stream.py"}


def run_in_shell(line, folder):
    """Run a line that starts with one of our scripts or programs, in `folder`."""
    first, rest = line.split(" ", 1)
    _, script, *others = f"{PROGRAMS.get(first, first)} {rest}".split()
    command = " ".join([shlex.join([sys.executable, str(CHECKOUT / script)]), *others])
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_the_readmes_train_and_evaluate_commands_run_in_order_with_small_synthetic_data_for_the_real(typed):
    for line in REPRODUCING:
        _, script, *arguments = shlex.split(re.sub(r"msl(,smap)?", "synthetic", line), comments=True)
        small = [*SMALL, "~baselines"] if script == "train.py" else []
        if "experiment=" in line:
            small += ["data=synthetic", "model=usad"]
        status, printed = typed(script.removesuffix(".py"), *arguments, *small, "logger=none", "report=false")
        assert status == 0 and "Saved in" in printed and "Warning" not in printed, f"{line}\n{printed}"


@pytest.mark.slow
def test_the_readmes_commands_go_from_a_csv_to_an_answer_for_every_row(tmp_path):
    _, inspected, trained, streamed = (run_in_shell(line, tmp_path) for line in FROM_A_CSV)
    assert "pressure" in inspected.stdout and "Saved in" in trained.stdout
    assert streamed.stdout.count('"score"') == len(pd.read_csv(tmp_path / "today.csv"))
    assert "Warning" not in streamed.stderr


@pytest.mark.slow
def test_the_readmes_python_goes_from_readings_to_a_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings = np.sin(np.arange(2400)[:, None] / [5, 7, 11]) + np.random.default_rng(0).normal(0, 0.05, (2400, 3))
    labels = np.zeros(1600, bool)
    for start in (90, 260, 510, 640, 905, 1130, 1290, 1480):
        labels[start : start + 15] = True
    names = {"train": readings[:800], "test": readings[800:] + 4 * labels[:, None], "labels": labels}
    exec(blocks("python")[0], names)
    assert names["scores"].shape == labels.shape
    assert names["verdict"]["finding"] in ("beats_chance", "beats_baselines")


def test_the_readmes_python_evaluates_any_scores():
    _, code = blocks("python")
    labels = np.arange(200) % 50 < 5
    *setup, call = code.strip().splitlines()
    names = {"scores": labels + 0.0, "labels": labels}
    exec("\n".join(setup), names)
    found = eval(call, names)
    promised = re.findall(r'"([^"]+)":', call)
    assert promised and all(found[key] == pytest.approx(1) for key in promised)


@pytest.mark.slow
def test_the_tutorial_goes_from_a_csv_to_a_verdict_and_alarms(tmp_path):
    for line in "".join(blocks("sh", (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8"))).splitlines():
        done = run_in_shell(line, tmp_path)
    verdict = json.loads((tmp_path / "outputs/auto/metrics.json").read_text())["verdict"]
    assert verdict["finding"] in ("beats_chance", "beats_baselines")
    worst = pd.read_csv(tmp_path / "outputs/today/incidents.csv").iloc[0]
    assert worst.start_time == "2024-04-01 05:00:00" and worst.channels.startswith("pressure")
    assert all(json.loads(answer)["alarm"] for answer in done.stdout.splitlines()[300:320])


def test_the_readmes_make_targets_exist():
    targets = re.findall(r"^([\w-]+):", (CHECKOUT / "Makefile").read_text(), re.MULTILINE)
    assert (
        {line.split()[1] for line in MAKING}
        <= set(re.findall(r"(?:^|`)make ([\w-]+)", README, re.MULTILINE))
        <= set(targets)
    )


def test_every_page_is_in_the_readmes_table_and_every_link_leads_somewhere():
    pages = sorted((CHECKOUT / "docs").glob("*.md"))
    assert all(f"(docs/{page.name})" in README for page in pages)
    for page in (*CHECKOUT.glob("*.md"), *(CHECKOUT / "docs").rglob("*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_the_generated_pages_and_tables_are_those_of_the_data():
    pages = runpy.run_path(str(CHECKOUT / "docs/generate_results.py"))["pages"]
    results = MetricTable.read([CHECKOUT / "docs/results.csv"])
    written = pages(results)
    assert written == {path: path.read_text(encoding="utf-8") for path in written}
    assert set((CHECKOUT / "docs/tables").iterdir()) < set(written)
    results.add(RowLabel("smap", "usad"), 0, {"vus/pr": 0.99})
    changed = {path.name for path, text in pages(results).items() if text != written[path]}
    assert changed == {"README.md", "results.md", "detectors.md"}


def test_the_citations_are_those_of_the_references():
    script = runpy.run_path(str(CHECKOUT / "docs/generate_citations.py"))
    text = script["page"]()
    assert text == script["PAGE"].read_text(encoding="utf-8"), "run python docs/generate_citations.py"
    assert "| `loda` | T. Pevný. *Loda: Lightweight On-line Detector of Anomalies*. Machine Learning, 2016. |" in text
    assert "\\" not in text, "an entry has LaTeX that generate_citations.py does not know"


def test_every_model_in_the_results_belongs_to_a_page():
    script = runpy.run_path(str(CHECKOUT / "docs/generate_results.py"))
    results = MetricTable.read([CHECKOUT / "docs/results.csv"])
    results.add(RowLabel("smap", "unlisted"), 0, {"entities": 1})
    parts = [script["results_of"](experiment, results) for experiment in script["STUDIES"]]
    shown = {(label.dataset, label.model) for part in parts for label in part.row_labels("entities")}
    assert {(label.dataset, label.model) for label in results.row_labels("entities")} - shown == {("smap", "unlisted")}


def test_each_result_has_its_commit_and_a_datasets_name_stands_for_one_set_of_entities():
    rows = pd.read_csv(CHECKOUT / "docs/results.csv", dtype={"commit": str})
    assert rows.commit.str.fullmatch("[0-9a-f]{7}").all()
    # TSB-AD's tables count the series of each row.
    counts = rows.query("metric == 'entities' and dataset != 'tsb_ad'").groupby("dataset").value.nunique()
    assert counts[counts > 1].empty


@pytest.mark.slow
def test_the_example_goes_from_a_dataframe_to_a_verdict_and_a_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = runpy.run_path(str(CHECKOUT / "examples/quickstart.py"))
    assert names["result"].verdict["finding"] in ("beats_chance", "beats_baselines")
    assert (tmp_path / "quickstart.png").stat().st_size > 10_000
