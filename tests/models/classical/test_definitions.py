"""Each classical method beside its definition, written out the slow way."""

import math
import sys

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist, mahalanobis
from scipy.stats import zscore
from sklearn.ensemble import IsolationForest
from sklearn.preprocessing import minmax_scale
from sklearn.svm import OneClassSVM

from tsadlab.models import classical
from tsadlab.models.classical import poly, profiles, vectors
from tsadlab.models.classical.k_shape import k_shape, shape_distances

W = 8


def walk(seed, rows, channels=1):
    return np.random.default_rng(seed).normal(size=(rows, channels)).cumsum(0)


def windows(*recordings, length=W):
    return np.array([part[t : t + length].T.ravel() for part in recordings for t in range(len(part) - length + 1)])


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """So that these short series cross the edges of chunks."""
    monkeypatch.setattr(profiles, "QUERIES", 7)
    monkeypatch.setattr(profiles, "CANDIDATES", 11)
    monkeypatch.setattr(vectors, "SCORED_ROWS", 23)
    monkeypatch.setattr(poly, "CHUNK_VALUES", 1700)


def shape_distance_table(first, second):
    return cdist(zscore(first, axis=1), zscore(second, axis=1))


def test_the_matrix_profile_is_the_distance_to_the_nearest_window_within_a_training_recording():
    train, test = [walk(0, 30), walk(1, 25)], walk(2, 40)
    # The two halves of this window meet only across the join.
    test[:W] = np.concatenate([train[0][-4:], train[1][:4]])
    expected = shape_distance_table(windows(test), windows(*train)).min(1)
    assert classical.MatrixProfile(1, W).fit(train)(test) == pytest.approx(expected)


def test_the_self_join_skips_only_the_trivial_matches():
    series = [walk(0, 45).cumsum(0), walk(1, 30)]
    table = shape_distance_table(windows(*series), windows(*series))
    starts = np.concatenate([np.arange(38), 1000 + np.arange(23)])
    table[abs(starts[:, None] - starts) <= W / 4] = np.inf
    assert np.concatenate(classical.MatrixProfile(1, W).fit_and_score(series)) == pytest.approx(table.min(1))


@pytest.mark.parametrize("other", [None, np.concatenate([walk(1, 30)[:, 0], [np.nan], np.ones(W)])], ids=["self", "ab"])
def test_stumpy_takes_the_large_joins_and_gives_the_same_distances(monkeypatch, other):
    # Interpreted, STUMPY needs a second for this, and compiled half a minute.
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    series = walk(0, 60)[:, 0]
    series[10:20], series[40] = 3, np.nan
    expected = profiles.profile(series, W, other)
    monkeypatch.setattr(profiles, "STUMPY_FROM", 0)
    monkeypatch.delattr(profiles, "_by_products")
    assert profiles.profile(series, W, other) == pytest.approx(expected, abs=1e-6)
    monkeypatch.setitem(sys.modules, "stumpy", None)
    with pytest.raises(ImportError, match=r"needs the package stumpy.*`classical`"):
        profiles.profile(series, W, other)


def outlier_factors(known, new, k):
    """The local outlier factors of the `known` windows, and of the `new` ones among them."""
    own = cdist(known, known) + np.diag(np.full(len(known), np.inf))
    k_distance = np.sort(own)[:, k - 1]

    def density(distances):
        near = np.argsort(distances)[:k]
        return 1 / np.maximum(distances[near], k_distance[near]).mean()

    densities = np.array([density(row) for row in own])
    return [
        np.array([densities[np.argsort(row)[:k]].mean() / density(row) for row in table])
        for table in (own, cdist(new, known))
    ]


def test_lof_follows_its_definition_for_new_and_for_fitted_windows():
    train, test = [walk(0, 50, 2), walk(1, 30, 2)], walk(2, 40, 2)
    own, new = outlier_factors(windows(*train), windows(test), 5)
    detector = classical.LOF(2, W, neighbors=5)
    assert detector.fit(train)(test) == pytest.approx(new)
    assert np.concatenate(detector.fit_and_score(train)) == pytest.approx(own)


