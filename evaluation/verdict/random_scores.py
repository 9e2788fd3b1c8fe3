"""The figures of uniform random scores, from as many draws as their standard error needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import torch

from ..inputs import as_threshold, is_between, is_count, require
from ..protocol import AlarmProtocol, Protocol
from ..scored_series import ScoredSeries
from .inputs import ModelScores, Problem, generator, require_counts
from .resampler import mean_of_defined

STANDARD_ERROR = 0.01
FEWEST_SEEDS = 5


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


@torch.inference_mode()
def random_figures(
    models: Sequence[ModelScores],
    *,
    threshold: float | Sequence[float] | None = None,
    seed: int = 0,
    standard_error: float = STANDARD_ERROR,
    max_draws: int = 400,
) -> RandomFigures:
    """What uniform random scores in [0, 1) get on the labels and under the protocols of `models`.

    The rows of a baseline named "random" are the first draws. `threshold` is a threshold rule's value for such scores,
    one for all models or one for each. A protocol is drawn until the mean over models is known to `standard_error`.
    """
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
    results: dict[tuple[int, bool], dict[str, list[float]]] = {job: {} for job in jobs}
    errors, draws = dict.fromkeys(jobs, 0.0), 0
    for drawn in islice(random_series(problem, seed), max_draws):
        draws += 1
        cut = [ScoredSeries(each.scores, each.truth, level) for each, level in zip(drawn, thresholds, strict=True)]
        for index, fixed in jobs:
            pairs = zip(cut if fixed else drawn, problem.protocols, strict=True)
            measured = [series.measure([protocols[index]]) for series, protocols in pairs]
            means = mean_of_defined(np.array([list(each.values()) for each in measured]))
            for key, mean in zip(measured[0], means.tolist(), strict=True):
                results[index, fixed].setdefault(key, []).append(mean)
            errors[index, fixed] = _largest_error(problem.protocols[0][index], results[index, fixed])
        if not (jobs := [job for job in jobs if not is_precise(errors[job], draws, standard_error)]):
            break

    def means_of(fixed: bool) -> dict[str, float]:
        columns = {key: values for job, each in results.items() if job[1] == fixed for key, values in each.items()}
        return {key: float(mean_of_defined(np.array(v))) for key, v in columns.items() if "/threshold" not in key}

    return RandomFigures(means_of(False), means_of(True), draws, max(errors.values()))


def random_series(problem: Problem, seed: int) -> Iterator[list[ScoredSeries]]:
    """Endless draws of random scores for each model, starting with those given as the baseline "random"."""
    given = all("random" in model.baselines for model in problem.models)
    yield from map(list, zip(*problem.baseline("random") if given else (), strict=False))
    for draw in count():
        random = generator(seed, "random", draw)
        yield [
            ScoredSeries(torch.as_tensor(random.random(truth.steps, np.float32), device=truth.device), truth, None)
            for truth in problem.truths
        ]


def error_of_mean(values: Sequence[float]) -> float:
    """The standard error of the mean of `values`; 0 if they leave [0, 1], where no fixed error makes sense."""
    array = np.array(values)
    array = array[np.isfinite(array)]
    if len(array) < 2 or array.min() < 0 or array.max() > 1 + 1e-9:
        return 0.0
    return float(array.std(ddof=1)) / math.sqrt(len(array))


def is_precise(error: float, draws: int, target: float = STANDARD_ERROR) -> bool:
    """Whether to stop. The error is itself estimated, so it must pass with room for a few draws that agree by luck."""
    return draws >= FEWEST_SEEDS and error * (1 + 10 / draws) < target


def _largest_error(protocol: Protocol, results: dict[str, list[float]]) -> float:
    return max(error_of_mean(results[f"{protocol.prefix}/{quantity}"]) for quantity in protocol.headlines)
