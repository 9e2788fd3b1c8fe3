"""A user's own detector, from outside the repository."""

import json
import re
import shlex
from pathlib import Path

import pytest
import torch

from tsadlab.models import Detector, ModelError

MANUAL = Path(__file__).parents[2] / "docs/own_detector.md"


@pytest.mark.slow
def test_the_manuals_example_runs_and_detects(tmp_path, typed, monkeypatch):
    section = MANUAL.read_text(encoding="utf-8")
    for name, content in re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", section, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    arguments = shlex.split(re.search(r"```sh\nPYTHONPATH=\. tsadlab-train (.*)", section)[1])
    monkeypatch.syspath_prepend(tmp_path)
    status, printed = typed("train", *arguments, "logger=none", "report=false", "baseline_seeds=1", "chance.shifts=0")
    assert status == 0, printed

    record = json.loads((tmp_path / "out/metrics.json").read_text())
    assert (record["model"], len(record["history"]["synthetic"])) == ("linear_forecast", 5)
    assert record["metrics"]["auc/pr"] > 3 * record["baselines"]["random"]["auc/pr"]


@pytest.mark.parametrize(("method", "message"), [("score_steps", "needs a score"), ("losses", "needs a losses")])
def test_a_missing_method_is_named(method, message):
    with pytest.raises(ModelError, match=message):
        getattr(Detector(features=2, window=3), method)(torch.zeros(1, 3, 2))
