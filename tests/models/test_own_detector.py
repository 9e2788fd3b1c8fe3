"""A user's own detector, from outside the repository."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from tsadlab.models import Detector, ModelError

MANUAL = Path(__file__).parents[2] / "docs/detectors.md"


def test_the_manuals_example_runs_and_detects(tmp_path):
    section = MANUAL.read_text(encoding="utf-8").partition("## Adding a detector")[2]
    for name, content in re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", section, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    arguments = shlex.split(re.search(r"```sh\nPYTHONPATH=\. tsadlab-train (.*)", section)[1])
    command = [Path(sys.executable).with_name("tsadlab-train"), *arguments, "logger=none", "baseline_seeds=1"]
    path = os.pathsep.join([".", *filter(None, [os.environ.get("PYTHONPATH")])])
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, check=True)

    record = json.loads((tmp_path / "out/metrics.json").read_text())
    assert (record["model"], len(record["history"]["synthetic"])) == ("linear_forecast", 5)
    assert record["metrics"]["auc/pr"] > 3 * record["baselines"]["random"]["auc/pr"]


@pytest.mark.parametrize(("method", "message"), [("score_steps", "needs a score"), ("losses", "needs a losses")])
def test_a_missing_method_is_named(method, message):
    with pytest.raises(ModelError, match=message):
        getattr(Detector(features=2, window=3), method)(torch.zeros(1, 3, 2))
