"""What every online detector must do with a stream."""

import copy
import importlib
import io
import sys
from functools import partial

import numpy as np
import pytest
import torch
from commands import build_detector, config

from tsadlab.data import load
from tsadlab.models import ModelError, online
from tsadlab.models.online.compiled import compiled
from tsadlab.pipeline.settings.config import plain

SMALL = {
    "KNNCAD": {"shingle": 4, "neighbors": 3},
    "SPOT": {"depth": 5, "level": 0.8, "peaks": 12, "bounded": False},
    "ZScore": {},
    "SpectralResidual": {"local": 10},
    "OnlineOCSVM": {},
    "MAD": {},
    "XStream": {"projections": 8, "chains": 8, "depth": 6},
    "RSHash": {"components": 10},
    "HSTree": {"trees": 8, "depth": 6},
    "LODA": {"projections": 10},
    "RRCF": {"trees": 8, "shingle": 2},
}
MODELS = "knn_cad spot zscore spectral_residual online_ocsvm mad xstream rshash hstree loda rrcf"


@pytest.fixture(params=SMALL)
def small(request):
    return partial(getattr(online, request.param), window=30, seed=1, **SMALL[request.param])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def gappy():
    """Three channels with scattered gaps, an empty start, a channel that begins late and one later still."""
    values = noise(200, 3)
    values[noise(200, 3, seed=1) > 1] = np.nan
    values[:3] = values[:12, 1] = values[:60, 2] = values[90:95] = np.nan
    values[120, 0] = np.inf
    return values


def same_state(one, other):
    return one.keys() == other.keys() and all(np.array_equal(one[name], other[name]) for name in one)


@pytest.mark.parametrize(("name", "kind"), list(zip(MODELS.split(), SMALL, strict=True)))
@pytest.mark.slow
def test_each_config_has_its_class_s_defaults(name, kind):
    configured = build_detector(plain(config("train", f"model={name}", "~baselines"))["model"], 1)
    getattr(online, kind)().set_state(configured.get_state())
    assert type(configured).__name__ == kind


@pytest.mark.parametrize("kind", SMALL)
@pytest.mark.parametrize("seed", range(4))
def test_a_spike_of_12_sigma_outranks_99_percent_of_the_other_points(kind, seed):
    detector, values = getattr(online, kind)(seed=seed), noise(1200, seed=seed)
    step = 700 + 101 * seed
    values[step] += 12 * (-1) ** seed
    scores = detector.replay(values)
    assert (np.delete(scores, step)[detector.warm_up :] < scores[step]).mean() > 0.99


def test_mad_finds_the_spikes_of_the_synthetic_data():
    entity = load("synthetic", train_rows=1200, test_rows=2400).entities[0]
    scores = online.MAD(8).replay(np.concatenate([entity.train, entity.test]))[1200:]
    spikes = entity.labels & ~np.roll(entity.labels, 1) & ~np.roll(entity.labels, -1)
    assert scores[spikes].min() > np.quantile(scores[~entity.labels], 0.99)


def test_points_chunks_and_one_replay_give_the_same_scores_and_state(small):
    whole, chunked, single = small(3), small(3), small(3)
    scores = whole.replay(gappy())
    chunks = np.split(gappy(), [0, 2, 10, 11, 45, 46, 150])
    assert np.array_equal(np.concatenate([chunked.replay(np.asfortranarray(chunk)) for chunk in chunks]), scores)
    assert [single.update(point) for point in gappy().tolist()] == scores.tolist()
    assert same_state(chunked.get_state(), whole.get_state())
    assert same_state(single.get_state(), whole.get_state())


@pytest.mark.parametrize("cut", [0, 8, 100, 131])
def test_a_saved_state_continues_bit_for_bit(small, cut):
    first, restored, file = small(3), small(3, seed=2), io.BytesIO()
    first.replay(gappy()[:cut])
    restored.replay(noise(70, 3))
    np.savez(file, **first.get_state())
    file.seek(0)
    restored.set_state(np.load(file, allow_pickle=False))
    twin = copy.deepcopy(first)
    scores = first.replay(gappy()[cut:])
    assert np.array_equal(restored.replay(gappy()[cut:]), scores)
    assert np.array_equal(twin.replay(gappy()[cut:]), scores)


def test_a_state_that_does_not_fit_is_refused_and_changes_nothing(small):
    detector = small()
    detector.replay(noise(50))
    state = detector.get_state()
    wrong = [{}, None, small(2).get_state(), small(window=31).get_state(), online.MAD(window=9).get_state()]
    for name, array in state.items():
        wrong += [state | {name: changed} for changed in (array + 1, array[None, 1:], array.astype(np.float32))]
        wrong += [{key: state[key] for key in state if key != name}]
    for other in wrong:
        with pytest.raises(ModelError, match="the state"):
            detector.set_state(other)
    assert same_state(detector.get_state(), state)
    with pytest.raises(RuntimeError, match="saved with window=31, and this detector has window=30"):
        detector.load_state_dict(small(window=31).state_dict())


