"""The metrics of uniform random scores, from as many draws as their standard error needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import torch

from ..core.inputs import as_threshold, is_between, is_count, require
from ..core.protocol import ROUNDING, AlarmProtocol, Protocol
from ..core.ranking import alarms_down_to
from ..core.scored_series import ScoredSeries
from .batched import HitBatch, is_batched
from .inputs import ModelScores, Problem, generator, require_counts
from .resampling.resampler import mean_of_defined

# One point of a metric that runs from 0 to 1: the last digit that papers' tables compare.
STANDARD_ERROR = 0.01
# As many as a run stores. The spread of fewer is too uncertain to stop on.
FEWEST_SEEDS = 5
# An error counts as larger by this many draws over those made: three times at 5 draws, and a tenth more at 100.
SPARE_DRAWS = 10
# Bounds the time. So many reach that error for a metric whose draws have a standard deviation of up to 0.2.
MAX_DRAWS = 400
# Bounds the memory of the draws that are measured together, to 16 MB of scores.
STEPS_AT_ONCE = 2**22

# By key, a metric's values (draws, models). The number of draws differs from protocol to protocol.
RandomValues = dict[str, np.ndarray]


@dataclass(frozen=True)
class RandomFigures:
    """Means over draws and models, keyed as by `evaluate` but without thresholds; NaN if never defined.

    `best` is at each draw's best threshold, and `at_threshold` at the given one. `draws` is the most that any protocol
    needed, and `standard_error` the largest left on a headline quantity that lies in [0, 1].
    """

    best: dict[str, float]
    at_threshold: dict[str, float]
    draws: int
    standard_error: float


class DrawnRandom(NamedTuple):
    """What `RandomFigures` are the means of."""

    best: RandomValues
    at_threshold: RandomValues
    draws: int
    standard_error: float


def random_figures(
    models: Sequence[ModelScores],
    *,
    threshold: float | Sequence[float] | None = None,
    seed: int = 0,
    standard_error: float = STANDARD_ERROR,
    max_draws: int = MAX_DRAWS,
) -> RandomFigures:
    """What uniform random scores in [0, 1) get on the labels and under the protocols of `models`.

    The rows of a baseline named "random" are the first draws. `threshold` is a threshold rule's value for such scores,
    one for all models or one for each. A protocol is drawn until the mean over models is known to `standard_error`.
    """
    found = random_values(models, threshold=threshold, seed=seed, standard_error=standard_error, max_draws=max_draws)
    return RandomFigures(means_of(found.best), means_of(found.at_threshold), found.draws, found.standard_error)


def means_of(values: RandomValues) -> dict[str, float]:
    """The mean over the draws of each draw's mean over the models."""
    return {key: float(mean_of_defined(mean_of_defined(each.T))) for key, each in values.items()}


