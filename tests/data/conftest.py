import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import load
from tsadlab.data.published.skab import SENSORS

NASA_LABELS = """chan_id,spacecraft,anomaly_sequences,class,num_values
D-2,MSL,"[[3, 5]]",[point],20
D-11,MSL,"[[15, 19], [0, 0]]","[point, point]",20
D-1,MSL,"[[7, 8]]",[contextual],20
P-1,SMAP,"[[2, 4]]",[point],20
P-2,SMAP,"[[1, 2]]",[point],20
P-2,SMAP,"[[5, 9]]",[point],20
"""


@pytest.fixture
def nasa_folder(tmp_path):
    """Five channels of 30 training and 20 test rows in the original layout. The last of 3 features is constant."""
    folder, rng = tmp_path / "nasa", np.random.default_rng(0)
    for part, rows in (("train", 30), ("test", 20)):
        (folder / part).mkdir(parents=True)
        for channel in ("D-1", "D-11", "D-2", "P-1", "P-2"):
            np.save(folder / part / f"{channel}.npy", rng.random((rows, 3)) * [1, 1, 0])
    (folder / "labeled_anomalies.csv").write_text(NASA_LABELS)
    return folder


@pytest.fixture
def smd_folder(tmp_path):
    """Two machines of 30 training and 20 test rows in the original layout, anomalous in rows 5 to 8."""
    folder, rng = tmp_path / "smd", np.random.default_rng(0)
    for part in ("train", "test", "test_label"):
        (folder / part).mkdir(parents=True)
    for machine in ("machine-3-10", "machine-3-2"):
        for part, rows in (("train", 30), ("test", 20)):
            np.savetxt(folder / part / f"{machine}.txt", rng.random((rows, 4)), fmt="%.6f", delimiter=",")
        np.savetxt(folder / "test_label" / f"{machine}.txt", np.isin(range(20), range(5, 9)), fmt="%d")
    return folder


@pytest.fixture
def nab_folder(tmp_path):
    """Two series of 20 rows, an hour apart. One has a window over rows 10 to 12 and an instant at row 11."""
    folder = tmp_path / "nab"
    rows = "".join(f"2014-04-10 {hour:02}:00:00,{hour % 7}\n" for hour in range(20))
    for name in ("realAWSCloudwatch/cpu.csv", "realTraffic/speed.csv"):
        (folder / "data" / name).parent.mkdir(parents=True)
        (folder / "data" / name).write_text(f"timestamp,value\n{rows}")
    (folder / "labels").mkdir()
    window = ["2014-04-10 10:00:00.000000", "2014-04-10 12:00:00.000000"]
    for kind, marks in {"windows": [window], "labels": ["2014-04-10 11:00:00"]}.items():
        content = {"realAWSCloudwatch/cpu.csv": marks, "realTraffic/speed.csv": []}
        (folder / "labels" / f"combined_{kind}.json").write_text(json.dumps(content))
    return folder


@pytest.fixture
def skab_folder(tmp_path):
    """Two experiments of 450 rows, whose sensors count the rows, and the unlabelled file. Time skips at row 421."""
    folder, rows = tmp_path / "skab", np.arange(450)
    times = pd.Timestamp("2020-03-09 10:00") + pd.to_timedelta(rows + 100 * (rows > 420), "s")
    table = pd.DataFrame({"datetime": times, **dict.fromkeys(SENSORS, rows)})
    for name, fault in (("other/1", (398, 399, 400)), ("valve1/1", (420, 421, 422)), ("anomaly-free/anomaly-free", ())):
        labels = {"anomaly": np.isin(rows, fault) * 1.0, "changepoint": 0.0} if fault else {}
        (folder / "data" / name).parent.mkdir(parents=True)
        table.assign(**labels).to_csv(folder / f"data/{name}.csv", sep=";", index=False)
    return folder


@pytest.fixture(scope="session")
def look_alikes(tmp_path_factory):
    """Every form in which the datasets circulate, with invented values. look_alikes.json has the right reading."""
    folder = tmp_path_factory.mktemp("look_alikes")
    with tarfile.open(Path(__file__).with_name("look_alikes.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def gather(look_alikes, tmp_path):
    """`gather(*patterns)` is a folder with copies of the look-alike files that match."""

    def folder(*patterns, into="gathered"):
        (tmp_path / into).mkdir(parents=True, exist_ok=True)
        for path in (path for pattern in patterns for path in look_alikes.glob(pattern)):
            shutil.copy(path, tmp_path / into)
        return tmp_path / into

    return folder


@pytest.fixture
def write(tmp_path):
    """`write(content, name)` is the path of a new file."""

    def file(content, name="table.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


@pytest.fixture
def read(write):
    """`read(content)` is the entity and the feature names of one test file."""

    def entity_and_names(content, **options):
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        dataset = load("custom", test=write(text), **options)
        return dataset.entities[0], dataset.feature_names

    return entity_and_names
