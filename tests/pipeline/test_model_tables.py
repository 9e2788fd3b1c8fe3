"""Settings that are left open come from the model's tables, wherever the model is mounted."""

from dataclasses import asdict

import pytest
from commands import config
from omegaconf import OmegaConf
from omegaconf.errors import InterpolationResolutionError

from tsadlab.pipeline import RunError
from tsadlab.pipeline.settings import CONF
from tsadlab.pipeline.settings.config import dotted, member_config, plain
from tsadlab.pipeline.settings.config.tables import STRICT, Schedule, check_tables, fixed_arguments
from tsadlab.pipeline.settings.fitting import Batches, EarlyStopping, FitSettings
from tsadlab.pipeline.settings.recipe import Recipe
from tsadlab.pipeline.settings.train import resolve_train_config
from tsadlab.pipeline.settings.trainer import TrainerSettings

OWN_FILES = {
    "model/selecting": """
        name: selecting
        _target_: tsadlab.models.LSTMAE
        window: ${oc.select:model.per_data.${data.name}.span,12}
        per_data: {synthetic: {span: 9}}
        schedule: {laptop: {epochs: '${..cluster.epochs}'}, cluster: {epochs: 99}}
    """,
    "model/fixed": "{name: fixed, _target_: tsadlab.models.LSTMAE, window: 4, per_data: {msl: {window: 9}}}",
    "model/child": "{defaults: [usad, _self_], window: 5}",
    "experiment/same": "# @package _global_\n{model: {window: 5}, epoch_windows: null}",
}


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conf")
    for name, text in OWN_FILES.items():
        (path := folder / f"{name}.yaml").parent.mkdir(exist_ok=True)
        path.write_text(text)
    return f"hydra.searchpath=[file://{folder}]"


def resolved(overrides, *more):
    return resolve_train_config(config("train", *overrides.split(), *more), overrides.split())


def test_the_files_hold_no_lookups_and_their_tables_no_unknown_or_idle_entry():
    assert not [path for path in CONF.rglob("*.yaml") if "oc.select" in path.read_text()]
    for path in (CONF / "model").glob("*.yaml"):
        check_tables(model := OmegaConf.to_container(OmegaConf.load(path)), path.stem, {})
        assert fixed_arguments(model) == []


def test_the_tables_fall_back_on_the_defaults_of_the_typed_settings():
    assert asdict(Recipe()) == STRICT | {"name": "strict"}
    assert asdict(Schedule()) == asdict(Batches()) | asdict(EarlyStopping()) | {
        "epochs": TrainerSettings().max_epochs,
        "smoothing": FitSettings.smoothing,
    }


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("data=swat", {"model.window": 12, "model.alpha": 1, "trainer.max_epochs": 10, "baseline_epochs": None}),
        ("data=swat budget=paper model.window=5", {"model.window": 5, "trainer.max_epochs": 70}),
        ("model.schedule.laptop.epochs=10 epoch_windows=null", {"trainer.max_epochs": 10, "epoch_windows": None}),
        ("trainer.max_epochs=15 score_stride=${model.window}", {"baseline_epochs": 15, "score_stride": 20}),
        ("model=timesnet data=smd data.joined=true budget=paper", {"data.train_stride": 100, "model.width": 64}),
        ("model=pca data=msl recipe=reference", {"model.distance": "eigenvectors", "recipe.alignment": "centred"}),
        ("model=mtad_gat data=msl recipe=reference", {"recipe.rescale_scores": True}),
        ("data=tsb_ad recipe=tsb_ad", {"data.scaler": "standard", "recipe.scale_on": "each_split", "model.alpha": 1}),
        ("~model.alpha +smoothing=5", {"model.alpha": "absent", "smoothing": 5}),
        (
            "model=gdn data=swat recipe=reference +model@baselines.u=usad baselines.u.latent=${model.embedding}",
            {"baselines.u.window": 12, "baselines.u.alpha": 1, "baselines.u.latent": 64},
        ),
        ("model=selecting", {"model.window": 9, "trainer.max_epochs": 99}),
        ("model=selecting model.window=3", {"model.window": 3}),
        ("model=gdn +model@baselines.own=selecting", {"baselines.own.window": 9}),
        ("model=child data=swat", {"model.window": 5}),
        ("experiment=same data=swat", {"model.window": 5, "epoch_windows": None}),
    ],
)
def test_a_given_value_goes_before_the_tables_and_those_before_the_default(overrides, expected, own_files):
    found = dotted(resolved(overrides, own_files))
    assert {key: found.get(key, "absent") for key in expected} == expected


