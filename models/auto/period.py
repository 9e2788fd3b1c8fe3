"""Find the period of training rows, from a few steps up to a third of their length."""

import numpy as np
from scipy import fft

SHORTEST = 4
# Readings count up to so many deviations, so that two spikes make no period.
CLIP = 3
# By how much the autocorrelation must rise at a period, and the share of that which makes a divisor the period.
LEAST_RISE, DIVISOR_SHARE = 0.1, 0.7
# A peak is looked for within this share of a lag.
NEAR = 0.03


def find_period(rows: np.ndarray) -> int:
    """The period of the standardised `rows` (channels, N) in steps, or 0 if they have none.

    It is the lag at which the channels' mean autocorrelation has risen most from its lowest value at any shorter lag.
    So the slow fall that a trend or a smooth signal gives does not count. It must rise again at twice that lag.
    """
    longest, varying = rows.shape[1] // 3, rows[np.ptp(rows, axis=1) > 0]
    if longest < SHORTEST or not len(varying):
        return 0
    correlation, likeness = np.mean([_correlations(channel.clip(-CLIP, CLIP)) for channel in varying], axis=0)
    rise = (correlation - np.minimum.accumulate(correlation))[: longest + 1]
    best = SHORTEST + int(rise[SHORTEST:].argmax())
    least = max(LEAST_RISE, _rise_by_chance(correlation[: longest + 1], varying.size))
    for parts in range(min(best // SHORTEST, 8), 0, -1):
        lag = _highest_near(best / parts, rise)
        again = correlation[2 * lag] - correlation[lag : 2 * lag].min()
        is_peak = correlation[lag] >= correlation[lag + 1]
        if is_peak and rise[lag] >= max(least, DIVISOR_SHARE * rise[best]) and again >= rise[lag] / 3:
            return _highest_near(lag, likeness)
    return 0


def _highest_near(lag: float, values: np.ndarray) -> int:
    first = round((1 - NEAR) * lag)
    return first + int(values[first : round((1 + NEAR) * lag) + 1].argmax())


def _rise_by_chance(correlation: np.ndarray, readings: int) -> float:
    """How far noise that is as smooth as the data lifts a `correlation` (lags,) from its lowest to its highest."""
    first_fall = correlation[: int(np.append(np.diff(correlation) > 0, True).argmax()) + 1].clip(0)
    # Bartlett's formula: so many steps hold one independent reading.
    steps = 2 * np.square(first_fall).sum() - 1
    return float(2 * np.sqrt(2 * np.log(1 + len(correlation) / steps) * steps / readings))


def _correlations(values: np.ndarray) -> np.ndarray:
    """(2, lags) the autocorrelation, and the same over the energy of the overlapping steps alone.

    The first falls with the lag, which favours a period over its multiples but moves its peak. The second does not.
    """
    size, centred = fft.next_fast_len(2 * len(values), real=True), values.astype(np.float64) - values.mean()
    products = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2, size)[: len(values)]
    energy = (np.square(centred).cumsum() + np.square(centred[::-1]).cumsum())[::-1] / 2 + 1e-12
    return np.stack([products / energy[0], products / energy])