def test_lof_fitted_on_a_sample_takes_no_window_for_its_own_neighbour():
    series, detector = walk(0, 90), classical.LOF(1, W, neighbors=5, max_windows=40)
    (chosen,) = detector.sample([series])
    own, expected = outlier_factors(windows(series)[chosen], windows(series), 5)
    expected[chosen] = own
    assert len(chosen) == 40
    assert detector.fit_and_score([series])[0] == pytest.approx(expected)


def test_repeated_windows_do_not_blow_up_lof_unless_it_is_asked_to_fit_them_all():
    train, test = np.zeros((200, 1)), np.zeros((20, 1))
    train[::50], test[10] = 1, 0.1
    assert classical.LOF(1, W).fit([train])(test).max() < 2
    assert classical.LOF(1, W, distinct=False).fit([train])(test).max() > 1e8


def test_pca_gives_the_mahalanobis_distance():
    train, test = walk(0, 200, 2), walk(1, 40, 2)
    mean, inverse = windows(train).mean(0), np.linalg.inv(np.cov(windows(train).T))
    expected = [mahalanobis(row, mean, inverse) for row in windows(test)]
    assert classical.PCA(2, W).fit([train])(test) == pytest.approx(expected)


def test_pca_notices_a_direction_that_its_few_windows_never_took():
    train = np.column_stack([walk(0, W + 3), np.zeros(W + 3)])
    scorer = classical.PCA(2, W).fit([train])
    assert scorer(train + np.array([0, 0.1])).min() > 100 * scorer(train).max()


def test_the_reference_pca_sums_distances_to_the_eigenvectors():
    series = walk(0, 200)
    table = zscore(windows(series))
    variances, directions = np.linalg.eigh(np.cov(table.T))
    # scikit-learn makes each component's largest entry positive.
    directions *= np.sign(directions[abs(directions).argmax(0), np.arange(W)])
    expected = (cdist(table, directions.T) / (variances / variances.sum())).sum(1)
    assert classical.PCA(1, W, "eigenvectors").fit_and_score([series])[0] == pytest.approx(expected)


@pytest.mark.parametrize("scale_windows", [False, True])
def test_ocsvm_is_the_negated_decision_value(scale_windows):
    def table(series):
        channels = [windows(channel[:, None]) for channel in series.T]
        return np.hstack([minmax_scale(each, axis=1) if scale_windows else each for each in channels])

    train, test = walk(0, 200, 2) / 5, walk(1, 40, 2) / 5
    expected = -OneClassSVM(nu=0.05, gamma="auto").fit(table(train)).decision_function(table(test))
    scorer = classical.OCSVM(2, W, scale_windows=scale_windows).fit([train])
    assert scorer(test) == pytest.approx(expected, abs=2e-3)


def test_iforest_is_the_negated_sample_score_of_a_seeded_forest():
    train, test, detector = walk(0, 300), walk(1, 40), classical.IForest(1, W, trees=10)
    detector.seed.fill_(7)
    expected = -IsolationForest(n_estimators=10, random_state=7).fit(windows(train)).score_samples(windows(test))
    assert detector.fit([train])(test) == pytest.approx(expected)


def polynomial_error(series, known, block):
    fitted = np.polynomial.Polynomial.fit(known, series[known], 3)
    return math.sqrt(np.mean((series[block] - fitted(block)) ** 2))


def test_poly_extrapolates_the_hundred_steps_before_each_window():
    series, expected = walk(0, 150)[:, 0], []
    for start in range(150 - W + 1):
        padded = np.concatenate([np.full(100, series[: start or W].mean()), series])
        expected.append(polynomial_error(padded, start + np.arange(100), start + 100 + np.arange(W)))
    assert classical.POLY(1, W).fit([])(series[:, None]) == pytest.approx(expected)


def test_the_two_sided_poly_fits_around_each_block_and_leaves_it_out():
    series, expected = walk(0, 203)[:, 0], []
    for start in range(0, 203, W):
        block = np.arange(start, min(start + W, 203))
        around = sorted(range(203), key=lambda step: abs(step - start + 0.5))[:100]
        expected += [polynomial_error(series, np.setdiff1d(around, block), block)] * len(block)
    assert classical.POLY(1, W, two_sided=True).fit([])(series[:, None]) == pytest.approx(expected[W - 1 :])


