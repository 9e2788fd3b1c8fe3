"""Find the period of scores that rise and fall regularly, and move scores by whole periods."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import chdtri

from ..core.scored_series import ScoredSeries
from ..core.segments import Segments

# The spectrum is computed at so many points for each that is independent, to place a peak finely.
OVERSAMPLING = 4
# So many of its highest peaks are examined, each against so many independent points on either side. The first
# bounds the work. The second is enough for a steady median, and few enough to follow the slope of slow noise.
PEAKS, NEIGHBOURS = 50, 12
# About the chance that noise, anywhere in the spectrum, rises as far above its neighbours as a peak must. A false
# peak costs a real detector one more test to pass, so it is to be rare.
PEAK_BY_LUCK = 1e-3
# Multiples of a cycle's frequency, at which any shape but a sine has power too. Two are needed, since a square
# wave has none at the even ones.
HARMONICS = (1, 2, 3)
# A wave's harmonics have less than this share of its power. A square wave's have a ninth, and narrow pulses' all of it.
WAVE_HARMONICS = 0.2
# So many multiples of a period are tried in search of a normal step, which bounds the work.
MOST_LAGS = 14
# Anomalies are evenly spaced if this share of at least so many gaps lies within this share of their median. That
# lets one anomaly in ten be missing. Of gaps between anomalies at random times, a tenth lie that close.
EVEN_SHARE, EVEN_GAPS, EVEN_WITHIN = 0.8, 4, 0.15
# A move by whole cycles is at least the recording's length over this, to leave an anomaly's surroundings. It is at most
# half the length, so that every step has a source on one side.
FAR = 8


class Spectrum:
    """The `power` of the scores' ranks, summed over recordings, whose phases may differ.

    Its point k has the period `size` / k. A peak stands out if it is `height` times the level beside it.
    """

    def __init__(self, series: ScoredSeries) -> None:
        ranks, edges = series.ranking.alarms[series.ranking.level].cpu().numpy().astype(float), series.truth.edges
        covariance = np.zeros(np.diff(edges).max())
        for part in np.split(ranks, edges[1:-1]):
            size = next_fast_len(2 * len(part), real=True)
            covariance[: len(part)] += irfft(np.abs(rfft(part - part.mean(), size)) ** 2, size)[: len(part)]
        self.size = next_fast_len(OVERSAMPLING * len(covariance), real=True)
        self.power = (2 * rfft(covariance, self.size).real - covariance[0]).clip(min=0)
        # Noise's power is chi-squared, with two degrees of freedom for each recording of full length.
        freedom = 2 * len(ranks) / len(covariance)
        self.height = chdtri(freedom, PEAK_BY_LUCK / len(covariance)) / freedom

    def strongest_cycle(self) -> tuple[float | None, bool]:
        """The period of the highest peak that stands out, and whether it is a smooth wave."""
        power = self.power
        peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
        # Less than one and a half cycles are a trend.
        peaks = peaks[peaks >= 1.5 * OVERSAMPLING]
        for peak in peaks[np.argsort(-power[peaks], kind="stable")[:PEAKS]].tolist():
            # It must stand out on both sides, or the slope of slow noise would count.
            if power[peak] > self.height * max(self._beside(peak)):
                below, top, above = power[peak - 1 : peak + 2]
                place = peak + (above - below) / (2 * (2 * top - below - above))
                harmonics = [at for times in HARMONICS[1:] if (at := round(times * place)) < len(power)]
                is_wave = all(power[at] - max(self._beside(at)) < WAVE_HARMONICS * top for at in harmonics)
                return float(self.size / place), is_wave
        return None, False

    def shows(self, period: float) -> bool:
        """Whether anything stands out within half a step of `period` or at one of its harmonics."""
        for times in HARMONICS:
            first, last = (round(times * self.size / (period + half)) for half in (0.5, -0.5))
            if len(near := self.power[first : last + 1]):
                peak = first + int(near.argmax())
                # The period was named beforehand, so the middle of the two sides' levels will do.
                if self.power[peak] > self.height * np.sqrt(min(sides := self._beside(peak)) * max(sides)):
                    return True
        return False

    def _beside(self, at: int) -> list[float]:
        """The level on each side of the point `at`."""
        near, far = OVERSAMPLING, NEIGHBOURS * OVERSAMPLING
        sides = self.power[max(at - far, 0) : max(at - near + 1, 0)], self.power[at + near : at + far]
        return [float(np.median(side)) for side in sides if len(side)] or [np.inf]


def even_spacing(truths: Sequence[Segments]) -> float | None:
    """The steps from the start of one anomaly to the next, if the anomalies are evenly spaced."""
    by_model = [truth.starts.diff()[truth.recording.diff() == 0].cpu().numpy() for truth in truths]
    gaps = np.concatenate(by_model)
    if len(gaps) < EVEN_GAPS:
        return None
    is_even = np.concatenate([np.abs(own / np.median(own) - 1) <= EVEN_WITHIN for own in by_model if len(own)])
    return float(np.median(gaps)) if is_even.mean() >= EVEN_SHARE else None


def periods_to_try(series: ScoredSeries, of_data: float | None) -> tuple[float | None, float | None]:
    """The period `of_data`, and another one. Each is None unless the scores repeat with it."""
    spectrum = Spectrum(series)
    period, is_wave = spectrum.strongest_cycle()
    if period and of_data and abs((whole := period * round(of_data / period)) - of_data) < 1:
        # The data's period is rounded to steps, and over many cycles that error would add up.
        return whole, None
    # On evenly spaced anomalies a good detector's scores repeat too, as pulses.
    is_suspect = is_wave or not even_spacing([series.truth])
    return of_data if of_data and spectrum.shows(of_data) else None, period if is_suspect else None


def same_phase_sources(truth: Segments, period: float | None, copy: int) -> np.ndarray:
    """(T,) the steps to take scores from: in the same recording, a whole number of periods away, and normal if any is.

    A step that has no such source, as without a `period`, takes the one half its recording away.
    """
    sources = []
    for low, labels in zip(truth.edges, np.split(truth.labels.cpu().numpy(), truth.edges[1:-1]), strict=False):
        source, pending = np.roll(np.arange(len(labels)), len(labels) // 2), np.arange(len(labels))
        moves = [] if period is None else _moves(len(labels), period, copy)
        for normal_only, move in product((True, False), moves):
            found = pending + move
            fits = (found >= 0) & (found < len(labels))
            if normal_only:
                fits &= ~labels.take(found, mode="clip")
            source[pending[fits]], pending = found[fits], pending[~fits]
        sources.append(low + source)
    return np.concatenate(sources)


def _moves(steps: int, period: float, copy: int) -> list[int]:
    """The moves to try in turn in a recording of so many `steps`, back and ahead. Each `copy` starts at another.

    They are far, and those closest to whole steps, to a tenth of one, come first.
    """
    lags = period * np.arange(np.ceil(steps / FAR / period), max(steps / 2 / period, 2) + 1)
    best = lags[np.abs(lags - lags.round()).round(1).argsort(kind="stable")[:MOST_LAGS]]
    return [sign * round(lag) for lag in np.roll(best, -(copy // 2)) for sign in ((-1, 1), (1, -1))[copy % 2]]
