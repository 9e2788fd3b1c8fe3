"""A dataset: named series with a training part, a test part and test labels."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypedDict

import numpy as np

from .errors import DataError
from .reading.names import did_you_mean, listed

log = logging.getLogger(__name__)

Selection = Sequence[str | int] | str | int | None


class Details(TypedDict, total=False):
    """What a reader knows about its data besides the values. `scaled` and `preprocessed` data came so in its files."""

    entities_in_dataset: int
    release: str | None
    form: str
    files: list[str]
    labels: str
    preprocessed: bool
    scaled: bool
    test_includes_training_rows: bool
    period: int
    period_of_first_channel: bool
    causes: str
    entity_column: list[str | int]


class Counts(TypedDict):
    """The size of a dataset. Without labels, the counts of anomalies are None."""

    train_rows: int
    test_rows: int
    features: int
    anomalous_rows: int | None
    segments: int | None


class Summary(Counts, Details):
    name: str
    entities: int


@dataclass(frozen=True, eq=False)
class Entity:
    """One machine, plant or series: `train` (N, D), `test` (T, D) and boolean test `labels` (T,), if it has any.

    A gap is NaN. The joins are the rows at which another recording starts. `train_times` (N,) and `test_times` (T,)
    are datetimes. `causes` (T, D) marks the channels that are known to lie behind an anomaly, and `test_files` (T,)
    names each row's file where there are several. `train_labels` (N,) mark the training rows known to be anomalous.
    """

    name: str
    train: np.ndarray
    test: np.ndarray
    labels: np.ndarray | None
    train_joins: tuple[int, ...] = ()
    test_joins: tuple[int, ...] = ()
    test_times: np.ndarray | None = None
    causes: np.ndarray | None = None
    test_files: np.ndarray | None = None
    train_times: np.ndarray | None = None
    train_labels: np.ndarray | None = None

    @property
    def anomalous_rows(self) -> int:
        return 0 if self.labels is None else int(self.labels.sum())

    @property
    def segments(self) -> int:
        """The number of unbroken anomalous stretches. None crosses a join."""
        return len(self.segment_steps())

    def segment_steps(self) -> list[np.ndarray]:
        """The test steps of each segment."""
        steps = np.flatnonzero(() if self.labels is None else self.labels)
        opens = (np.diff(steps, prepend=-2) > 1) | np.isin(steps, self.test_joins)
        return np.split(steps, np.flatnonzero(opens))[1:]

    def split_at(self, row: int) -> Self:
        """Make the first `row` test rows the training part."""
        return replace(
            self,
            train=self.test[:row],
            test=self.test[row:],
            labels=None if self.labels is None else self.labels[row:],
            train_labels=None if self.labels is None else self.labels[:row],
            train_joins=tuple(join for join in self.test_joins if join < row),
            test_joins=tuple(join - row for join in self.test_joins if join > row),
            train_times=None if self.test_times is None else self.test_times[:row],
            test_times=None if self.test_times is None else self.test_times[row:],
            causes=None if self.causes is None else self.causes[row:],
            test_files=None if self.test_files is None else self.test_files[row:],
        )

    def split_with_warning(self, row: int) -> Self:
        """`split_at`, with a warning that counts the anomalous rows that become training rows."""
        split = self.split_at(row)
        if lost := self.anomalous_rows - split.anomalous_rows:
            log.warning("%s: %d anomalous rows fall in the training part, and are not evaluated.", self.name, lost)
        return split

    def with_training_rows(self, kept: np.ndarray) -> Self:
        """Keep the training rows that `kept` (N,) marks. Another recording starts wherever rows are left out."""
        rows = np.flatnonzero(kept)
        opens = (np.diff(rows) > 1) | (np.diff(np.searchsorted(self.train_joins, rows, side="right")) > 0)
        return replace(
            self,
            train=self.train[rows],
            train_joins=tuple((np.flatnonzero(opens) + 1).tolist()),
            train_times=None if self.train_times is None else self.train_times[rows],
            train_labels=None if self.train_labels is None else self.train_labels[rows],
        )

    def without_test_rows(self) -> Self:
        by_row = {key: getattr(self, key) for key in ("test", "labels", "test_times", "causes", "test_files")}
        return replace(self, test_joins=(), **{key: x[:0] for key, x in by_row.items() if x is not None})

    def trained_on(self, earlier: Self) -> Self:
        """Make the test rows of `earlier` the training part."""
        return replace(
            self,
            train=earlier.test,
            train_joins=earlier.test_joins,
            train_times=earlier.test_times,
            train_labels=earlier.labels,
        )


@dataclass(frozen=True, eq=False)
class Dataset:
    """`joined` says whether the entities share one model, and so their features. `details` go into the summary.

    `targets` are the positions of the features to score, where the preparation has chosen some. `is_published`
    marks a benchmark, as against a user's own data. `step_seconds` is the time between two rows that have no times.
    """

    name: str
    entities: tuple[Entity, ...]
    joined: bool
    details: Details = field(default_factory=Details)
    feature_names: tuple[str, ...] | None = None
    targets: list[int] | None = None
    is_published: bool = False
    step_seconds: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.joined, bool):
            raise DataError(f"data.joined must be true or false, not {self.joined!r}.")
        for entity in self.entities:
            where = f"{self.name}, {entity.name}"
            features = (self.entities[0] if self.joined else entity).train.shape[1]
            if {entity.train.shape[1], entity.test.shape[1]} != {features}:
                raise DataError(
                    f"{where}: expected {features} features, but the training file has {entity.train.shape[1]} "
                    f"and the test file {entity.test.shape[1]}. Use the original, unedited files."
                )
            if entity.labels is not None and len(entity.labels) != len(entity.test):
                raise DataError(
                    f"{where}: the test file has {len(entity.test):,} rows but there are {len(entity.labels):,} "
                    "labels. One of the files may be cut short; fetch them again."
                )

    @property
    def features(self) -> int:
        """Of the widest entity."""
        return max(entity.train.shape[1] for entity in self.entities)

    @property
    def labelled(self) -> bool:
        return all(entity.labels is not None for entity in self.entities)

    @property
    def has_training_rows(self) -> bool:
        return any(len(entity.train) for entity in self.entities)

    @property
    def has_anomalies(self) -> bool:
        return any(entity.anomalous_rows for entity in self.entities)

    def step_of(self, times: np.ndarray | None) -> float | None:
        """The seconds between two of its rows: the median step of their `times` (T,), or else the stated one."""
        steps = np.zeros(0) if times is None else np.diff(times) / np.timedelta64(1, "s")
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else self.step_seconds

    def counts(self) -> Counts:
        return {
            "train_rows": sum(len(entity.train) for entity in self.entities),
            "test_rows": sum(len(entity.test) for entity in self.entities),
            "features": self.features,
            "anomalous_rows": sum(entity.anomalous_rows for entity in self.entities) if self.labelled else None,
            "segments": sum(entity.segments for entity in self.entities) if self.labelled else None,
        }

    def summary(self) -> Summary:
        """The name, the counts and the details, for comparison with a paper's."""
        return {"name": self.name, "entities": len(self.entities), **self.counts(), **self.details}

    def content_hash(self) -> str:
        """SHA-256 of the entities' names, values, joins and labels, whatever files or folder they came from."""
        digest = hashlib.sha256()
        for entity in self.entities:
            outline = (entity.name, entity.train.shape, entity.test.shape, entity.train_joins, entity.test_joins)
            digest.update(repr(outline).encode())
            for values in (entity.train, entity.test, () if entity.labels is None else entity.labels):
                for start in range(0, len(values), 4096):
                    digest.update(np.ascontiguousarray(values[start : start + 4096], dtype="<f8").tobytes())
            # Only the user's own causes count, so that SMD's hash is the same with and without its files of them.
            if "causes" in self.details and entity.causes is not None:
                digest.update(np.packbits(entity.causes).tobytes())
        return digest.hexdigest()

    def groups(self) -> dict[str, Self]:
        """The parts that each get a model of their own, by name."""
        if self.joined:
            return {self.name: self}
        return {entity.name: replace(self, entities=(entity,)) for entity in self.entities}


def select_entities(
    dataset: str, known: Sequence[str], wanted: Selection, aliases: Callable[[str], Iterable[str]] = lambda name: ()
) -> list[str]:
    """Those of `known`, in order, whose name or one of whose `aliases` is `wanted`; all of them for None or "all"."""
    names = list(map(str, wanted)) if isinstance(wanted, Sequence) and not isinstance(wanted, str) else [str(wanted)]
    if wanted is None or names == ["all"]:
        return list(known)
    spellings = {name: {name, *aliases(name)} for name in known}
    unknown = [name for name in names if not any(name in spelt for spelt in spellings.values())]
    if unknown or not names:
        problem = f"has no entity {listed(unknown)}" if unknown else "needs at least one entity"
        hint = did_you_mean(unknown[0], sorted({x for spelt in spellings.values() for x in spelt})) if unknown else ""
        raise DataError(f"{dataset} {problem}. {hint}Set data.entities to some of: {listed(known, 60)}.")
    return [name for name in known if spellings[name] & set(names)]
