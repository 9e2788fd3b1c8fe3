"""Put anomalies of known place into normal rows, so that settings can be compared without labels."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from ..dataset import Entity
from ..errors import DataError

KINDS = ("spike", "shift", "noise", "stuck", "swap")
# An entity gets about so many anomalies. Few validation rows are repeated for that, up to so many times.
ANOMALIES, MOST_COPIES = 20, 5
# In steps: what each anomaly has to itself where the rows allow, the least that will do, and the longest anomaly.
ROOM, LEAST_ROOM, LONGEST = 150, 20, 50


def with_injected_anomalies(
    entity: Entity, validation: float, channels: Sequence[int], block: int, seed: int
) -> Entity:
    """Train on the rows before the share `validation`, and test on the rest, with anomalies in some of `channels`.

    A step is `block` rows. The entity's own test rows and labels play no part.
    """
    fit = len(entity.train) - max(1, round(validation * len(entity.train)))
    train, normal = entity.train[:fit], entity.train[fit:]
    if (steps := len(normal) // block) < LEAST_ROOM:
        raise DataError(
            f"{entity.name} has {steps} validation steps, and injecting anomalies needs {LEAST_ROOM}. Give more "
            "training rows, or raise data.validation."
        )
    spread = np.ma.masked_invalid(entity.train).std(0).filled(0)
    varying = [channel for channel in channels if spread[channel] > 0] or list(channels)
    spread = np.where(spread > 0, spread, 1.0)

    random = np.random.default_rng([seed, zlib.crc32(entity.name.encode())])
    count = min(max(steps // ROOM, 1), ANOMALIES)
    copies, room = min(math.ceil(ANOMALIES / count), MOST_COPIES), steps // count
    test, labels = np.tile(normal.astype(np.float64), (copies, 1)), np.zeros(copies * len(normal), dtype=bool)
    for number in range(copies * count):
        kind, (copy, place) = KINDS[number % len(KINDS)], divmod(number, count)
        longest = min(room // 5, LONGEST)
        length = 1 if kind == "spike" else int(random.integers(longest // 2, longest + 1))
        start = copy * len(normal) + block * (place * room + int(random.integers(room // 4, room - length)))
        rows = slice(start, start + block * length)
        chosen = random.choice(varying, random.integers(1, math.ceil(len(varying) / 3) + 1), replace=False)
        test[rows, chosen] = _changed(kind, test[rows, chosen], normal[:, chosen], spread[chosen], random)
        labels[rows] = True

    inner = [0, *(join - fit for join in entity.train_joins if join > fit)]
    return Entity(
        entity.name,
        train,
        test,
        labels,
        train_joins=tuple(join for join in entity.train_joins if join < fit),
        test_joins=tuple(copy * len(normal) + join for copy in range(copies) for join in inner)[1:],
        train_times=None if entity.train_times is None else entity.train_times[:fit],
    )


def _changed(
    kind: str, values: np.ndarray, normal: np.ndarray, spread: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """`values` (L, C) as an anomaly of that `kind`. They are part of `normal` (N, C), and deviate by `spread` (C,)."""
    size = random.uniform(1, 3) * spread * random.choice([-1, 1], len(spread))
    if kind == "spike":
        return values + 2 * size
    if kind == "noise":
        return values + random.normal(size=values.shape) * size / 2
    if kind in ("stuck", "swap"):
        other = random.integers(len(normal) - len(values) + 1)
        changed = values[[0] * len(values)] if kind == "stuck" else normal[other : other + len(values)]
        # Where the rows are flat or repeat themselves, these two change nothing that could be found.
        if (np.abs(changed - values) > spread / 2).any():
            return changed
    return values + size
