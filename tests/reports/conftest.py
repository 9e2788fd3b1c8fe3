import base64
import gzip
import json
import re
from dataclasses import dataclass
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from commands import run_train

QUICK = ("trainer.max_epochs=1", "baseline_seeds=2", "chance.shifts=0", "~baselines.untrained_lstm_ae")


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


@pytest.fixture(scope="session")
def train_machines(tmp_path_factory):
    """Trains on six small machines in the layout of SMD, or on those selected."""
    root, rng = tmp_path_factory.mktemp("smd"), np.random.default_rng(0)
    for machine in range(1, 7):
        labels = (np.arange(150) + 7 * machine) % 50 < 6
        test = rng.random((150, 38)) + labels[:, None] * 0.05 * machine
        for part, values in {"train": rng.random((200, 38)), "test": test, "test_label": labels}.items():
            (root / part).mkdir(exist_ok=True)
            np.savetxt(root / part / f"machine-1-{machine}.txt", values, "%.4g", ",")
    return lambda folder, *overrides: run_train(folder, *QUICK, "data=smd", f"data.root={root}", *overrides)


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
