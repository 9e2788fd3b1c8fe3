"""Each online detector against SciPy, scikit-learn or a slow version of its paper's definition."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.svm import OneClassSVM

from tsadlab.models import online
from tsadlab.models.online import rrcf
from tsadlab.models.online.hashing import mix
from tsadlab.models.online.spot import fit_pareto

WINDOW = 40


def stream(*shape):
    """Heavy-tailed, so that some points fall far outside the range before them."""
    return np.random.default_rng(0).standard_t(2, shape)


def agrees(detector, values, expected, rel=1e-7):
    """`expected(t)` is the score of step t."""
    steps = range(detector.warm_up, len(values))
    return detector.replay(values)[detector.warm_up :] == pytest.approx([expected(t) for t in steps], rel=rel)


def reference_start(t):
    return (t // WINDOW - 1) * WINDOW


def in_reference_range(values, t):
    """`values` from the start of step t's reference window up to t, scaled so that the window spans [-0.5, 0.5]."""
    return unit_range(values[reference_start(t) : t + 1])


def unit_range(rows):
    return (rows - rows[:WINDOW].min(0)) / np.ptp(rows[:WINDOW], axis=0) - 0.5


def test_zscore():
    x = stream(150) + 1e6
    detector = online.ZScore(window=WINDOW)
    assert agrees(detector, x, lambda t: abs(stats.zmap(x[t : t + 1], x[t - WINDOW : t]).item()), 1e-6)


@pytest.mark.parametrize("window", [2, 9, 10])
def test_mad(window):
    x = stream(150).round(1)

    def expected(t):
        before = x[t - window : t]
        sigma = stats.median_abs_deviation(before, scale="normal")
        for rows in (before, x[t - window : t + 1]):
            sigma = sigma or np.abs(rows - np.median(before)).mean() * np.sqrt(np.pi / 2)
        return abs(x[t] - np.median(before)) / (sigma or 1)

    assert agrees(online.MAD(window=window), x, expected)


@pytest.mark.parametrize("window", [40, 41])
def test_spectral_residual(window):
    x = stream(100)

    def expected(t):
        slope = np.mean([(x[t - 1] - x[t - 1 - lag]) / lag for lag in range(1, 6)])
        spectrum = np.fft.rfft(np.r_[x[t - window + 1 : t + 1], [x[t - 5] + 5 * slope] * 5])[1:]
        logs, three = np.log(np.abs(spectrum)), np.ones(3)
        residual = logs - np.convolve(logs, three, "same") / np.convolve(np.ones_like(logs), three, "same")
        saliency = np.abs(np.fft.irfft(np.r_[0, np.exp(residual + 1j * np.angle(spectrum))], window + 5))
        return saliency[window - 1] / saliency[window - 22 : window - 1].mean()

    assert agrees(online.SpectralResidual(window=window), x, expected)


@pytest.mark.parametrize("shape", [-0.4, 0.05, 0.7])
def test_the_pareto_fit_is_scipy_s(shape):
    excesses = stats.genpareto.rvs(shape, scale=3, size=200, random_state=0)
    fitted, _, scale = stats.genpareto.fit(excesses, floc=0)
    assert fit_pareto(excesses, True) == pytest.approx((fitted, scale), abs=1e-3)
    assert fit_pareto(excesses, False) == pytest.approx(
        (fitted, scale) if fitted > 0 else (0, excesses.mean()), abs=1e-3
    )


def test_spot_follows_the_paper_s_algorithm():
    x, window, depth, risk = stream(900), 300, 10, 5e-3
    residuals = np.array([x[t] - x[t - depth : t].mean() for t in range(depth, len(x))])
    residuals -= np.median(residuals[:window])
    thresholds = {side: np.sort(side * residuals[:window])[270] for side in (1, -1)}
    peaks = {side: [r - u for r in side * residuals[:window] if r > u] for side, u in thresholds.items()}

    def limit(side, seen):
        shape, scale = fit_pareto(np.array(peaks[side][-40:]), True)
        return thresholds[side] + stats.genpareto.isf(risk * seen / len(peaks[side]), shape, scale=scale)

    seen, limits, expected = window, {side: limit(side, window) for side in peaks}, []
    for residual in residuals[window:]:
        side = np.sign(residual)
        expected.append(abs(residual) / limits[side])
        seen += expected[-1] <= 1
        if thresholds[side] < abs(residual) <= limits[side]:
            peaks[side].append(abs(residual) - thresholds[side])
            limits[side] = limit(side, seen)
    assert max(expected) > 1
    detector = online.SPOT(window=window, depth=depth, level=0.9, risk=risk, peaks=40, bounded=True)
    assert agrees(detector, x, lambda t: expected[t - window - depth], 1e-5)


