"""Another detector's scores and labels, in the forms that they are passed around in."""

import gzip
import io
import pickle

import numpy as np
import pandas as pd
import pytest
import torch
from commands import run_evaluate

from tsadlab.data import DataError
from tsadlab.data.own.arrays import read_labels, read_score_column
from tsadlab.evaluation import PointWise, evaluate
from tsadlab.pipeline.errors import RunError

SCORES = np.array([1, 2, 9, 7, 3, 0, 8, 4]) / 8
LABELS = np.array([0, 0, 1, 1, 0, 0, 0, 1])
QUICK = ("protocols=pointwise", "chance.shifts=0")


def column(values):
    return "".join(f"{value}\n" for value in values)


@pytest.fixture
def judge(write, tmp_path):
    def run(scores, labels, *overrides):
        files = [f"scores={write(scores, 'scores.csv')}", f"labels={write(labels, 'labels.csv')}"]
        return run_evaluate(tmp_path / "out", *files, *QUICK, *overrides)

    return run


@pytest.mark.parametrize(
    "save",
    [
        lambda file, values: np.save(file, values[:, None]),
        lambda file, values: np.savez(file, values),
        lambda file, values: torch.save(torch.tensor(values, dtype=torch.bfloat16, requires_grad=True), file),
        lambda file, values: pickle.dump(values.tolist(), file),
        lambda file, values: file.write(gzip.compress(column(values).encode())),
        lambda file, values: np.savetxt(file, values[None], delimiter=","),
        lambda file, values: pd.Series(values).to_csv(file),
        lambda file, values: pd.DataFrame({"output": values}).to_parquet(file),
        lambda file, values: pd.Series(values).to_excel(file, engine="xlsxwriter"),
    ],
)
def test_a_vector_in_any_format(write, save):
    for values, read in ((SCORES, lambda path: read_score_column(path)[0].values), (LABELS, read_labels)):
        save(file := io.BytesIO(), values)
        assert read(write(file.getvalue(), "vector")).tolist() == values.tolist()


@pytest.mark.parametrize(
    "save",
    [
        lambda file: pd.DataFrame({"value": 1, "Label": LABELS, "anomaly_score": SCORES}).to_csv(file),
        lambda file: np.savetxt(file, np.column_stack([LABELS, SCORES])),
        lambda file: np.savez(file, scores=SCORES, labels=LABELS, train_scores=np.ones(3)),
        lambda file: torch.save({"scores": torch.tensor(SCORES), "labels": torch.tensor(LABELS), "epoch": 3}, file),
    ],
)
def test_one_file_with_both(write, tmp_path, save):
    save(file := io.BytesIO())
    record = run_evaluate(tmp_path / "out", f"scores={write(file.getvalue(), 'both')}", *QUICK)
    assert record["metrics"] == evaluate(SCORES, LABELS, [PointWise()])


def test_scores_are_never_their_own_labels(write, tmp_path):
    with pytest.raises(RunError, match="labels must be elsewhere"):
        run_evaluate(tmp_path / "out", f"scores={write(column(LABELS))}")


def test_binary_predictions_are_taken_as_given(judge, tmp_path, capsys):
    # Raising every alarm would have the better F1.
    record = judge(column([1, 0, 1, 0, 1, 1, 0, 0]), column(LABELS))
    assert (record["metrics"]["pointwise/precision"], record["metrics"]["pointwise/recall"]) == (1 / 4, 1 / 3)
    assert "Predictions as given" in capsys.readouterr().out
    assert run_evaluate(tmp_path / "again", f"run={tmp_path / 'out'}", *QUICK)["metrics"] == record["metrics"]


def test_minus_one_and_one_need_a_word(judge):
    predictions = column(1 - 2 * LABELS)
    with pytest.raises(DataError, match="scores.csv.*anomalous=-1 or anomalous=1"):
        judge(predictions, column(LABELS))
    assert judge(predictions, column(LABELS), "anomalous=-1")["metrics"]["pointwise/f1"] == 1


@pytest.mark.parametrize(
    ("ranges", "options"),
    [
        ("start,end\n2,3\n7,7\n", []),
        ("2,4,pump\n7,8,valve\n", ["range_end=exclusive"]),
        ("From;To\n03.01.2024;04.01.2024\n08.01.2024;08.01.2024\n", []),
    ],
)
def test_labels_as_ranges(judge, ranges, options):
    scores = "time,score\n" + "".join(f"2024-01-0{day + 1} 12:00,{score}\n" for day, score in enumerate(SCORES))
    assert judge(scores, ranges, *options)["metrics"] == evaluate(SCORES, LABELS, [PointWise()])


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("-1,3", "row 2, column 'start': '-1' is no step"),
        ("5,3", "row 2, column 'end': '3' is before the start"),
        ("2024-01-03,2024-01-04", "ranges as times, but the rows to label have no such times"),
    ],
)
def test_a_range_that_does_not_fit_is_named(judge, ranges, message):
    with pytest.raises(DataError, match=message):
        judge(column(SCORES), f"start,end\n{ranges}\n")


def timed(name, values, days=range(1, 9)):
    return f"time,{name}\n" + "".join(f"2024-01-{day:02},{value}\n" for day, value in zip(days, values, strict=True))


