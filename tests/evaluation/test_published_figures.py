"""Figures printed in the papers, and those that other tools published."""

import numpy as np
import pandas as pd
import pytest

from tsadlab.evaluation import NAB, PA, PAK, ETaPR, PAdf, PointWise, RangeBased, evaluate


def toy(hits, delay, false_alarms):
    """The PAdf paper's toy series, with one segment of 7 steps."""
    alarms, labels = np.zeros(20), np.zeros(20)
    labels[10:17] = 1
    alarms[10 + delay : 10 + delay + hits] = 1
    alarms[:false_alarms] = 1
    return alarms, labels


@pytest.mark.parametrize(
    ("case", "printed"),
    [
        ((4, 1, 5), [0.500, 0.736, 0.736, 0.580, 0.689]),
        ((1, 1, 1), [0.222, 0.933, 0.222, 0.760, 0.881]),
        ((1, 0, 1), [0.222, 0.933, 0.222, 0.933, 0.933]),
        ((4, 0, 1), [0.667, 0.933, 0.933, 0.933, 0.933]),
        ((3, 4, 1), [0.545, 0.933, 0.933, 0.347, 0.729]),
    ],
)
def test_padf_table_1(case, printed):
    protocols = [PointWise(), PA(), PAK(20), PAdf(0.7), PAdf(0.9)]
    results = evaluate(*toy(*case), protocols, threshold=0.5)
    # The paper cuts some figures off where it rounds others.
    assert [results[f"{protocol.prefix}/f1"] for protocol in protocols] == pytest.approx(printed, abs=1e-3)


@pytest.mark.parametrize(
    ("case", "printed"),
    [
        ((0, 0, 0), 0.0),
        *(((1, delay, 0), f1) for delay, f1 in enumerate([1.0, 0.95, 0.90, 0.84, 0.79, 0.74, 0.69])),
        ((7, 0, 0), 1.0),
        ((0, 0, 1), 0.0),
        ((1, 0, 1), 0.93),
        ((1, 0, 2), 0.875),
        ((1, 0, 3), 0.82),
    ],
)
def test_padf_table_4(case, printed):
    assert evaluate(*toy(*case), [PAdf(0.9)], threshold=0.5)["padf_0.9/f1"] == pytest.approx(printed, abs=5e-3)


@pytest.mark.parametrize(("length", "theta", "decay"), [(10, 0.9, 0.9), (10, 0.5, 0.7), (25, 0.97, 0.9)])
def test_padf_closed_forms_for_random_scores(length, theta, decay):
    share = 0.2
    labels = np.arange(20_000 * length * 5) % (length * 5) < length
    scores = np.random.default_rng(0).random(len(labels))
    results = evaluate(scores, labels, [PA(), PAdf(decay, "adjusted", name="padf")], threshold=theta)
    pa_recall = 1 - theta**length
    padf_recall = (1 - theta) * (1 - (theta * decay) ** length) / (1 - theta * decay)
    alarms = pa_recall * share + (1 - theta) * (1 - share)
    expected = {
        "pa/recall": pa_recall,  # Eq. 6
        "pa/precision": pa_recall * share / alarms,  # Eq. 7
        "padf/recall": padf_recall,  # Eq. 13
        "padf/precision": padf_recall * share / alarms,  # Eq. 14
    }
    assert {key: results[key] for key in expected} == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize(
    ("folder", "truth", "prediction", "printed"),
    [
        ("hypothetical", "hyp1_anomalies", "hyp_predictions_alpha_25K", (0.70, 0.74)),
        ("hypothetical", "hyp1_anomalies", "hyp_predictions_alpha_50K", (0.53, 0.50)),
        ("hypothetical", "hyp1_anomalies", "hyp_predictions_alpha_75K", (0.31, 0.24)),
        ("hypothetical", "hyp1_anomalies", "hyp_predictions_alpha_100K", (0.00, 0.00)),
        ("swat", "SWaT_Attack_Stream", "rnn_v1", (0.59, 0.55)),
        ("swat", "SWaT_Attack_Stream", "rnn_v2", (0.17, 0.20)),
        ("swat", "SWaT_Attack_Stream", "ocsvm", (0.23, 0.28)),
        ("swat", "SWaT_Attack_Stream", "iforest", (0.07, 0.12)),
    ],
)
def test_etapr_tables_2_and_3(real_data, folder, truth, prediction, printed):
    files = real_data(f"predictions/etapr_{folder}")
    labels, alarms = (pd.read_csv(files / f"{name}.csv", header=None)[0] == -1 for name in (truth, prediction))
    # Some prediction files stop early, and the tables count the rest as normal.
    results = evaluate(alarms.reindex(labels.index, fill_value=False), labels, [ETaPR(0.5, 0.1)], threshold=0.5)
    assert (results["etapr/precision"], results["etapr/recall"]) == pytest.approx(printed, abs=5e-3)


@pytest.mark.parametrize(("detector", "threshold"), [("numenta", 0.5421876907348634), ("windowedGaussian", 1.0)])
def test_nab_scores_of_each_file(real_data, detector, threshold):
    folder = real_data(f"predictions/nab/{detector}")
    published = pd.read_csv(folder / f"{detector}_standard_scores.csv").set_index("File").Score
    ours = {}
    for path in folder.glob("*/*.csv"):
        table = pd.read_csv(path)
        if table.label.any():
            # NAB compares with >=, and its files keep 12 digits.
            results = evaluate(table.anomaly_score, table.label, [NAB()], threshold - 1e-12)
            ours[f"{path.parent.name}/{path.name.removeprefix(f'{detector}_')}"] = results["nab_standard/raw"]
    assert len(ours) == 16
    assert ours == pytest.approx(published[list(ours)].to_dict(), abs=1e-9)


def test_streamad_presets_by_hand():
    labels = [1, 1, 1, 1, 0, 0, 1, 1, 0, 0]
    alarms = [1, 0, 1, 1, 1, 0, 0, 0, 0, 1]
    expected = {
        "point_aware": (3 / 5, 3 / 6),
        "series_aware": ((1 + 2 / 3 + 0) / 3, (3 / 4 / 2 + 0) / 2),
        "numenta_aware": (3 / 5, (3 / 4 + 0) / 2),
        "series_aware_front": ((1 + 2 / 3 + 0) / 3, ((4 + 2 + 1) / 10 / 2 + 0) / 2),
    }
    results = evaluate(alarms, labels, [RangeBased.preset(name) for name in expected], threshold=0.5)
    for name, pair in expected.items():
        assert (results[f"{name}/precision"], results[f"{name}/recall"]) == pytest.approx(pair)
