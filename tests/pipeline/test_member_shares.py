"""A detector that declares members has their shares shown in Python, in the run folder and in the stream."""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate
from released_interface import TEST, TRAIN

from tsadlab.models import RowScores, SeriesDetector
from tsadlab.pipeline import RunError, fit, run
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.settings.config import compose_config

NAMES = ["first", "<others>/2"]


class TwoParts(SeriesDetector):
    history, member_names, default_scaler = 0, tuple(NAMES), "none"

    def __init__(self, features, window=1):
        super().__init__(features, window)

    def advance(self, rows, state):
        state.extend(rows)
        shares = torch.stack([rows[:, 0], rows[:, 1:].sum(1) / 2], 1)
        return RowScores(shares.sum(1), shares=shares), state


class Miscounted(TwoParts):
    member_names = ("only",)


def test_shares_come_by_name_from_python_and_in_a_streams_lines(tmp_path):
    detector = fit(TwoParts, TRAIN, overrides=["data.clip=null"])
    expected = pd.DataFrame(dict(zip(NAMES, [TEST.flow, (TEST.level + TEST.heat) / 2], strict=True)))
    pd.testing.assert_frame_equal(detector.member_shares(TEST), expected, check_dtype=False)
    assert detector.advance(TEST[:0], detector.start())[0].shares.shape == (0, 2)

    detector.save(tmp_path / "two.ckpt")
    overrides, lines = [f"ckpt={tmp_path / 'two.ckpt'}"], []
    serve(compose_config("stream", overrides), overrides, [TEST.iloc[[0, 1, 2, 2]].to_csv().encode()], lines.append)
    *scored, repeated = map(json.loads, lines)
    pd.testing.assert_frame_equal(pd.DataFrame([x["shares"] for x in scored]), expected[:3].reset_index(drop=True))
    assert repeated["held"] and "shares" not in repeated


@pytest.mark.slow
def test_shares_need_members_and_a_column_for_each():
    with pytest.raises(RunError, match="has no members"):
        fit("input_norm", TRAIN).member_shares(TEST)
    with pytest.raises(RunError, match=r"makes \(160, 1\), not \(160, 2\)"):
        fit(Miscounted, TRAIN).score(TEST)


@pytest.mark.slow
def test_a_run_stores_the_shares_and_reports_them(tmp_path):
    result = run(*SMALL, "~baselines", "verdict.draws=0", model=TwoParts, folder=tmp_path / "run")
    run_evaluate(tmp_path / "again", f"run={result.folder}", "report=true")
    for folder in (result.folder, tmp_path / "again"):
        shares = pd.read_parquet(folder / "members.parquet").set_index(["entity", "step"])
        assert list(shares) == [f"share:{name}" for name in NAMES]
        np.testing.assert_allclose(shares.sum(axis=1), result.scores.score, atol=1e-6)
        for segment in pd.read_parquet(folder / "segments.parquet").itertuples():
            peak = result.scores.score[segment.start : segment.start + segment.length].idxmax()
            assert f"share:{segment.member}" == shares.iloc[peak].idxmax()
        page, mean = (folder / "report.html").read_text(), shares[result.scores.label.to_numpy(bool)].iloc[:, 1].mean()
        assert "&lt;others&gt;/2" in page and f"{mean:.3f}" in page.partition("<h2>Members")[2].partition("<h2>")[0]
