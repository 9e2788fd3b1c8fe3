import pytest
from commands import SMALL

from tsadlab.data import DataError, load
from tsadlab.pipeline.settings import CONF
from tsadlab.pipeline.settings.overrides import job_identity


def test_help_lists_every_model_dataset_and_experiment(typed):
    status, printed = typed("train", "--help")
    listed = dict(line.split(": ", 1) for line in printed.partition("== Config ==")[0].splitlines() if ": " in line)
    assert not status
    for group in ("model", "data", "experiment"):
        assert listed[group].split(", ") == sorted(path.stem for path in (CONF / group).glob("*.yaml"))


@pytest.mark.parametrize(
    ("command", "mistake", "meant"),
    [
        ("train", "model=usd", "model=usad"),
        ("train", "model=omni", "model=omni_anomaly"),
        ("train", "data=MSL", "data=msl"),
        ("train", "model.windw=3", "model.window"),
        ("evaluate", "protocols=[pa,pdf]", "protocols=padf"),
        ("evaluate", "chkpt=file", "ckpt"),
        ("train", "model=qqq", None),
    ],
)
@pytest.mark.slow
def test_a_mistyped_name_gets_the_nearest(typed, command, mistake, meant):
    status, printed = typed(command, mistake)
    assert status and "Traceback" not in printed
    assert printed.endswith(f"Did you mean {meant}?\n") if meant else "Did you mean" not in printed


def test_a_mistyped_dataset_or_entity_gets_the_nearest(tmp_path):
    with pytest.raises(DataError, match="Did you mean smap?"):
        load("smapp")
    with pytest.raises(DataError, match="Did you mean machine-1-6?"):
        load("smd", tmp_path, entities=["machine_1_6"])


@pytest.mark.parametrize("override", ["experiment=mine", "+experiment=mine"])
def test_a_users_own_experiment_works_with_the_plus_and_without(typed, tmp_path, override):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("# @package _global_\nseed: 7\n")
    assert "seed: 7\n" in typed("train", "--config-dir", str(tmp_path), override, "--cfg", "job")[1]
    assert job_identity([override, "logger=none"], in_experiment=False) == ("+experiment=mine",)


def test_the_config_is_shown_with_the_values_from_the_tables(typed):
    shown = typed("train", "data=swat", "model.latent=${model.window}", "--cfg", "job", "-p", "model", "--resolve")[1]
    assert shown.startswith("# @package model\nname: usad\n") and {"window: 12", "latent: 12"} <= set(shown.split("\n"))


@pytest.mark.parametrize(("flags", "key"), [((), "hydra.run.dir"), (("-m", "hydra.sweep.dir=."), "hydra.sweep.subdir")])
@pytest.mark.slow
def test_a_folder_can_be_named_after_a_setting_from_the_tables(typed, tmp_path, flags, key):
    quick = (*SMALL, "~baselines", "~model.start_at_mean", "logger=none", "verdict.draws=0", "report=false")
    status, printed = typed("train", *flags, *quick, key + "=w${model.window}_seed${seed}")
    assert not status, printed
    assert (tmp_path / "w20_seed0/metrics.json").exists()


def test_a_detector_that_cannot_be_imported_gets_one_message(typed):
    status, printed = typed("train", "model._target_=nowhere.Detector")
    assert status and "cannot import the detector" in printed and "[HYDRA]" not in printed
