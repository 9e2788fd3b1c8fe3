"""What one file of readings holds, and the cache that makes a large one quick to read again."""

import json
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..reading.cache import cache_entry, discard_entry, fill_entry
from ..reading.formats.archives import reporting_damage
from ..reading.limits import check_limits
from ..reading.time_steps import jumps
from ..reading.times import only_dates

log = logging.getLogger(__name__)

# Smaller files are read about as fast as they are hashed and copied.
CACHE_FROM_BYTES = 8 * 2**20
_ARRAYS = ("values", "times", "labels", "places", "offsets", "causes", "starts", "entities")
_BY_ROW = (*_ARRAYS, "known", "files")


class ColumnRole(NamedTuple):
    """The `role` of the column `name`, `why` it has it, and the `option` that changes it."""

    name: str
    role: str
    why: str
    option: str


@dataclass(frozen=True)
class Reading:
    """How a file was read. `entity_keys` name the columns of its machines, and `found_states` are those of `Features`.

    `day_first` and `doubt` are those of its `Times`.
    """

    layout: str = ""
    columns: tuple[ColumnRole, ...] = ()
    entity_keys: tuple[str | int, ...] = ()
    day_first: bool | None = None
    doubt: str | None = None
    found_states: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Recording:
    """One file's content: `values` (T, D) with NaN for gaps, `times` (T,), `labels` (T,) and `notes` to warn of.

    The rows stood at `places` (T,) among the `length` rows of the file, empty ones included; a long table has none.
    `known` (T,) marks the rows that a file of labels covers, and `causes` (T, D) the channels behind anomalies. Of
    several files, `files` (T,) names each row's. `starts` (T,) numbers the recordings, once that is settled.
    Times that state a zone are UTC, and `offsets` (T,) lead back to their clock. `steps` (N,) has the row that each
    row of a long table went into, and is not cached. In a fleet, `entities` (T,) name each row's machine.
    """

    names: tuple[str, ...] | None
    values: np.ndarray
    times: np.ndarray | None
    labels: np.ndarray | None
    notes: tuple[str, ...] = ()
    places: np.ndarray | None = None
    length: int = 0
    known: np.ndarray | None = None
    causes: np.ndarray | None = None
    files: np.ndarray | None = None
    starts: np.ndarray | None = None
    offsets: np.ndarray | None = None
    steps: np.ndarray | None = None
    entities: np.ndarray | None = None
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def end_to_end(cls, parts: Sequence[Self], names: Sequence[str] | None = None) -> Self:
        """Each of `parts` starts a recording. What only some of them have is left out."""
        if len(parts) == 1:
            return parts[0]
        offsets, sizes = np.cumsum([0, *(part.length for part in parts)]), [len(part.values) for part in parts]
        opens = [np.isin(np.arange(size), (0, *part.joins)) for part, size in zip(parts, sizes, strict=True)]
        own = {name: [getattr(part, name) for part in parts] for name in _BY_ROW}
        own["places"] = [x if x is None else x + offset for x, offset in zip(own["places"], offsets, strict=False)]
        if any(each is not None for each in own["known"]):
            own["known"] = [
                np.ones(size, bool) if x is None else x for x, size in zip(own["known"], sizes, strict=True)
            ]
        alike = {
            name: each for name, each in own.items() if all(x is not None and x.dtype == each[0].dtype for x in each)
        }
        if "times" not in alike and any(times is not None for times in own["times"]):
            log.warning("Only some of the files have dates, so the results have steps and no times.")
        arrays = dict.fromkeys(_BY_ROW) | {name: np.concatenate(each) for name, each in alike.items()}
        arrays |= {
            "starts": np.concatenate(opens).cumsum(),
            "files": names and np.repeat(np.array(names, object), sizes),
        }
        return replace(parts[0], length=int(offsets[-1]), **arrays)  # type: ignore[arg-type]

    @property
    def joins(self) -> tuple[int, ...]:
        """The rows at which another recording starts: with each file, and after each jump in time."""
        if (starts := self.starts) is None:
            return jumps(self.times)
        return tuple(((starts[1:] != starts[:-1]).nonzero()[0] + 1).tolist())

    @property
    def dates(self) -> np.ndarray | None:
        """(T,) the times, unless they are plain numbers."""
        return only_dates(self.times)

    @property
    def file_order(self) -> np.ndarray:
        """(T,) each row's number in its file, from 0 and without the empty rows."""
        return np.arange(len(self.values)) if self.places is None else self.places.argsort(kind="stable").argsort()

    @property
    def steps_by_entity(self) -> np.ndarray:
        """(T,) `file_order`, counted within each machine."""
        return pd.Series(self.file_order).groupby(self.entities).rank().to_numpy(int) - 1

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notes, *filter(None, [self.reading.doubt]))

    def with_joins_settled(self) -> Self:
        """So that a part of the rows keeps the joins of the whole."""
        return replace(self, starts=np.searchsorted(self.joins, np.arange(len(self.values)), side="right"))

    def by_entity(self, unnamed: str = "") -> dict[str, Self]:
        """Each machine's rows, or all rows under the name `unnamed`."""
        if self.entities is None:
            return {unnamed: self.with_joins_settled()}
        firsts = [0, *(np.flatnonzero(self.entities[1:] != self.entities[:-1]) + 1).tolist()]
        pieces: dict[str, list[Self]] = {}
        for first, stop in zip(firsts, [*firsts[1:], len(self.values)], strict=True):
            pieces.setdefault(self.entities[first], []).append(self.rows(slice(first, stop)))
        return {name: self.end_to_end(own) for name, own in pieces.items()}

    def rows(self, kept: np.ndarray | slice) -> Self:
        return replace(self, **{name: x[kept] for name in _BY_ROW if (x := getattr(self, name)) is not None})

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}


