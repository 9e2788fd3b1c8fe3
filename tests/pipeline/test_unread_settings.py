"""A setting takes effect or is refused, and any other added key gets a warning."""

import numpy as np
import pytest
from commands import SMALL, config, run_evaluate, run_train, stored_scores
from released_interface import TEST

from tsadlab.pipeline import RunError, fit
from tsadlab.pipeline.settings.config import compose_config
from tsadlab.pipeline.settings.config.unread import check_added_keys, top_level_keys

pytestmark = pytest.mark.slow

QUICK = (*SMALL, "~baselines", "protocols=auc", "chance.shifts=0")


def check(command, *overrides):
    check_added_keys(command, config(command, *overrides), overrides)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    run_train(folder := tmp_path_factory.mktemp("run"), *QUICK, "model=input_norm", "model.window=5")
    return folder


@pytest.mark.parametrize(
    ("command", "override", "message"),
    [
        ("evaluate", "+recipe=reference", "recipe is a setting of train.py"),
        ("evaluate", "+model@baselines.nearest=nearest_neighbor", "baselines is a setting of train.py"),
        ("evaluate", "+model@baselines.net=usad", "baselines is a setting of train.py"),
        ("evaluate", "+model.window=9", "model is a setting of train.py"),
        ("train", "+device=cuda", "device is a setting of evaluate.py"),
        ("train", "+ckpt=old.ckpt", "ckpt is a setting of evaluate.py"),
        ("train", "+downsample=5", "Did you mean data.downsample"),
    ],
)
def test_a_setting_of_another_command_is_refused(command, override, message):
    with pytest.raises(RunError, match=message):
        check(command, override)


@pytest.mark.parametrize(
    ("override", "hint"),
    [
        ("+trial=3", ""),
        ("+run=2", ""),
        ("+notes.by=me", ""),
        ("+max_epochs=5", "Did you mean trainer.max_epochs?"),
        ("+smothing=5", "Did you mean smoothing?"),
        ("+budget.epochs=5", ""),
        ("+model.schedule.laptop.learning_rate=0.1", "Did you mean model.learning_rate?"),
        ("model.schedule.paper.batch_size=3", ""),
        ("+model.reference.scale_on=each_split", ""),
    ],
)
def test_a_key_that_nothing_reads_gets_a_warning(override, hint, caplog):
    check("train", override)
    (message,) = caplog.messages
    assert message.startswith("Nothing reads the key") and hint in message


@pytest.mark.parametrize(
    "overrides",
    [
        ("+rate=0.1", "model.learning_rate=${rate}"),
        ("+sizes.window=7", "model.window=${sizes.window}"),
        ("+model.schedule.laptop.smoothing=5", "model.per_data.synthetic.laptop.epochs=2"),
        ("recipe=reference", "model.reference.alpha=0.3", "budget=paper", "budget.name=paper"),
    ],
)
def test_a_key_that_takes_effect_through_another_gets_none(overrides, caplog):
    check("train", *overrides)
    assert not caplog.messages


@pytest.mark.parametrize("command", ["train", "evaluate", "stream"])
def test_every_key_of_a_command_is_known_as_its_own(command):
    assert set(compose_config(command)) <= top_level_keys(command)


@pytest.mark.parametrize("override", ["+baselines.usad=usad", "baselines=usad"])
def test_a_baseline_that_is_only_a_name_is_refused_with_the_right_form(override, tmp_path):
    with pytest.raises(RunError, match="model@baselines.NAME"):
        run_train(tmp_path, override)


def test_a_tagged_run_goes_on_and_keeps_its_tag(tmp_path, caplog):
    assert run_train(tmp_path, *QUICK, "model=random", "+trial=3")["config"]["trial"] == 3
    assert "Nothing reads the key trial" in caplog.text
    with pytest.raises(RunError, match="device is a setting of evaluate.py"):
        fit("random", TEST, overrides=["+device=cpu"])


@pytest.mark.parametrize("setting", ["+smoothing=20", "score_stride=4"])
def test_a_checkpoint_is_scored_as_if_it_was_trained_with_another_setting_of_scoring(trained, tmp_path, setting):
    right = run_train(tmp_path / "right", *QUICK, "model=input_norm", "model.window=5", setting.lstrip("+"))
    again = run_evaluate(tmp_path / "again", f"ckpt={trained}", "protocols=auc", "chance.shifts=0", setting)
    assert np.array_equal(stored_scores(tmp_path / "again"), stored_scores(tmp_path / "right"))
    assert not np.array_equal(stored_scores(tmp_path / "again"), stored_scores(trained))
    key = setting.lstrip("+").partition("=")[0]
    assert again["trained_with"][key] == right["config"][key]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("run={run} smoothing=20", "smoothing has no effect on run="),
        ("scores={run}/scores.parquet score_stride=2", "score_stride has no effect on scores="),
        ("scores={run}/scores.parquet labels=synthetic +data.downsample=2", "data.downsample has no effect"),
        ("scores={run}/scores.parquet labels=synthetic label_column=y", "label_column and range_end"),
        ("scores={run}/scores.parquet threshold=pot", "no validation scores"),
        ("ckpt={run} +data.train_stride=2", "data.train_stride is part of the trained model"),
        ("ckpt={run} data.test={file} smoothing=20", "needs another threshold"),
    ],
)
def test_evaluating_refuses_what_it_cannot_apply(trained, tmp_path, overrides, message):
    TEST.to_csv(file := tmp_path / "new.csv")
    with pytest.raises(RunError, match=message):
        run_evaluate(tmp_path / "out", *overrides.format(run=trained, file=file).split())


def test_settings_that_do_not_apply_to_this_detector_or_data_are_named(tmp_path, caplog):
    run_train(tmp_path, *QUICK, "model=position", "score_stride=4", "data.train_share=0.5")
    assert "score_stride has no effect on position" in caplog.text
    assert "data.train_share has no effect on synthetic" in caplog.text
