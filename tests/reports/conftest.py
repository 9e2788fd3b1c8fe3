import base64
import gzip
import json
import re
import shutil
from dataclasses import dataclass
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from commands import config, run_train

QUICK = ("trainer.max_epochs=1", "baseline_seeds=2", "chance.shifts=0", "~baselines.untrained_lstm_ae")
LIFTS = {"mine": (3.2, 3.2, 3.2), "lucky": (3.5, 1.6, 1.6), "auto": (1.5, 1.5, 1.5), "once": (0.5,)}


@dataclass
class Page(HTMLParser):
    """What a page holds before its script runs."""

    source: str

    def __post_init__(self):
        super().__init__()
        self.tags, self.rows, self.text = [], [], ""
        self.feed(re.sub(r"(?s)<(script|style)\b.*?</\1>", "", self.source))
        packed = re.search(r'<script id="figures"[^>]*>([^<]*)', self.source)[1]
        self.figures = json.loads(gzip.decompress(base64.b64decode(packed)))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data
        if self.lasttag in ("td", "th") and data.strip():
            self.rows[-1].append(data)


@pytest.fixture(scope="session")
def read_page():
    return lambda path: Page(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def markup():
    """A name that is markup in HTML, in Plotly's labels, in LaTeX and in Markdown, and a formula in a spreadsheet."""
    return "=1+1 <img src=x onerror=alert(1)><b>b</b> $_%#& |*x*"


def write_machines(root, count):
    """Small machines in the layout of SMD."""
    rng = np.random.default_rng(0)
    for machine in range(1, 1 + count):
        labels = (np.arange(150) + 7 * machine) % 50 < 6
        test = rng.random((150, 38)) + labels[:, None] * 0.05 * machine
        name = f"machine-{1 + (machine - 1) // 8}-{1 + (machine - 1) % 8}.txt"
        for part, values in {"train": rng.random((200, 38)), "test": test, "test_label": labels}.items():
            (root / part).mkdir(exist_ok=True)
            np.savetxt(root / part / name, values, "%.4g", ",")
    return root


@pytest.fixture(scope="session")
def train_machines(tmp_path_factory):
    """Trains on six small machines, or on those selected."""
    root = write_machines(tmp_path_factory.mktemp("smd"), 6)
    return lambda folder, *overrides: run_train(folder, *QUICK, "data=smd", f"data.root={root}", *overrides)


@pytest.fixture(scope="session")
def contest(tmp_path_factory):
    """A sweep on 12 machines, of copies of one run whose scores are noise that rises on the anomalies by `LIFTS`."""
    root, folder = write_machines(tmp_path_factory.mktemp("smd"), 12), tmp_path_factory.mktemp("contest")
    others = (f"~baselines.{name}" for name in config("train").baselines if name not in ("random", "untrained_lstm_ae"))
    data = ("data=smd", f"data.root={root}", "data.period=4")
    record = run_train(folder / "run", *QUICK, *others, *data, "model=pca_error", "protocols=vus", "report=true")
    table, rng = pd.read_parquet(folder / "run/scores.parquet"), np.random.default_rng(0)
    for name, lifts in LIFTS.items():
        for seed, lift in enumerate(lifts):
            copy = shutil.copytree(folder / "run", folder / f"the sweep/{name} #{seed}")
            table.assign(score=rng.normal(size=len(table)) + lift * table.label).to_parquet(copy / "scores.parquet")
            (copy / "metrics.json").write_text(json.dumps({"format": 1} | record | {"model": name, "seed": seed}))
    return folder / "the sweep"


@pytest.fixture(scope="session")
def plant_run(tmp_path_factory, markup):
    """A run on five named sensors without labels. The one named `markup` reads 130 from 05:00 to 05:09."""
    folder, names = tmp_path_factory.mktemp("plant"), ["flow", "heat", markup, "level", "speed"]
    times = pd.date_range("2024-01-01", periods=400, freq="min", name="time")
    plant = pd.DataFrame(np.random.default_rng(0).normal(100, size=(400, 5)), times, names)
    plant.iloc[300:310, 2] = 130
    plant.to_csv(folder / "plant.csv")
    data = ("data=custom", f"data.train={folder / 'plant.csv'}", "data.split=0.6", "threshold=maximum")
    run_train(folder / "run", "model=standard_norm", "model.window=1", *data, "report=true")
    return folder / "run"


@pytest.fixture(scope="session")
def faults_run(tmp_path_factory):
    """A labelled run on eight sensors. From 06:00, sensors 0 to 5 fail in turn, every two hours and each by more."""
    folder, times = (
        tmp_path_factory.mktemp("faults"),
        pd.date_range("2024-01-01", periods=1100, freq="min", name="time"),
    )
    values, labels = np.random.default_rng(0).uniform(99, 101, (1100, 8)), np.zeros(1100, int)
    for sensor in range(6):
        values[360 + 120 * sensor, sensor], labels[360 + 120 * sensor] = 120 + 10 * sensor, 1
    pd.DataFrame(values, times).add_prefix("sensor ").assign(label=labels).to_csv(folder / "plant.csv")
    data = ("data=custom", f"data.train={folder / 'plant.csv'}", "data.split=300", "baseline_seeds=1")
    rule = ("threshold=fixed", "threshold.value=10", "verdict.draws=null")
    run_train(folder / "run", "model=standard_norm", "model.window=1", *data, *rule, "report=true")
    return folder / "run"