@pytest.mark.parametrize(
    "overrides",
    [
        "model=timesnet data=smd data.joined=true budget=paper",
        "model=gdn data=swat recipe=reference +model@baselines.u=usad baselines.u.latent=${model.embedding}",
        "model=mtad_gat data=msl recipe=reference",
        "data=tsb_ad recipe=tsb_ad ~model.alpha +smoothing=5",
    ],
)
def test_reading_one_setting_gives_what_filling_all_does(overrides):
    composed = config("train", *overrides.split())
    filled = dotted(plain(composed))
    assert {key: OmegaConf.select(composed, key) for key in filled} == filled


def test_reading_one_setting_follows_a_change_and_refuses_an_unknown_key():
    composed = config("train", "data=swat", "+model@other=gdn")
    assert (composed.model.window, composed.other.embedding) == (12, 64)
    composed.data.name = "wadi"
    assert (composed.model.window, composed.other.embedding) == (10, 128)
    OmegaConf.update(composed, "model.per_data.msl.windw", 3, force_add=True)
    with pytest.raises(InterpolationResolutionError, match="Did you mean window"):
        composed.model.get("window")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("+model.per_data.msl.windw=3", "model.per_data.msl has no entry windw. Did you mean window"),
        ("+model.per_data.mls.window=3", "model.per_data has no entry mls"),
        ("+model.per_data.msl.laptop.epoch=3", "model.per_data.msl.laptop has no entry epoch"),
        ("+model.per_data.smd.joined_true.epochs=3", "Did you mean joined_True"),
        ("+model.reference.colour=red", "model.reference has no entry colour. It takes: window"),
        ("+model.schedule.lapto.epochs=3", "Did you mean laptop"),
        ("+baselines.pca_error.schedule.paper.epochz=3", "baselines.pca_error.schedule.paper has no entry epochz"),
        ("model=selecting +model.schedule.laptop.patiense=3", "Did you mean patience"),
        ("~model.default.alpha", "model.alpha has no value"),
        ("seed=${from_tables:}", "seed is not a setting that a model's tables can give"),
    ],
)
def test_an_unknown_key_in_a_table_is_refused(overrides, message, own_files):
    with pytest.raises(RunError, match=message):
        resolved(overrides, own_files)


def test_a_table_that_cannot_take_effect_gets_a_warning(own_files, caplog):
    assert resolved("model=fixed data=msl", own_files)["model"]["window"] == 4
    assert "Write `window: ${from_tables:}`" in caplog.text


@pytest.mark.parametrize("name", ["usad", *(pytest.param(x, marks=pytest.mark.slow) for x in ("gdn", "lof"))])
def test_a_member_has_the_settings_of_a_run_of_its_own(name):
    run = ("data=tsb_ad", "recipe=reference", "budget=paper", "~baselines")
    member = FitSettings.from_config(member_config(config("train", "model=telemanom", *run), name))
    assert member == FitSettings.from_config(plain(config("train", f"model={name}", *run)))


def test_a_member_takes_its_own_overrides_and_the_runs_but_not_the_models():
    composed = config("train", "data=swat", "model.latent=3", "trainer.max_epochs=2")
    given = {"name": "usad", "window": 9, "schedule": {"laptop": {"batch_size": 7}}}
    member = FitSettings.from_config(member_config(composed, given))
    assert (member.model.arguments["window"], member.model.arguments["latent"]) == (9, 40)
    assert (member.trainer.max_epochs, member.batches.batch_size, member.batches.epoch_windows) == (2, 7, 16384)
    with pytest.raises(RunError, match="there is no model 'gnd'. Did you mean gdn"):
        member_config(composed, "gnd")
