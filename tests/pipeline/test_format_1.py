"""A run folder as format 1 was first written. Every later release must open it, so it is never regenerated."""

import json
from pathlib import Path

import pytest
from commands import run_evaluate, stored_scores

RUN = Path(__file__).parent / "format_1"


@pytest.mark.parametrize("source", ["run", "ckpt"])
def test_it_gives_its_scores_and_metrics_again(tmp_path, source):
    stored = json.loads((RUN / "metrics.json").read_text())
    record = run_evaluate(tmp_path, f"{source}={RUN}", "protocols=[pointwise,pa,padf,auc]", "chance.shifts=9")
    assert stored_scores(tmp_path) == pytest.approx(stored_scores(RUN), rel=1e-4)
    # Another processor may round differently, and with it move a score across a threshold.
    tolerance = 1e-12 if source == "run" else 0.15
    assert {key: record["metrics"][key] for key in stored["metrics"]} == pytest.approx(stored["metrics"], abs=tolerance)
    assert list(record["baselines"])[: len(stored["baselines"])] == list(stored["baselines"])
