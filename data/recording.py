"""What one file of readings holds, and the cache that makes a large one quick to read again."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from .reading.archives import reporting_damage
from .reading.cache import cache_entry, discard_entry, fill_entry
from .reading.limits import check_limits

log = logging.getLogger(__name__)

# Smaller files are read about as fast as they are hashed and copied.
CACHE_FROM_BYTES = 8 * 2**20
_ARRAYS = ("values", "times", "labels")


@dataclass(frozen=True, eq=False)
class Recording:
    """One file's content: `values` (T, D) with NaN for gaps, `times` (T,), `labels` (T,) and `notes` to warn of."""

    names: tuple[str, ...] | None
    values: np.ndarray
    times: np.ndarray | None
    labels: np.ndarray | None
    notes: tuple[str, ...] = ()

    def rows(self, kept: np.ndarray | slice) -> Self:
        times, labels = (None if array is None else array[kept] for array in (self.times, self.labels))
        return replace(self, values=self.values[kept], times=times, labels=labels)

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}


def read_cached(path: Path, settings: object, read: Callable[[], Recording]) -> Recording:
    """Return `read()`, cached for a large `path`, and log its notes. `settings` are all else that it depends on."""
    with reporting_damage(path):
        size = path.stat().st_size
        check_limits(path, size=size)
        entry = cache_entry("recordings", path, settings) if size >= CACHE_FROM_BYTES else None
    recording = entry and _load(entry)
    if not recording:
        if entry:
            log.info("Reading %s, to be cached", path)
        recording = fresh = read()
        if entry:
            fill_entry(entry, lambda folder: _save(fresh, folder))
    for note in recording.notes:
        log.warning("%s: %s", path, note)
    return recording


def _save(recording: Recording, folder: Path) -> None:
    for name, array in recording.arrays().items():
        np.save(folder / f"{name}.npy", array)
    about = {"names": recording.names, "notes": recording.notes, "arrays": list(recording.arrays())}
    (folder / "about.json").write_text(json.dumps(about))


def _load(entry: Path) -> Recording | None:
    try:
        about = json.loads((entry / "about.json").read_text())
        # Mapped copy-on-write, so a caller's edits never reach the cache.
        arrays = {name: np.asarray(np.load(entry / f"{name}.npy", mmap_mode="c")) for name in about["arrays"]}
        names = about["names"] and tuple(about["names"])
        return Recording(names, arrays["values"], arrays.get("times"), arrays.get("labels"), tuple(about["notes"]))
    except (OSError, ValueError, KeyError, EOFError):
        discard_entry(entry)
        return None
