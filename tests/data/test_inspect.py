"""`inspect` and `tsadlab-inspect`."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import load
from tsadlab.pipeline import RunError, inspect
from tsadlab.pipeline.commands.inspect import run

TIMES = pd.date_range("2024-03-01", periods=31, freq="10min").delete(7)
ONE = pd.DataFrame(
    {"time": TIMES, "flow": np.sin(range(30)), "note": "x y", "label": 1 * np.isin(range(30), [3, 4, 9])}
)
FLEET = pd.concat([ONE.assign(pump="p1"), ONE.assign(pump="p2", flow=ONE.flow.mask(ONE.index == 2, -9999))])


@pytest.mark.parametrize("is_file", [True, False])
def test_the_roles_and_counts_are_those_of_the_table(write, is_file, caplog):
    found = inspect(write(FLEET.to_csv(index=False)) if is_file else FLEET)
    roles = {"time": "time", "flow": "feature", "note": "ignored", "label": "label", "pump": "entity"}
    assert dict(zip(found.columns.name, found.columns.role, strict=True)) == roles
    assert (found.step, found.gaps, found.recordings, found.entities) == (
        pd.Timedelta("10min"),
        2,
        2,
        {"p1": 30, "p2": 30},
    )
    assert (found.missing, found.labels) == ({"flow": 1}, {"normal": 54, "anomalous": 6, "segments": 4})
    assert "data.entity_column=none" in str(found) and "'-9999' (1 cells)" in str(found) and not caplog.text


def test_the_command_takes_the_options_of_a_run_and_shows_a_refusal(write, capsys):
    path = str(write(ONE.assign(flow=["low", *ONE.flow[1:]]).to_csv(index=False)))
    assert run([path, "data.missing=[]"]) == 1
    printed = capsys.readouterr().out
    assert "'low' is not a finite number" in printed and "   1  time,flow,note,label" in printed
    assert run([path, "data.missing=[low]"]) == 0 and "flow (1)" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="Did you mean missing?"):
        run([path, "data.mising=low"])
    with pytest.raises(RunError, match="takes a file, a folder or a frame"):
        inspect(3)


def test_every_run_logs_the_short_form(write, caplog):
    caplog.set_level("INFO", "tsadlab")
    load("custom", test=write(FLEET.to_csv(index=False)))
    assert "60 rows, one every 10 min; features: 'flow'; time: 'time'; entity: 'pump'; label: 'label'" in caplog.text


@pytest.mark.slow
def test_it_loads_no_torch(write):
    code = "import sys; from tsadlab.pipeline.commands.inspect import run; from tsadlab.pipeline import inspect; "
    code += "run([sys.argv[1], 'data.ignore=note']); inspect(sys.argv[1]); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, write(FLEET.to_csv(index=False))], check=True)
