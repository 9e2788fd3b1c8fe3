"""What the commands print."""

import os
import subprocess
import sys

import pytest
from commands import SMALL, run_train


def test_a_run_ends_well_when_the_reader_of_its_table_has_gone(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as gone:
        monkeypatch.setattr(sys, "stdout", gone)
        run_train(tmp_path, "model=standard_norm", "~baselines", "logger=csv")
    assert "pointwise/f1" in (tmp_path / "csv/metrics.csv").read_text()


@pytest.mark.slow
def test_a_first_sweep_shows_hydras_lines_and_not_matplotlibs(tmp_path):
    arguments = ["-m", "experiment=kim_figure6", "data=synthetic", "model=usad", *SMALL, "logger=none", "report=false"]
    environment = os.environ | {"MPLCONFIGDIR": str(tmp_path / "fonts")}
    command = [sys.executable, "-m", "tsadlab.train", *arguments]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert any((tmp_path / "fonts").glob("fontlist*"))
    assert "Launching" in done.stdout and "fontManager" not in done.stdout + done.stderr
