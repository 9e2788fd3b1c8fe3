"""Find where times jump, and whether they run backwards or are shuffled."""

import numpy as np
import pandas as pd

# A step this many times the usual one starts a new recording.
JUMP_STEPS = 60
# The usual step is the median of this many first ones, so that later rows cannot move a join.
FIRST_STEPS = 100
# Pauses are ordinary where UNEVEN_COUNT of the last FIRST_STEPS steps are over UNEVEN_STEPS usual ones long. Where
# EVEN_SHARE of them are about the usual one, that only shows missing rows, and they must be over JUMP_STEPS long.
UNEVEN_COUNT, UNEVEN_STEPS, EVEN_SHARE = 5, 10, 0.8
# Rows are shuffled if more than this share of them step back. Fewer are late rows, or recordings end to end.
SHUFFLED_SHARE = 0.25
# The share of rows that may repeat a time in one series, as at the end of summer time.
REPEATS = 0.1


def jumps(times: np.ndarray | None, may_be_uneven: bool = True) -> tuple[int, ...]:
    """Return the rows that follow a jump in `times` (T,), forwards or back.

    Among uneven times, as of rows that come in bursts, a jump must also be far longer than the pauses before it.
    """
    if times is None:
        return ()
    steps = np.abs(np.diff(times)).astype(np.float64)
    rows, steps = np.flatnonzero(steps > 0) + 1, steps[steps > 0]
    if not len(steps) or steps.max() <= JUMP_STEPS * steps.min():
        return ()
    usual = np.median(steps[:FIRST_STEPS])
    found = np.flatnonzero(steps > JUMP_STEPS * usual)
    if may_be_uneven and len(found) and len(steps) >= UNEVEN_COUNT:
        batches = np.array_split(found, len(found) // 10_000 + 1)  # Each takes a copy of its recent steps.
        found = np.concatenate([places[~_are_pauses(steps, places, usual)] for places in batches])
    return tuple(rows[found].tolist())


def _are_pauses(steps: np.ndarray, places: np.ndarray, usual: float) -> np.ndarray:
    """(N,) whether the long `steps` at `places` (N,) are ordinary among the steps up to each, or the first ones."""
    windows = np.lib.stride_tricks.sliding_window_view(steps, min(FIRST_STEPS, len(steps)))
    recent = windows[(places + 1 - FIRST_STEPS).clip(min=0)]
    pause = np.partition(recent, -UNEVEN_COUNT)[:, -UNEVEN_COUNT]
    is_even = (np.abs(recent - usual) <= usual / 4).mean(1) >= EVEN_SHARE
    return (pause > np.where(is_even, JUMP_STEPS, UNEVEN_STEPS) * usual) & (steps[places] <= JUMP_STEPS * pause)


def runs_backwards(times: np.ndarray) -> bool:
    return bool((times[1:] < times[:-1]).sum() > 9 * (times[1:] > times[:-1]).sum())


def is_shuffled(times: np.ndarray) -> bool:
    """Whether `times` (T,) are those of one series, in no order. Times of day alone go back too, but repeat."""
    back = (times[1:] < times[:-1]).sum()
    return bool(back > max(SHUFFLED_SHARE * len(times), 1) and pd.Index(times).duplicated().mean() <= REPEATS)