def read_cached(path: Path, settings: object, read: Callable[[], Recording], *, quiet: bool = False) -> Recording:
    """Return `read()`, cached for a large `path`, and log its notes unless `quiet`.

    `settings` are all else that it depends on.
    """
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
    if not quiet:
        log_notes([(path, recording)])
    return recording


def log_notes(files: Iterable[tuple[Path, Recording]]) -> None:
    """Warn once of each note, however many of the files have it."""
    paths: dict[str, dict[Path, None]] = {}
    for path, recording in files:
        for note in recording.warnings:
            paths.setdefault(note, {})[path] = None
    for note, (first, *others) in paths.items():
        more = f" and {len(others)} more files" if len(others) > 1 else "".join(f" and {x}" for x in others)
        log.warning("%s%s: %s", first, more, note)


def _save(recording: Recording, folder: Path) -> None:
    for name, array in recording.arrays().items():
        if name == "entities":
            opens = np.append(True, array[1:] != array[:-1])
            np.save(folder / "entity_names.npy", array[opens].astype(str))
            array = opens.cumsum(dtype=np.int32) - 1
        np.save(folder / f"{name}.npy", array)
    about = {
        "names": recording.names,
        "notes": recording.notes,
        "length": recording.length,
        "arrays": list(recording.arrays()),
        "reading": asdict(recording.reading),
    }
    (folder / "about.json").write_text(json.dumps(about))


def _load(entry: Path) -> Recording | None:
    try:
        about = json.loads((entry / "about.json").read_text())
        # Mapped copy-on-write, so a caller's edits never reach the cache.
        arrays = {name: np.asarray(np.load(entry / f"{name}.npy", mmap_mode="c")) for name in about["arrays"]}
        if "entities" in arrays:
            arrays["entities"] = np.load(entry / "entity_names.npy").astype(object)[arrays["entities"]]
        names, notes = about["names"] and tuple(about["names"]), tuple(about["notes"])
        reading = Reading(**about["reading"])
        reading = replace(reading, entity_keys=tuple(reading.entity_keys), found_states=tuple(reading.found_states))
        reading = replace(reading, columns=tuple(ColumnRole(*each) for each in reading.columns))
        bare = Recording(names, arrays["values"], None, None, notes, length=about["length"], reading=reading)
        return replace(bare, **arrays)  # type: ignore[arg-type]
    except (OSError, ValueError, KeyError, EOFError):
        discard_entry(entry)
        return None
