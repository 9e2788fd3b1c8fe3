"""What the commands print."""

import os
import sys

from commands import run_train


def test_a_run_ends_well_when_the_reader_of_its_table_has_gone(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as gone:
        monkeypatch.setattr(sys, "stdout", gone)
        run_train(tmp_path, "model=standard_norm", "~baselines", "logger=csv")
    assert "pointwise/f1" in (tmp_path / "csv/metrics.csv").read_text()
