"""Baselines that cannot know where the anomalies are: clocks, and the detector's own scores put elsewhere.

No list of clocks is complete. But scores that only tell the time survive being rearranged in a way that keeps the time,
whatever their shape, and scores that react to the data do not.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from ..core.scored_series import ScoredSeries
from ..core.sums import spread
from .inputs import Entrant, Problem, generator
from .resampling.blocks import recordings_with_anomaly, time_blocks
from .resampling.resampler import MIN_UNITS
from .same_time import DAY, WEEK, Timeline, same_time_sources
from .waves import FAR, periods_to_try, same_phase_sources

CLOCKS = ("position", "position_reversed", "position_share", "position_share_reversed")
SWAPS = ("swapped_from_start", "swapped_from_end", "swapped_by_share")
CALENDAR = {"moved_by_days": DAY, "moved_by_weeks": WEEK}
IN_PHASE = (*CALENDAR, "moved_by_period")
REARRANGED = (*SWAPS, "moved_nearby", "moved_by_cycle", *IN_PHASE)
# The scores moved nearby count as the mean of so many random moves, which halves the variance that a move's luck adds.
COPIES = 2
# And those moved in phase as the mean of so many. With fewer, their own noise would hide a weak detector's lead.
COPIES_IN_PHASE = 4
# A move nearby is between these shares of the surroundings, so that going round either way leaves the anomaly.
NEARBY_SHARES = (0.25, 0.75)
# In choosing a cycle the labels weigh a little more than the scores, so that scores equal to them are not moved by a
# cycle of theirs.
LABEL_WEIGHT = 1.1


def clock(problem: Problem, name: str) -> Entrant:
    """The step's number in its recording: as a count or a share, rising or falling."""
    entrant = []
    for truth in problem.truths:
        lengths = truth.bounds.diff()
        recording, step = spread(lengths, truth.steps)
        time = step.double() / lengths[recording] if "share" in name else step
        entrant.append([ScoredSeries(-time if "reversed" in name else time, truth, None)])
    return entrant


def rearranged(problem: Problem, seed: int) -> Iterator[tuple[str, list[Entrant]]]:
    """The rearrangements of the detector's scores that suit these labels, by name. The strongest version counts.

    Moves nearby and by a cycle need several anomalies in a recording, so they are used where the recordings with an
    anomaly hold 5 or more on average. Swaps are used where they are not, and wherever 5 or more recordings have one.
    """
    own = [series for (series,) in problem.scores]
    recordings = sum(map(recordings_with_anomaly, problem.truths))
    groups = [time_blocks(truth).groups for truth in problem.truths]
    # Whether the evidence can come from within a recording, or must come from repetition over recordings.
    within = sum(len(starts) for starts, _ in groups) >= MIN_UNITS * recordings

    def entrant(copies: list[list[Tensor]]) -> Entrant:
        return [[ScoredSeries(copy[m], each.truth, each.threshold) for copy in copies] for m, each in enumerate(own)]

    if recordings >= MIN_UNITS or not within:
        for name in SWAPS:
            yield name, [entrant([_swapped(own, name, fit, generator(seed, name))]) for fit in (_in_order_of, _like)]
    if within:
        move = partial(_moved_nearby, random=generator(seed, "nearby"))
        yield "moved_nearby", [entrant([list(map(move, own, groups)) for _ in range(COPIES)])]
        yield "moved_by_cycle", [entrant([[_by_recording(series, _moved_by_cycle) for series in own]])]
    if line := Timeline.of(problem.truths, problem.times()):
        # Far enough to leave the anomaly and its surroundings behind.
        spacing = len(line.time) / sum(len(starts) for starts, _ in groups)
        least_steps = max(spacing / 2, 2 * max(truth.longest for truth in problem.truths))
        for name, cycle in CALENDAR.items():
            if sources := same_time_sources(line, cycle, least_steps, COPIES_IN_PHASE):
                yield name, [entrant([_taken(own, source) for source in sources])]
    if versions := list(filter(any, zip(*map(periods_to_try, own, problem.periods()), strict=True))):
        yield "moved_by_period", [entrant(_moved_by_periods(own, periods)) for periods in versions]


def _taken(own: list[ScoredSeries], source: np.ndarray) -> list[Tensor]:
    """Each model's scores, from the steps `source` (T,) of all models' scores end to end."""
    device = own[0].scores.device
    taken = torch.cat([series.scores.to(device) for series in own])[torch.as_tensor(source, device=device)]
    parts = taken.split([series.truth.steps for series in own])
    return [part.to(series.scores.device) for part, series in zip(parts, own, strict=True)]


def _moved_by_periods(own: list[ScoredSeries], periods: tuple[float | None, ...]) -> list[list[Tensor]]:
    """For each copy, each model's scores from a whole number of its `periods` away."""
    pairs = list(zip(own, periods, strict=True))
    return [
        [_taken([series], same_phase_sources(series.truth, period, copy))[0] for series, period in pairs]
        for copy in range(COPIES_IN_PHASE)
    ]


