import numpy as np
import pytest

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
