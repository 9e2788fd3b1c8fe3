"""Root causes, from the files that name them to a run's figures."""

import numpy as np
import pandas as pd
import pytest
from commands import run_evaluate, run_train

from tsadlab.data import DataError, load

NAMES = ["flow", "inlet heat", "speed", "level"]
QUICK = ("model=standard_norm", "model.window=1", "~baselines", "protocols=auc", "chance.shifts=0")


@pytest.fixture
def files(tmp_path):
    """Six anomalies of 5 steps, each in one channel."""
    rng = np.random.default_rng(0)
    train, test = (pd.DataFrame(rng.normal(size=(300, 4)), columns=NAMES) for _ in range(2))
    test["label"] = 0
    for number, start in enumerate(range(20, 260, 40)):
        test.loc[start : start + 4, [*NAMES, "label"]] = [*(50 * (np.arange(4) == number % 4)), 1]
    train.to_csv(tmp_path / "train.csv", index=False)
    test.to_csv(tmp_path / "test.csv", index=False)
    return {"root": str(tmp_path), "train": "train.csv", "test": "test.csv", "causes": "causes.csv"}


def test_figures_beside_both_baselines_and_again_from_the_stored_run(tmp_path, files, capsys):
    # Four are right, one is wrong, and one has no line. A line needs to touch its segment only.
    lines = ["20,24,flow", "62,62,inlet heat", "100,104,speed", "140,150,level", "180,184,level"]
    (tmp_path / "causes.csv").write_text("\n".join(["start,end,channels", *lines]))
    data = ["data=custom", *(f"data.{key}={value}" for key, value in files.items())]
    record = run_train(tmp_path / "run", *data, *QUICK, "verdict.draws=39", "verdict.shifts=0")
    assert [record["metrics"][f"causes/{key}_100"] for key in ("hit_rate", "ndcg", "ips")] == pytest.approx([0.8] * 3)
    baselines = record["causes"]["baselines"]
    assert baselines["standardised_deviation"]["causes/hit_rate_100"] == pytest.approx(0.8)
    assert [baselines["random_order"][f"causes/{key}"] for key in ("hit_rate_150", "ips_150")] == pytest.approx(
        [0.5, 0.25]
    )
    lead = record["causes"]["differences"]["random_order"]["causes/hit_rate_100"]
    assert lead["low"] < lead["value"] == pytest.approx(0.55) and lead["high"] == 1
    assert "HitRate@150%" in capsys.readouterr().out
    for kind in ("run", "ckpt"):
        again = run_evaluate(tmp_path / f"by_{kind}", f"{kind}={tmp_path / 'run'}", *QUICK[3:])
        assert again["causes"]["baselines"] == baselines and again["metrics"] == record["metrics"]


@pytest.mark.parametrize(
    "text",
    [
        'start,end,channels\n20,24,"inlet heat, level"',
        "Start,End,Root cause\n20,24,Inlet Heat;level",
        "start;end;channel\n20;24;inlet heat\n20;24;level",
        "20-25:4,2\n",
    ],
)
def test_the_forms_of_a_file_of_causes(tmp_path, files, text):
    (tmp_path / "causes.csv").write_text(text)
    marked = np.argwhere(load("custom", **files).entities[0].causes)
    assert marked.tolist() == [[step, channel] for step in range(20, 25) for channel in (1, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,channels\n1,2,flo", "Did you mean.*flow"),
        ("start,end\n1,2", "needs the columns"),
        ("1-2:5", "1 to 4"),
    ],
)
def test_a_bad_file_of_causes_is_refused(tmp_path, files, text, message):
    (tmp_path / "causes.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        load("custom", **files)


def test_smds_lines_are_its_segments(real_data):
    (machine,) = load("smd", real_data("smd"), entities=["machine-1-6"]).entities
    assert np.array_equal(machine.causes.any(1), machine.labels)
