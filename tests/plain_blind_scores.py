"""The blind scores and the blocks of time of plain_verdict.py, step by step. Nothing here imports tsadlab."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import stats

DAY, WEEK = 24, 168


class Data(NamedTuple):
    """Each step's label, and the rising numbers of its recording and its model, all (T,).

    `hours` (T,) count whole hours from a Monday, one a step. `period` is one that the scores' spectrum shows.
    """

    labels: np.ndarray
    recording: np.ndarray
    model: np.ndarray
    hours: np.ndarray | None = None
    period: float | None = None


def seeded(seed, purpose, *more):
    """The random numbers that tsadlab uses, so that the two can agree exactly."""
    return np.random.default_rng([int.from_bytes(purpose.encode(), "big"), seed, *more])


def steps_by(numbers):
    """The steps of each recording or model."""
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]


def segments(labels, recording):
    """(S, 2) where each segment starts and ends."""
    edges = np.flatnonzero(np.r_[True, (labels[1:] != labels[:-1]) | (recording[1:] != recording[:-1]), True])
    return np.c_[edges[:-1], edges[1:]][labels[edges[:-1]]]


def cuts(labels, recording):
    """Cut one model's steps at its joins and near an even grid: the coarsest that separates 10 anomalies, or most."""
    size, (starts, ends), options = len(labels), segments(labels, recording).T, []
    for grid in (32, 64, 128):
        # A cut keeps half a block away from a segment, or lies midway between two, and leaves no sliver at an end.
        margins = np.minimum((np.r_[starts, size] - np.r_[0, ends]) // 2, size // (2 * grid))
        lows, highs = np.r_[0, ends + margins[1:]], np.r_[starts - margins[:-1], size]
        highs[0] = 0 if starts[0] <= size // grid else highs[0]
        lows[-1] = size if size - ends[-1] <= size // grid else lows[-1]
        allowed = np.concatenate([np.arange(low, high + 1) for low, high in zip(lows, highs, strict=True)])[::-1]
        nearest = [allowed[np.abs(allowed - point * size // grid).argmin()] for point in range(1, grid)]
        options.append(np.unique([0, size, *nearest, *(steps[0] for steps in steps_by(recording))]))
    return max(options, key=lambda option: min(len(set(np.digitize(starts, option))), 10))


def time_blocks(data):
    """The steps of each block of each model."""
    models = steps_by(data.model)
    return [own[low:high] for own in models for low, high in pairwise(cuts(data.labels[own], data.recording[own]))]


def anomaly_groups(data):
    """For each model (G, 2): where the anomalies of each block that has some start and end, in the model's steps."""
    found = [block[data.labels[block]] for block in time_blocks(data) if data.labels[block].any()]
    return [np.array([(x[0], x[-1] + 1) for x in found if x[0] in own]) - own[0] for own in steps_by(data.model)]


def clocks(data):
    count = np.concatenate([np.arange(len(steps)) for steps in steps_by(data.recording)])
    share = count / np.bincount(data.recording)[data.recording]
    return {"position": count, "position_reversed": -count, "position_share": share, "position_share_reversed": -share}


def rearrangements(scores, data, seed):
    """Each name with its versions, of which the strongest counts. A version is the mean of its score vectors."""
    groups, recordings = anomaly_groups(data), len(set(data.recording[data.labels]))
    is_within = sum(map(len, groups)) >= 5 * recordings
    if recordings >= 5 or not is_within:
        for name in ("swapped_from_start", "swapped_from_end", "swapped_by_share"):
            yield name, [[swapped(scores, data, name, by_rank, seeded(seed, name))] for by_rank in (True, False)]
    if is_within:
        random = seeded(seed, "nearby")
        yield "moved_nearby", [[moved_nearby(scores, data, groups, random) for _ in range(2)]]
        yield "moved_by_cycle", [[moved_by_cycle(scores, data)]]
    if data.hours is not None:
        longest = np.diff(segments(data.labels, data.recording)).max()
        distance = max(len(scores) / sum(map(len, groups)) / 2, 2 * longest)
        for name, cycle in {"moved_by_days": DAY, "moved_by_weeks": WEEK}.items():
            sources = [same_time(data, cycle, int(np.ceil(distance / cycle)), copy) for copy in range(4)]
            if all(source is not None for source in sources):
                yield name, [[scores[source] for source in sources]]
    if data.period:
        yield "moved_by_period", [[scores[same_phase(data, copy)] for copy in range(4)]]


def swapped(scores, data, name, by_rank, random):
    """Each recording takes the course of another's scores, and keeps its own values or its own median."""
    moved, recordings = scores.copy(), [steps[:: -1 if "end" in name else 1] for steps in steps_by(data.recording)]
    for steps in recordings:
        others = [other for other in recordings if other is not steps]
        if "share" not in name:
            others = [other for other in others if len(other) >= min(len(steps), max(map(len, others)))]
        donor = scores[others[random.choice(len(others))]]
        if "share" in name:
            donor = donor[(2 * np.arange(len(steps)) + 1) * len(donor) // (2 * len(steps))]
        shared, donor, rest = steps[: len(donor)], donor[: len(steps)], steps[len(donor) :]
        if by_rank:
            moved[shared[donor.argsort(kind="stable")]] = np.sort(scores[shared])
        else:
            own_median, donor_median = (np.quantile(x, 0.5, method="lower") for x in (scores[shared], donor))
            moved[shared] = donor + (own_median - donor_median)
        moved[rest] = np.roll(scores[rest], len(rest) // 2)
    return moved


def moved_nearby(scores, data, groups, random):
    """Rotate the surroundings of each group of anomalies, by a quarter to three quarters of their normal steps."""
    moved = scores.copy()
    for model, own in zip(steps_by(data.model), groups, strict=True):
        gaps = own[1:, 0] - own[:-1, 1]
        reach = int(np.median(gaps)) // 2 + 1 if len(gaps) else len(model)
        borders = pairwise([0, *(own[:-1, 1] + gaps // 2), len(model)])
        for (start, end), (low, high) in zip(own, borders, strict=True):
            steps = model[max(start - reach, low) : min(end + reach, high)]
            steps = steps[data.recording[steps] == data.recording[model[start]]]
            moved[steps] = np.roll(scores[steps], int(np.ceil(random.uniform(0.25, 0.75) * sum(~data.labels[steps]))))
    return moved


def moved_by_cycle(scores, data):
    """Move each recording by the far lag at which the highest scores repeat most, and the labels least."""

    def correlation(values, lag):
        centred = values - values.mean()
        return (centred[lag:] * centred[:-lag]).mean() / centred.var() if centred.any() else 0

    moved, ranks = scores.copy(), np.concatenate([stats.rankdata(-scores[own], "max") for own in steps_by(data.model)])
    for steps in steps_by(data.recording):
        heights, labels, lags = np.log(ranks[steps]), data.labels[steps], range(len(steps) // 8, len(steps) // 2 + 1)
        lag = max(lags, key=lambda lag: correlation(heights, lag) - 1.1 * correlation(labels, lag))
        moved[steps] = scores[np.r_[steps[lag : 2 * lag], steps[:-lag]]]
    return moved


def half_round(data):
    """The source of a step that finds no other: half its recording away."""
    return np.concatenate([np.roll(steps, len(steps) // 2) for steps in steps_by(data.recording)])


def same_time(data, cycle, least, copy):
    """(T,) for each step, one at the same hour `least` or more days or weeks away; None if under half have one."""
    sources = same_hour(data, cycle, least, copy)
    if 2 * len(sources) < len(data.labels):
        return None
    if cycle == WEEK:
        sources = same_hour(data, DAY, 7 * least - 6, copy) | sources
    return np.array([sources.get(step, fallback) for step, fallback in enumerate(half_round(data))])


def same_hour(data, cycle, least, copy):
    """By step, the nearest source that is, if possible: on a like day, normal, and in the step's own recording."""
    # The recordings' days or weeks are numbered one after another, so that a source can lie in the next recording.
    numbers = np.unique(np.c_[data.recording, data.hours // cycle], axis=0, return_inverse=True)[1].ravel()
    far = [sign * count for count in range(least, least + 64) for sign in (-1, 1)]
    moves = far[copy:] + far[:copy] + [sign * count for count in range(least - 1, 0, -1) for sign in (-1, 1)]
    weekend, sources = (data.hours % WEEK >= 5 * DAY) & (cycle == DAY), {}
    for step, hour in enumerate(data.hours):
        options = np.flatnonzero(((data.hours - hour) % cycle == 0) & (data.hours != hour))
        flaws = {
            other: (
                weekend[other] != weekend[step],
                data.labels[other],
                data.recording[other] != data.recording[step],
                moves.index(numbers[other] - numbers[step]),
            )
            for other in options
        }
        if flaws:
            sources[step] = min(flaws, key=flaws.get)
    return sources


def same_phase(data, copy):
    """(T,) for each step, one in its recording a whole number of periods and an eighth of it away; normal if any is."""
    sources = half_round(data)
    for steps in steps_by(data.recording):
        cycles = len(steps) / data.period
        lags = data.period * np.arange(np.ceil(cycles / 8), max(cycles / 2, 2) + 1)
        lags = np.roll(sorted(lags, key=lambda lag: round(abs(lag - round(lag)), 1))[:14], -(copy // 2))
        moves = [sign * round(lag) for lag, sign in product(lags, (1, -1) if copy % 2 else (-1, 1))]
        for step in steps:
            options = [step + move for move in moves if steps[0] <= step + move <= steps[-1]]
            sources[step] = min(options, key=lambda other: data.labels[other], default=sources[step])
    return sources
