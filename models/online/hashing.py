"""Hashes, which serve as random draws without a generator and as the keys of grid cells."""

import numpy as np

from .base import allocate
from .compiled import compiled


@compiled
def mix(key: int, number: int) -> int:
    """63 well-mixed bits from two integers: output `number` of the generator SplitMix64 seeded with `key`."""
    bits = np.uint64(key) + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


def draw_keys(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    return rng.integers(2**63, size=shape, dtype=np.int64)


def cell_tables(tables: int, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The keys and counts (tables, slots) of empty hash tables, which `cells` keys fill at most half."""
    shape = (tables, 1 << (2 * cells - 1).bit_length())
    return allocate(shape, np.int64), allocate(shape)


@compiled
def find_slot(keys: np.ndarray, table: int, key: int) -> int:
    """Where `key`, which is not 0, is in that table, or else the empty slot where it belongs."""
    mask = keys.shape[1] - 1
    slot = (key >> 1) & mask
    while keys[table, slot] != 0 and keys[table, slot] != key:
        slot = (slot + 1) & mask
    return slot
