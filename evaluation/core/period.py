"""The period of a series, from its autocorrelation, by the rule of TSB-UAD (Paparrizos et al., PVLDB 2022)."""

from typing import Any

import torch

from .inputs import as_tensor

FALLBACK_PERIOD = 100
MAX_STEPS = 20_000
FIRST_LAG, LAST_LAG = 3, 400
SHORTEST, LONGEST = 6, 303


def estimate_period(values: Any, fallback: int = FALLBACK_PERIOD) -> int:
    """The lag of the highest peak in the autocorrelation of `values` (T,) or (T, D), averaged over the channels.

    Without a peak, or with the highest outside 6 to 303 steps, it is `fallback`.
    """
    series = as_tensor(values, "values")[:MAX_STEPS].cpu().double()
    if len(series) <= SHORTEST:
        return fallback
    series = series[:, None] if series.ndim == 1 else series
    centred = (series - series.nanmean(0)).nan_to_num()
    varying = centred[:, centred.amax(0) > centred.amin(0)]
    if varying.numel() == 0:
        return fallback
    power = torch.fft.rfft(varying, 2 * len(series), dim=0).abs().square()
    covariance = torch.fft.irfft(power, dim=0)[: min(LAST_LAG + 1, len(series))]
    correlation = (covariance / covariance[0]).mean(1)[FIRST_LAG:]
    middle = correlation[1:-1]
    peaks = middle.masked_fill((middle <= correlation[:-2]) | (middle <= correlation[2:]), -torch.inf)
    lag = int(peaks.argmax()) + 1 + FIRST_LAG
    return lag if peaks.max().isfinite() and SHORTEST <= lag <= LONGEST else fallback