def _swapped(
    own: list[ScoredSeries], alignment: str, fit: Callable[[Tensor, Tensor], Tensor], random: np.random.Generator
) -> list[Tensor]:
    """Each recording with the course of another one's scores, which `fit` brings to its own level."""
    parts = [series.scores[low:high] for series in own for low, high in pairwise(series.truth.edges)]
    if alignment == "swapped_from_end":
        parts = [part.flip(0) for part in parts]
    lengths, results = np.array([len(part) for part in parts]), []
    for index, part in enumerate(parts):
        others = np.delete(np.arange(len(parts)), index)
        if alignment != "swapped_by_share":
            others = others[lengths[others] >= min(len(part), lengths[others].max())]
        donor = parts[random.choice(others)].to(part.device)
        if alignment == "swapped_by_share":
            donor = donor[(2 * torch.arange(len(part), device=part.device) + 1) * len(donor) // (2 * len(part))]
        # Only the longest recording has steps that no other reaches. They move among themselves.
        shared, rest = part[: len(donor)], part[len(donor) :]
        result = torch.cat([fit(shared, donor[: len(shared)]), rest.roll(len(rest) // 2)])
        results.append(result.flip(0) if alignment == "swapped_from_end" else result)
    remaining = iter(results)
    return [torch.cat([next(remaining) for _ in series.truth.edges[1:]]) for series in own]


def _in_order_of(own: Tensor, donor: Tensor) -> Tensor:
    """The `own` values (T,), rising and falling as the donor's (T,). A clock survives this on any scale."""
    return own.scatter(0, donor.argsort(stable=True), own.sort().values)


def _like(own: Tensor, donor: Tensor) -> Tensor:
    """The donor's values (T,) about the median of the `own` (T,). A clock's noise survives this better."""
    return donor + (own.median() - donor.median())


def _moved_nearby(series: ScoredSeries, groups: tuple[np.ndarray, np.ndarray], random: np.random.Generator) -> Tensor:
    """The scores shifted round within the surroundings of each group of anomalies, which keeps any slow trend."""
    (starts, ends), edges = groups, np.array(series.truth.edges)
    gaps, recording = starts[1:] - ends[:-1], np.searchsorted(edges, starts, side="right") - 1
    reach = int(np.median(gaps)) // 2 + 1 if len(gaps) else edges[-1]
    halfway = ends[:-1] + gaps // 2
    low = np.maximum.reduce([starts - reach, np.r_[0, halfway], edges[recording]])
    high = np.minimum.reduce([ends + reach, np.r_[halfway, edges[-1]], edges[recording + 1]])
    # The shift is a share of the normal steps, so that even a long segment begins with the scores of those.
    anomalous = series.truth.anomalous_before[torch.as_tensor(np.stack([low, high], 1), device=series.truth.device)]
    shifts = np.ceil(random.uniform(*NEARBY_SHARES, len(low)) * (high - low - anomalous.diff()[:, 0].cpu().numpy()))
    moved = series.scores.clone()
    for first, stop, shift in zip(low, high, shifts, strict=True):
        moved[first:stop] = series.scores[first:stop].roll(int(shift))
    return moved


def _by_recording(series: ScoredSeries, move: Callable[[Tensor, Tensor, Tensor], Tensor]) -> Tensor:
    ranks = series.ranking.alarms[series.ranking.level]
    vectors = (series.scores, ranks, series.truth.labels)
    return torch.cat([move(*(each[low:high] for each in vectors)) for low, high in pairwise(series.truth.edges)])


def _moved_by_cycle(scores: Tensor, ranks: Tensor, labels: Tensor) -> Tensor:
    """The scores of one recording, taken from the far lag at which they repeat most and the labels least."""
    steps = len(scores)
    if steps < FAR:
        return scores.roll(steps // 2)
    # The logarithm lets the highest scores, which raise the alarms, decide.
    alike = _autocorrelation(ranks.double().log()) - LABEL_WEIGHT * _autocorrelation(labels.double())
    # Rounded, so that every device breaks ties alike.
    lag = steps // FAR + alike[steps // FAR : steps // 2 + 1].round(decimals=9).argmax()
    step = torch.arange(steps, device=scores.device)
    return scores[torch.where(step >= lag, step - lag, step + lag)]


def _autocorrelation(values: Tensor) -> Tensor:
    """(T,) at each lag; 0 for constant `values` (T,)."""
    steps, centred = len(values), (values - values.mean()) * (values.amax() > values.amin())
    size = 1 << (2 * steps - 1).bit_length()
    sums = torch.fft.irfft(torch.fft.rfft(centred, size).abs().square(), size)[:steps]
    means = sums / torch.arange(steps, 0, -1, device=values.device)
    return (means / means[0]).nan_to_num(0.0)