@pytest.mark.parametrize(
    ("scores", "labels"),
    [
        (timed("score", SCORES[::-1], range(8, 0, -1)), column(LABELS[::-1])),
        (timed("score", SCORES[::-1], range(8, 0, -1)), timed("label", LABELS)),
        (column(SCORES[::-1]), timed("label", LABELS[::-1], range(8, 0, -1))),
        (timed("score", [*SCORES, 5], range(1, 10)), timed("label", np.roll(LABELS, 3), np.roll(range(1, 9), 3))),
        (timed("score", SCORES), "start,end\n2,3\n7,8\n20,30\n"),
    ],
)
def test_scores_and_labels_end_oldest_first_and_together(judge, tmp_path, scores, labels):
    judge(scores, labels)
    stored = pd.read_parquet(tmp_path / "out/scores.parquet")
    assert (stored.score.tolist(), stored.label.tolist()) == (SCORES.tolist(), LABELS.tolist())


def test_times_that_never_meet_are_refused(judge):
    with pytest.raises(DataError, match="no time is in both"):
        judge(timed("score", SCORES, range(11, 19)), timed("label", LABELS))


@pytest.mark.parametrize("missing", ["", '""', "NaN", "null", "#N/A", "-"])
@pytest.mark.parametrize("has_times", [False, True])
def test_a_missing_score_keeps_its_step_and_a_warm_up_is_left_out(judge, tmp_path, missing, has_times):
    cells = [missing, missing, *SCORES[2:4], missing, *SCORES[5:]]
    record = judge(timed("score", cells) if has_times else "score\n" + column(cells), column(LABELS))
    stored = pd.read_parquet(tmp_path / "out/scores.parquet")
    assert stored.step.tolist() == [*range(2, 8)] and stored.label.tolist() == LABELS[2:].tolist()
    assert stored.score.tolist() == [*SCORES[2:4], 0, *SCORES[5:]]
    assert (record["data"]["alignment"]["warm_up"], record["data"]["alignment"]["missing"]) == (2, 1)


def test_each_recording_has_its_own_warm_up(write, smd_folder, tmp_path, capsys):
    scores = write(column([*["nan"] * 3, *range(17)] * 2))
    record = run_evaluate(
        tmp_path / "out", f"scores={scores}", "labels=smd", f"data.root={smd_folder}", "protocols=vus"
    )
    assert record["data"]["prepared"]["test_rows"] == 34 and "6 steps of warm-up" in capsys.readouterr().out


def test_the_buffer_and_its_source_are_on_the_screen(write, tmp_path, capsys):
    run_evaluate(tmp_path, f"scores={write(column(SCORES))}", f"labels={write(column(LABELS), 'l')}", "protocols=vus")
    assert "100 steps. Without the data, the default is 100 and not the data's period" in capsys.readouterr().out


@pytest.mark.parametrize(("align", "kept"), [("start", slice(5)), ("end", slice(3, None))])
def test_unequal_lengths_are_aligned_only_on_request(judge, align, kept):
    with pytest.raises(RunError, match="5 scores but .* 8 labels.*align=start.*align=end"):
        judge(column(SCORES[:5]), column(LABELS))
    record = judge(column(SCORES[:5]), column(LABELS), f"align={align}")
    assert record["metrics"] == evaluate(SCORES[:5], LABELS[kept], [PointWise()])
    assert record["data"]["alignment"] == {"at": align, "dropped": {"scores": 0, "labels": 3}}


def test_labels_from_a_named_dataset(write, smd_folder, tmp_path):
    scores = write(column(np.tile(np.isin(range(20), range(5, 9)), 2) + np.repeat([0.5, 3], 20)))
    record = run_evaluate(tmp_path / "out", f"scores={scores}", "labels=smd", f"data.root={smd_folder}", *QUICK)
    assert {name: found["pointwise/f1"] for name, found in record["entities"].items()} == {
        "machine-3-2": 1,
        "machine-3-10": 1,
    }


def test_the_real_swat_predictions_of_etapr(real_data, tmp_path):
    folder = real_data("predictions") / "etapr_swat"
    files = (f"scores={folder / 'ocsvm.csv'}", f"labels={folder / 'SWaT_Attack_Stream.csv'}", "anomalous=-1", *QUICK)
    with pytest.raises(RunError, match="449,647 scores but .* 449,919 labels"):
        run_evaluate(tmp_path, *files)
    predicted, true = (
        pd.read_csv(folder / f, header=None)[0][:449_647] == -1 for f in ("ocsvm.csv", "SWaT_Attack_Stream.csv")
    )
    precision = run_evaluate(tmp_path, *files, "align=start")["metrics"]["pointwise/precision"]
    assert precision == pytest.approx(true[predicted].mean())


HOURS = pd.date_range("2024-03-01", periods=8, freq="h")


@pytest.mark.parametrize(
    "labels",
    [pd.DataFrame({"start": HOURS[[2, 7]], "end": HOURS[[3, 7]]}), pd.DataFrame({"time": HOURS, "label": LABELS})],
)
@pytest.mark.slow
def test_labels_without_a_zone_are_in_that_of_the_scores(judge, tmp_path, labels):
    scores = pd.DataFrame({"time": HOURS.tz_localize("+01:00"), "score": SCORES})
    judge(scores.to_csv(index=False), labels.to_csv(index=False))
    stored = pd.read_parquet(tmp_path / "out/scores.parquet")
    assert np.array_equal(stored.label, LABELS) and np.array_equal(stored.score, SCORES)


def test_whole_scores_that_floats_would_merge_are_refused(write):
    with pytest.raises(DataError, match="too close together for float64"):
        read_score_column(write(column(LABELS + 2**60)))