@torch.inference_mode()
def random_values(
    models: Sequence[ModelScores],
    *,
    threshold: float | Sequence[float] | None = None,
    seed: int = 0,
    standard_error: float = STANDARD_ERROR,
    max_draws: int = MAX_DRAWS,
) -> DrawnRandom:
    """`random_figures` before the means are taken."""
    require_counts(seed=seed)
    require(is_count(max_draws, 2), f"max_draws must be a whole number from 2, not {max_draws!r}.")
    require(is_between(standard_error, 0, math.inf), f"standard_error must be 0 or more, not {standard_error!r}.")
    problem = Problem(models)
    given = list(threshold) if isinstance(threshold, Sequence) else [threshold] * len(models)
    require(len(given) == len(models), f"there are {len(given)} thresholds for {len(models)} models.")
    thresholds = list(map(as_threshold, given))

    # A job is a protocol's index, and whether it is at the given threshold.
    jobs = [(index, False) for index in range(len(problem.protocols[0]))]
    if threshold is not None:
        jobs += [(index, True) for index, each in enumerate(problem.protocols[0]) if isinstance(each, AlarmProtocol)]
    results: dict[tuple[int, bool], dict[str, list[list[float]]]] = {job: {} for job in jobs}
    means: dict[tuple[int, bool], dict[str, list[float]]] = {job: {} for job in jobs}
    errors, draws, source = dict.fromkeys(jobs, 0.0), dict.fromkeys(jobs, 0), random_series(problem, seed)
    most_at_once = max(STEPS_AT_ONCE // sum(truth.steps for truth in problem.truths), FEWEST_SEEDS)
    while jobs and (done := draws[jobs[0]]) < max_draws:
        # As many as the worst error so far calls for, so that few are wasted.
        worst = max(errors[job] for job in jobs)
        needed = done * (worst / max(standard_error, ROUNDING)) ** 2 + SPARE_DRAWS * bool(done)
        wanted = min(max(int(needed) - done, FEWEST_SEEDS), most_at_once, max_draws - done)
        batches = [_Draws(*pair) for pair in zip(zip(*islice(source, wanted), strict=True), thresholds, strict=True)]
        for job in list(jobs):
            index, fixed = job
            by_model = [each.measure(own[index], fixed) for each, own in zip(batches, problem.protocols, strict=True)]
            for measured in zip(*by_model, strict=True):
                table = np.array([list(each.values()) for each in measured])
                for key, values, mean in zip(measured[0], table.T.tolist(), mean_of_defined(table), strict=True):
                    results[job].setdefault(key, []).append(values)
                    means[job].setdefault(key, []).append(mean)
                errors[job], draws[job] = _largest_error(problem.protocols[0][index], means[job]), draws[job] + 1
                if is_precise(errors[job], draws[job], standard_error):
                    jobs.remove(job)
                    break

    def values_of(fixed: bool) -> RandomValues:
        columns = {key: values for job, each in results.items() if job[1] == fixed for key, values in each.items()}
        return {key: np.array(values) for key, values in columns.items() if "/threshold" not in key}

    return DrawnRandom(values_of(False), values_of(True), max(draws.values()), max(errors.values()))


class _Draws:
    """Several draws of one model's random scores, and the `threshold` to measure them at besides their best."""

    def __init__(self, drawn: Sequence[ScoredSeries], threshold: float | None) -> None:
        self.truth, self.drawn, self.threshold = drawn[0].truth, drawn, threshold
        self._batches: dict[bool, HitBatch] = {}

    def measure(self, protocol: Protocol, fixed: bool) -> Iterator[dict[str, float]]:
        """The metrics of each draw in turn. A protocol that cannot be batched measures only those that are taken."""
        if not is_batched(protocol):
            at = self.threshold
            series = (ScoredSeries(each.scores, self.truth, at) if fixed else each for each in self.drawn)
            return (each.measure([protocol]) for each in series)
        if fixed not in self._batches:
            self._batches[fixed] = self._batch(fixed)
        found = self._batches[fixed].measure(protocol)
        keys = [f"{protocol.prefix}/{quantity}" for quantity in found]
        return (dict(zip(keys, row, strict=True)) for row in torch.stack(list(found.values()), 1).tolist())

    def _batch(self, fixed: bool) -> HitBatch:
        truth = self.truth
        if fixed and self.threshold is not None:
            on = torch.stack([each.scores.double() > self.threshold for each in self.drawn])
            return HitBatch(truth, 1 - on[:, truth.positions].long(), on.sum(1, keepdim=True), 1, fixed=True)
        alarms = torch.stack([alarms_down_to(each.scores, truth.positions) for each in self.drawn])
        return HitBatch(truth, alarms - 1, alarms, truth.steps, fixed=False)


def uniform_scores(random: np.random.Generator, lengths: Sequence[int]) -> list[np.ndarray]:
    """Random scores in [0, 1) for each of `lengths`. They are drawn on the host, to be the same on every device.

    All that has only labels draws them here. A run on data uses the detector `RandomScores`, which must draw from
    PyTorch's generator, since that is what a run seeds and a stream saves.
    """
    return [random.random(length, np.float32) for length in lengths]


def random_series(problem: Problem, seed: int) -> Iterator[list[ScoredSeries]]:
    """Endless draws of random scores for each model, starting with those given as the baseline "random"."""
    given = all("random" in model.baselines for model in problem.models)
    yield from map(list, zip(*problem.baseline("random") if given else (), strict=False))
    for draw in count():
        drawn = uniform_scores(generator(seed, "random", draw), [truth.steps for truth in problem.truths])
        pairs = zip(drawn, problem.truths, strict=True)
        yield [ScoredSeries(torch.as_tensor(scores, device=truth.device), truth, None) for scores, truth in pairs]


def error_of_mean(values: Sequence[float]) -> float:
    """The standard error of the mean of `values`; 0 if they leave [0, 1], where no fixed error makes sense."""
    array = np.array(values)
    array = array[np.isfinite(array)]
    if len(array) < 2 or array.min() < 0 or array.max() > 1 + ROUNDING:
        return 0.0
    return float(array.std(ddof=1)) / math.sqrt(len(array))


def is_precise(error: float, draws: int, target: float = STANDARD_ERROR) -> bool:
    """Whether to stop. The error is itself estimated, so it must pass with room for a few draws that agree by luck."""
    return draws >= FEWEST_SEEDS and error * (1 + SPARE_DRAWS / draws) < target


def _largest_error(protocol: Protocol, results: dict[str, list[float]]) -> float:
    return max(error_of_mean(results[f"{protocol.prefix}/{quantity}"]) for quantity in protocol.headlines)