def test_offline_scores_are_those_of_one_stream(small, caplog):
    train, test = torch.from_numpy(noise(100, 2)), torch.from_numpy(noise(40, 2, seed=1))
    stream = small(2).replay(torch.cat([train, test]))
    trained, restored, parts = small(2), small(2, seed=5), (train[:60], train[60:])
    trained.update([9, 9])
    trained.calibrate_series(parts, [50, 30])
    restored.load_state_dict(trained.state_dict())
    assert np.array_equal(restored.score_validation(parts, [50, 30]), stream[np.r_[50:60, 90:100]])
    assert np.array_equal(restored.score_series(test), stream[100:])
    assert [restored.update(point) for point in test] == stream[100:].tolist()
    assert not caplog.text
    trained.score_validation(parts, [trained.warm_up - 4, 40])
    assert "so 4 of its" in caplog.text


def test_the_warm_up_scores_0_and_counts_only_points_with_a_value(small):
    detector = small()
    for value in noise(detector.warm_up):
        assert detector.warming_up
        assert (detector.update(None), detector.update(np.nan), detector.update(value)) == (0, 0, 0)
    assert not detector.warming_up
    assert detector.update(5) > 0


def test_gaps_are_skipped_or_filled_from_their_channel(small):
    values = noise(80, 2)
    filled = values.copy()
    values[:5, 1], filled[:5, 1] = np.nan, filled[5, 1]
    values[50:53, 0], filled[50:53, 0] = np.nan, filled[49, 0]
    scores = small(2).replay(np.insert(values, [0, 60], np.nan, axis=0))
    assert np.array_equal(scores, np.insert(small(2).replay(filled), [0, 60], 0))


@pytest.mark.parametrize("features", [1, 2])
def test_awkward_streams_give_finite_scores_and_leave_no_lasting_harm(small, features):
    rng, shape = np.random.default_rng(0), (150, features)
    extremes = [np.inf, -np.inf, np.nan, 1e308, -1e308, 1e-320, 1e-170, 0, 1]
    streams = [np.full(shape, value) for value in (0, 0.1, np.inf, np.nan)]
    streams += [rng.random(shape) < share for share in (0.02, 0.5)]
    streams += [
        rng.choice(extremes, shape),
        rng.normal(size=shape) * 1e-160,
        np.ones((0, features)),
        noise(3, features),
    ]
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        for stream in streams:
            detector = small(features)
            scores = np.concatenate([detector.replay(stream), detector.replay(rng.choice(extremes, shape))])
            assert ((scores >= 0) & np.isfinite(scores.astype(np.float32))).all()
    detector = small(features)
    detector.replay(np.concatenate([noise(100, features), np.full((1, features), np.inf), noise(150, features)]))
    usual = detector.replay(noise(50, features, seed=1))
    assert detector.update([50] * features) > np.quantile(usual, 0.9)


def test_the_first_move_of_a_constant_stream_stands_out(small):
    scores = small().replay([0.1] * 100 + [0.1001])
    assert scores[-1] > scores[:-1].max()


def test_units_and_offsets_do_not_matter(small):
    values = noise(150, 3)
    scores = small(3).replay(values)
    # The SVM's solver stops within a tolerance, so rounding can show.
    assert small(3).replay((values + np.array([5, -1e3, 0])) * [1e-60, 1, 1e60]) == pytest.approx(scores, rel=1e-2)


def test_the_seed_or_else_torch_s_decides_the_scores(small):
    def scores(seed, torch_seed):
        torch.manual_seed(torch_seed)
        return small(2, seed=seed).replay(noise(60, 2)).tolist()

    assert scores(0, 1) == scores(0, 2)
    assert scores(None, 1) == scores(None, 1)
    assert (scores(0, 1) != scores(1, 1)) == (scores(None, 1) != scores(None, 2)) == small.func.uses_seed


@pytest.mark.parametrize("kind", ["KNNCAD", "SPOT", "ZScore", "SpectralResidual", "MAD"])
def test_a_univariate_method_gives_the_largest_of_its_channels_scores(kind):
    build, values = partial(getattr(online, kind), window=30, **SMALL[kind]), noise(120, 3)
    assert build.func.univariate
    assert build(3).replay(values) == pytest.approx(np.max([build().replay(column) for column in values.T], 0))


def test_bad_settings_and_points_get_a_message(small):
    for name in small.keywords:
        for value in (-1, "many", [2]):
            with pytest.raises(ModelError, match=f"model.{name}"):
                small(**{name: value})
    with pytest.raises(ModelError, match="model."):
        small(window=10**18)
    for call, values in [("update", 1), ("update", ["a", 1]), ("replay", [1, 2]), ("replay", [[1, 2], [3]])]:
        with pytest.raises(ModelError, match="must have|takes numbers"):
            getattr(small(2), call)(values)


def test_without_numba_the_message_names_the_extra(monkeypatch):
    for name in ("compiled", "zscore"):
        importlib.import_module(f"{online.__name__}.{name}")
        monkeypatch.delitem(sys.modules, f"{online.__name__}.{name}")
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(ModelError, match=r"needs the package numba.*`online`.*pip install numba"):
        online.ZScore()


def test_code_compiles_where_it_cannot_be_cached():
    # A function without a file has no folder for its cache, like one in a read-only install with a read-only home.
    assert compiled(eval("lambda x: x + 1"))(1) == 2
