"""Small files as people have them, each through the real command. Its `case.json` gives the right result."""

import json
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from tsadlab.data import load
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.settings.config import compose_config

with tarfile.open(ARCHIVE := Path(__file__).with_name("cases.tar.xz")) as archive:
    NAMES = sorted(Path(name).parent.name for name in archive.getnames() if name.endswith("case.json"))
QUICK = {
    "train": ["logger=none", "report=false", "~baselines", "verdict.draws=0", "chance.shifts=0", "hydra.run.dir=out"],
    "evaluate": ["logger=none", "report=false", "verdict.draws=0", "chance.shifts=0", "hydra.run.dir=out"],
    "stream": [],
}
# What a case also allows, or says in words.
NO_FACTS = ("or", "also_right", "note", "warning", "warning_names", "refusal_names")
WORDS = {
    "low-means-anomalous": "look inverted",
    "file-per-channel": "are joined as channels",
    "labelled-incident-in-training": "40 rows among the 250 training rows are labelled anomalous, and are left out",
    "missing-as-9999": "'-9999' (10 cells)",
    "quality-codes-as-features": "looks like quality codes",
    "ranges-outside-test": "They label 6 training rows",
    "scores-labels-times-differ": "24 scores and 24 labels",
    "second-label-column": "'changepoint' looks like labels",
    "warm-up-gaps-in-scores": "23 steps of warm-up",
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("cases"), filter="data")
    return folder / "cases"


def facts(folder):
    """What a case can ask of the run in `folder`."""
    record, scores = json.loads((folder / "metrics.json").read_text()), pd.read_parquet(folder / "scores.parquet")
    found = record["data"] | record["metrics"] | {"exit": 0, "test_rows": len(scores)}
    found["feature_names"] = found.get("feature_names", {}).get("custom")
    found["test_recordings"] = 1 + sum(map(len, record["joins"].values()))
    found["anomalous_steps"] = scores.step[scores.label == 1].tolist()
    found["peak_step"] = scores.score.idxmax()
    if "time" in scores:
        found |= {"first_test_time": str(scores.time.iloc[0]), "last_test_time": str(scores.time.iloc[-1])}
        found["last_anomalous_time"] = str(scores.time[scores.label == 1].max())
    if (folder / "alarms.csv").exists() and len(alarms := pd.read_csv(folder / "alarms.csv")):
        peak = alarms.loc[alarms.peak_score.idxmax()]
        found["alarm"] = {"start": peak.start, "end": peak.end, "first_channel": peak.channels.partition(",")[0]}
        found["alarm_covers"] = [peak.get("start_time"), peak.get("end_time")]
    return found


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_the_right_result(name, cases, typed, tmp_path, caplog):
    shutil.copytree(cases / name, tmp_path, dirs_exist_ok=True)
    case = json.loads((tmp_path / "case.json").read_text(encoding="utf-8"))
    right = {key: x for key, x in case["right"].items() if key not in NO_FACTS}
    if case["entry"] == "stream":
        return check_stream(case, right, caplog)
    command = [each for each in case["command"] if each != "logger=none"]
    status, printed = typed(case["entry"], *command, *QUICK[case["entry"]])
    assert status == 0 and WORDS.get(name, "") in printed, printed
    found = facts(tmp_path / "out")
    if "with_the_sign_turned" in right:
        assert "look inverted" not in typed("evaluate", *command, "invert=true", *QUICK["evaluate"])[1]
        found["with_the_sign_turned"] = {key: facts(tmp_path / "out")[key] for key in right["with_the_sign_turned"]}
    if steps := right.pop("peak_in_steps", None):
        assert steps[0] <= found["peak_step"] <= steps[1]
    if "first_row" in right:
        found["first_row"] = load("custom", test="panel.csv").entities[0].test[0].tolist()
    assert {key: found[key] for key in right} == right


def check_stream(case, right, caplog):
    caplog.set_level("INFO", "tsadlab")
    written, overrides = [], case["command"]
    serve(compose_config("stream", overrides), overrides, [Path(case["stdin"]).read_bytes()], written.append)
    assert (len(written), sum(b'"error"' in line for line in written)) == (right["lines"], right["lines_with_error"])
    if "first_time" in right:
        assert json.loads(written[0])["time"] == right["first_time"]
        assert f"Channels: {', '.join(map(repr, right['feature_names']))}." in caplog.text