def test_the_shape_distance_is_one_less_the_best_normalised_correlation():
    target, *sequences = walk(0, 30, 6).T
    found = [np.correlate(target, each, "full") / np.linalg.norm(target) / np.linalg.norm(each) for each in sequences]
    distances, shifts = shape_distances(np.array(sequences), target)
    assert distances == pytest.approx(1 - np.max(found, 1))
    assert shifts.tolist() == (np.argmax(found, 1) - 29).tolist()


@pytest.mark.parametrize("members", [20, 100], ids=["fewer than steps", "more than steps"])
def test_k_shape_recovers_shapes_that_are_shifted_scaled_and_noisy(members):
    rng, steps = np.random.default_rng(0), np.arange(64) - 32
    shapes = np.array([np.exp(-((steps / 3) ** 2)), np.sin(steps) * (abs(steps) < 10)])
    kinds = np.arange(2 * members) % 2
    sequences = [(np.roll(shapes[k], rng.integers(-9, 9)) + rng.normal(0, 0.1, 64)) * rng.uniform(1, 9) for k in kinds]
    centroids, labels = k_shape(np.array(sequences), 2, rng)
    assert (labels == labels[kinds]).all() and labels[0] != labels[1]
    # A single member is 0.08 from its shape.
    assert all(shape_distances(centroids, zscore(shapes[k]))[0][labels[k]] < 0.03 for k in (0, 1))


def test_sand_is_the_running_mean_of_weighted_distances_to_the_centroids():
    train, test, detector = walk(0, 400), walk(1, 40), classical.SAND(1, W, clusters=3)
    centroids, labels = k_shape(windows(train, length=4 * W)[::12], 3, np.random.default_rng(0))
    remoteness = [sum(1 - np.correlate(a, b, "full").max() / (4 * W) for b in centroids) for a in centroids]
    weights = minmax_scale(np.bincount(labels), (1, 2)) ** 2 / minmax_scale(remoteness, (1, 2))
    nearest = [shape_distance_table(windows(test), windows(each[:, None])).min(1) for each in centroids]
    distances = np.average(nearest, 0, weights)
    expected = [distances[max(0, t - W + 1) : t + 1].mean() for t in range(len(distances))]
    assert detector.fit([train])(test) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "weights"),
    [
        # PyTorch's LSTM has two biases for each gate.
        (classical.LSTMForecaster, 4 * 50 * (1 + 50 + 2) + 4 * 50 * (50 + 50 + 2) + 51),
        (classical.CNNForecaster, 8 * 3 + 16 * 17 + 32 * 33 + 64 * (12 * 32 + 1) + 65),
        (classical.Autoencoder, 32 * 103 + 2 * 32 + 16 * 33 + 2 * 16 + 32 * 17 + 102 * 33),
    ],
)
def test_the_networks_have_the_layers_of_the_benchmark(kind, weights):
    assert sum(parameter.numel() for parameter in kind(1, 102).parameters()) == weights


@pytest.mark.parametrize("lags", [1, 14, 15, 16, 100])
def test_the_cnn_sees_every_step_up_to_the_newest(lags):
    past = torch.randn(64, lags, 1, requires_grad=True)
    classical.CNNForecaster(1, lags).eval()(past).sum().backward()
    assert past.grad.abs().sum(0).all()


@pytest.mark.parametrize("kind", [classical.LSTMForecaster, classical.CNNForecaster])
def test_a_forecast_knows_its_target_only_where_that_is_named_as_a_leak(kind):
    calm = torch.rand(3, W + 1, 1)
    spiked = torch.cat([calm[:, :-1], torch.full((3, 1, 1), 100.0)], 1)
    honest, leaky = kind(1, W).eval(), kind(1, W, scale_windows=True).eval()
    assert torch.allclose(honest.score(spiked), 100 - honest(calm[:, :-1])[:, 0])
    scaled = torch.tensor(minmax_scale(spiked[..., 0], axis=1), dtype=torch.float32)[..., None]
    assert torch.allclose(leaky.score(spiked), (1 - leaky(scaled[:, :-1])[:, 0]).abs())
    assert (len(honest.leaks), len(leaky.leaks)) == (0, 1)
