"""Every detector in conf/model goes through a run, and through its checkpoint, on a pretended GPU."""

import pytest
from commands import SMALL, run_evaluate, stored_scores, train
from pretended_gpu import pretended_gpu

QUICK = (*SMALL, "data.train_rows=240", "data.test_rows=240", "epoch_windows=32", "data.batch_size=16")
QUICK += ("protocols=pointwise", "chance.shifts=0")


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "recipe"), [("cuda", "strict"), ("mps", "reference")])
def test_a_run_and_its_checkpoint_give_the_scores_of_the_cpu(model, small_config, tmp_path, kind, recipe):
    settings = (*QUICK, f"recipe={recipe}")
    on_cpu = train(small_config(model, *settings), tmp_path / "cpu")
    with pretended_gpu(kind):
        record = train(small_config(model, *settings, f"trainer.accelerator={kind}"), tmp_path / "gpu")
        if model != "estimator":
            run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'gpu'}", f"device={kind}", "protocols=pointwise")
    assert record["resources"]["device"] == f"{kind}:0"
    assert record["look_ahead_check"] == on_cpu["look_ahead_check"]
    for folder in ("gpu",) if model == "estimator" else ("gpu", "again"):
        assert stored_scores(tmp_path / folder) == pytest.approx(stored_scores(tmp_path / "cpu"), rel=1e-4, abs=1e-6)