def test_spot_s_alarms_are_about_as_rare_as_its_risk():
    values = np.random.default_rng(0).laplace(size=30_000)
    assert 1e-3 < (online.SPOT(depth=0, risk=1e-3).replay(values) > 1).mean() < 6e-3


def test_spot_follows_a_shift_of_level():
    values = np.random.default_rng(0).normal(size=800) + 100 * (np.arange(800) >= 600)
    alarms = online.SPOT().replay(values) > 1
    assert alarms[600:615].all()
    assert alarms[620:].mean() < 0.03


def test_knn_cad():
    x, lags, k = stream(200), 5, 4
    shingles = np.lib.stride_tricks.sliding_window_view(x, lags)

    def training(index):
        start = max(index - 2 * WINDOW, 0)
        return shingles[start : start + WINDOW]

    def distances(index, shingle):
        metric = np.linalg.inv(np.cov(training(index - index % (WINDOW // 2)).T))
        return np.sort(cdist([shingle], training(index), "mahalanobis", VI=metric)[0])

    strangeness = [distances(0, z)[1 : k + 1].sum() for z in shingles[:WINDOW]]
    strangeness += [distances(index, shingles[index])[:k].sum() for index in range(WINDOW, len(shingles))]

    def expected(t):
        *before, own = strangeness[t - lags + 1 - WINDOW : t - lags + 2]
        return np.mean(np.array(before) < own) + max(1 - max(before) / own, 0)

    assert agrees(online.KNNCAD(window=WINDOW, shingle=lags, neighbors=k), x, expected, 1e-4)


@pytest.mark.parametrize("nu", [0.13, 0.5])
def test_the_one_class_svm_is_scikit_learn_s(nu):
    x = np.random.default_rng(0).normal(size=(130, 2)) * [1, 50]

    def expected(t):
        reference = x[reference_start(t) :][:WINDOW]
        scaled = x / reference.std(0)
        svm = OneClassSVM(nu=nu, gamma=0.5, tol=1e-6).fit(scaled[t - WINDOW : t])
        return np.log2(1 + svm.offset_[0] / svm.score_samples(scaled[[t]])[0])

    assert agrees(online.OnlineOCSVM(2, WINDOW, nu=nu), x, expected, 1e-2)


def test_hstree():
    x, depth = stream(130, 3), 6
    detector = online.HSTree(3, WINDOW, 0, trees=5, depth=depth)
    state = detector.get_state()

    def mass(point, rows, first_cuts, key):
        reach = 2.000002 * np.maximum(first_cuts + 0.5, 0.5 - first_cuts)
        low, high, node = first_cuts - reach, first_cuts + reach, 1
        for level in range(depth + 1):
            if level == depth or len(rows) <= 0.1 * WINDOW:
                return len(rows) * 2**level
            channel = int(mix(key, node) / 2**63 * 3)
            if not low[channel] <= point[channel] <= high[channel]:
                return 0
            cut = (low[channel] + high[channel]) / 2
            upper = point[channel] >= cut
            (low if upper else high)[channel] = cut
            rows, node = rows[(rows[:, channel] >= cut) == upper], 2 * node + upper

    def expected(t):
        rows = in_reference_range(x, t)
        masses = [mass(rows[-1], rows[:WINDOW], *tree) for tree in zip(state["first_cuts"], state["keys"], strict=True)]
        return np.log2((1 + WINDOW * 2**depth) / (1 + np.mean(masses)))

    assert agrees(detector, x, expected)


def test_xstream():
    x = stream(100, 3)
    detector = online.XStream(3, WINDOW, 0, projections=4, chains=3, depth=6)
    state = detector.get_state()

    def density(rows, axes, shifts):
        places, densities = {}, []
        for level, (axis, shift) in enumerate(zip(axes, shifts, strict=True)):
            places[axis] = 2 * places[axis] - shift if axis in places else rows[:, axis] / 0.5 + shift
            cells = list(map(tuple, np.floor(list(places.values())).T))
            densities.append(level + np.log2(1 + Counter(cells[:WINDOW])[cells[-1]]))
        return min(densities)

    def expected(t):
        rows = unit_range(in_reference_range(x, t) @ state["projections"])
        chains = zip(state["axes"], state["shifts"], strict=True)
        return np.log2(1 + WINDOW) - np.mean([density(rows, *chain) for chain in chains])

    assert agrees(detector, x, expected)


def test_rshash():
    x, decay = stream(130, 12), 0.03
    detector = online.RSHash(12, WINDOW, 0, components=6, decay=decay)
    state = detector.get_state()

    def count(rows, width, size, channels, shifts):
        most = np.log(1000) / np.log(max(2, 1 / width))
        assert min(1 + most / 2, int(most)) <= size <= most
        cells = np.floor((rows[:, channels[:size]] + shifts[:size] * width) / width)
        ages = np.arange(len(rows) - 1, 0, -1)
        return (2 ** (-decay * ages))[(cells[:-1] == cells[-1]).all(1)].sum()

    def expected(t):
        grids = zip(*(state[name] for name in ("widths", "sizes", "channels", "shifts")), strict=True)
        counts = np.array([count(in_reference_range(x, t), *grid) for grid in grids])
        return -np.log2(1 - 2**-decay) - np.log2(1 + counts).mean()

    assert agrees(detector, x, expected)


@pytest.mark.parametrize("bins", [None, 7])
def test_loda(bins):
    x, most = stream(100, 9), bins or 10
    detector = online.LODA(9, WINDOW, 0, projections=3, bins=bins)
    projections = detector.get_state()["projections"]
    assert ((projections != 0).sum(0) == 3).all()

    def merit(counts):
        used, size = counts[counts > 0], len(counts)
        return (used * np.log(size * used / WINDOW)).sum() - (size - 1 + np.log(size) ** 2.5)

    def density(column):
        counts = max((np.histogram(column[:WINDOW], size)[0] for size in range(bins or 1, most + 1)), key=merit)
        size, beyond = len(counts), abs(column[-1]) - 0.5
        count = 1 / (1 + beyond * size) ** 2 if beyond > 0 else 1 + counts[int((column[-1] + 0.5) * size)]
        return count / (WINDOW + size) * size

    def expected(t):
        rows = unit_range(in_reference_range(x, t) @ projections)
        return np.log(most) - np.mean([np.log(density(column)) for column in rows.T])

    assert agrees(detector, x, expected)


def sample_of(nodes, boxes, node):
    """The points below a node of a random cut tree, whose counts and boxes must be theirs."""
    children = nodes[node, [rrcf.LEFT, rrcf.RIGHT]]
    if not children[0]:
        return np.repeat(boxes[node, :1], nodes[node, rrcf.COUNT], 0)
    points = np.concatenate([sample_of(nodes, boxes, child) for child in children])
    assert len(points) == nodes[node, rrcf.COUNT]
    assert np.array_equal(boxes[node], [points.min(0), points.max(0)])
    return points


def displacement_in_a_new_tree(points, rng):
    """The collusive displacement of the last point, in a tree cut from the top down."""
    worst = 0
    while (spans := np.ptp(points, axis=0)).any():
        axis = np.searchsorted(spans.cumsum(), rng.random() * spans.sum())
        left = points[:, axis] <= points[:, axis].min() + rng.random() * spans[axis]
        together = left == left[-1]
        worst, points = max(worst, (~together).sum() / together.sum()), points[together]
    return worst


@pytest.mark.parametrize("value", [0, 2.5, -9])
def test_rrcf_s_updated_trees_are_distributed_like_new_ones(value):
    x, trees, rng = stream(60).round(), 800, np.random.default_rng(0)
    detector = online.RRCF(window=10, seed=0, trees=trees, shingle=2, sampling=0.5)
    detector.replay(x)
    state = detector.get_state()
    samples = [sample_of(n, b, n[0, rrcf.ROOT]) for n, b in zip(state["nodes"], state["boxes"], strict=True)]
    assert {len(sample) for sample in samples} == {10}
    assert len({sample.tobytes() for sample in samples}) > trees / 2
    expected = [displacement_in_a_new_tree(np.r_[sample, [[value, x[-1]]]], rng) for sample in samples]
    assert detector.update(value) == pytest.approx(np.mean(expected), abs=4 * stats.sem(expected))
