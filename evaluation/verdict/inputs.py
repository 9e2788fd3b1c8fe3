"""What `compare` and `judge` are given, and its checks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..core.inputs import EvaluationError, as_labels, as_threshold, is_between, is_count, require
from ..core.pairing import Pairing, by_index
from ..core.protocol import Protocol
from ..core.scored_series import ScoredSeries
from ..core.segments import Segments
from ..protocols.sets import Protocols, checked_protocols
from ..protocols.vus import VUS
from .bounds import Bounds, bounds_of

# A detector or a baseline: for each model, its scores from each seed.
Entrant = list[list[ScoredSeries]]


@dataclass(frozen=True, eq=False)
class ModelScores:
    """The `scores` (T,) of one fitted model, with its `labels` (T,), in any form that `evaluate` takes.

    `threshold` fixes the threshold of `scores`, as binary predictions need; baselines always get their best one. A
    baseline may be a stack (seeds, T), which counts as the mean of its rows' metrics. So may `scores`, except in
    `judge_models`. That also takes the `times` (T,) of the steps and the data's `period` in steps, as `judge` does.
    """

    scores: Any
    labels: Any
    joins: Sequence[int] = ()
    protocols: Protocols = None
    threshold: float | None = None
    baselines: Mapping[str, Any] = field(default_factory=dict)
    times: Any = None
    period: float | None = None


class Metric(NamedTuple):
    """A headline quantity. `protocol` is an index into each model's list, and `sign` is -1 if lower is better."""

    key: str
    title: str
    protocol: int
    sign: int


class Problem:
    """Checked models: for each, its labels in `truths`, its `protocols` and its `scores`."""

    def __init__(self, models: Sequence[ModelScores]) -> None:
        _require_models(models)
        self.models = models
        self.pairings: list[Pairing] = []
        self.truths: list[Segments] = []
        self.scores: Entrant = []
        for model in models:
            self.pairings.append(pairing := Pairing.of(_vectors(model.scores)[0], model.labels))
            rows, threshold = _rows(model.scores, pairing), as_threshold(model.threshold)
            labels = pairing.labels(model.labels, rows[0])
            self.truths.append(Segments(labels, pairing.joins(model.joins, len(labels))))
            self.scores.append(_paired(rows, self.truths[-1], threshold))
        self.protocols = [checked_protocols(model.protocols) for model in models]
        self.metrics = metrics_of(self.protocols[0])
        for protocols in self.protocols[1:]:
            require(
                [metric.key for metric in metrics_of(protocols)] == [metric.key for metric in self.metrics],
                "every model needs the same protocols in the same order; only settings such as a window may differ.",
            )

    def primary(self, measure: str | None) -> Metric:
        key = lead_measure(self.protocols[0], measure)
        return next(metric for metric in self.metrics if metric.key == key)

    def bounds(self, metric: Metric) -> Bounds:
        segments = max(len(truth.starts) for truth in self.truths)
        return bounds_of(self.protocols[0][metric.protocol], metric.key, segments)

    def times(self) -> list[np.ndarray | None]:
        """Each model's datetimes (T,), if it has any."""
        return [_times(model.times, pairing, truth.steps) for model, pairing, truth in self._paired_with(self.models)]

    def periods(self) -> list[float | None]:
        """The period of each model's data, if it is known."""
        for period in (model.period for model in self.models if model.period is not None):
            # The upper end only keeps a number of steps within 64 bits.
            require(is_between(period, 1, 1e18), f"period must be a number of steps from 1, not {period!r}.")
        return [model.period for model in self.models]

    def baselines(self) -> dict[str, Entrant]:
        """The given baselines, each at its best threshold."""
        for model in self.models:
            require(
                isinstance(model.baselines, Mapping) and all(isinstance(name, str) for name in model.baselines),
                "baselines must map names to scores, such as {'pca_error': scores}.",
            )
            require(set(model.baselines) == set(self.models[0].baselines), "every model needs the same baselines.")
        return {name: self.baseline(name) for name in self.models[0].baselines}

    def baseline(self, name: str) -> Entrant:
        try:
            return [
                _paired(_rows(model.baselines[name], pairing), truth, None)
                for model, pairing, truth in self._paired_with(self.models)
            ]
        except EvaluationError as error:
            raise EvaluationError(f"baseline {name!r}: {error}") from None

    def other_detector(self, models: Sequence[ModelScores], name: str) -> Entrant:
        """Another detector's scores on the same labels."""
        _require_models(models)
        require(len(models) == len(self.truths), f"{name} has {len(models)} models, not {len(self.truths)}.")
        entrant = []
        try:
            for model, pairing, truth in self._paired_with(models):
                entrant.append(_paired(_rows(model.scores, pairing), truth, as_threshold(model.threshold)))
                same = torch.equal(pairing.labels(model.labels, truth.labels), truth.labels)
                require(
                    same and sorted({0, truth.steps, *pairing.joins(model.joins, truth.steps)}) == truth.edges,
                    "its labels or joins differ from the first detector's. Compare scores on the same data.",
                )
        except EvaluationError as error:
            raise EvaluationError(f"{name}: {error}") from None
        return entrant

    def _paired_with(self, models: Sequence[ModelScores]) -> Iterator[tuple[ModelScores, Pairing, Segments]]:
        return zip(models, self.pairings, self.truths, strict=True)


def metrics_of(protocols: list[Protocol]) -> list[Metric]:
    require(len(protocols) > 0, "there is no protocol. Pass at least one, or None for the default ones.")
    return [
        Metric(f"{protocol.prefix}/{quantity}", title, index, -1 if protocol.lower_is_better else 1)
        for index, protocol in enumerate(protocols)
        for quantity, title in protocol.headlines.items()
    ]


def lead_measure(protocols: Protocols = None, measure: str | None = None) -> str:
    """The key of the primary metric, on which a verdict rests: `measure`, else VUS-PR, else the first protocol's.

    `measure` is a key such as "padf_0.9/f1", or a protocol's prefix for its first headline quantity.
    """
    chosen = checked_protocols(protocols)
    keys = [each.key for each in metrics_of(chosen)]
    if measure is None:
        volumes = [f"{protocol.prefix}/pr" for protocol in chosen if isinstance(protocol, VUS)]
        return "vus/pr" if "vus/pr" in keys else [*volumes, *keys][0]
    matches = [key for key in keys if measure in (key, key.rpartition("/")[0])]
    require(len(matches) > 0, f"the measure {measure!r} is not among those of the protocols: {', '.join(keys)}.")
    return matches[0]


def require_counts(**settings: Any) -> None:
    for name, value in settings.items():
        require(is_count(value), f"{name} must be a whole number from 0, not {value!r}.")


def generator(seed: int, purpose: str, *more: int) -> np.random.Generator:
    """Random numbers of their own for each `purpose`, the same on every device and unlike a user's from that seed."""
    return np.random.default_rng([int.from_bytes(purpose.encode(), "big"), seed, *more])


def _require_models(models: Any) -> None:
    listed = isinstance(models, Sequence) and len(models) > 0
    require(listed and all(isinstance(model, ModelScores) for model in models), "pass a list of ModelScores.")


def _rows(scores: Any, pairing: Pairing) -> list[Tensor]:
    return [pairing.scores(row) for row in _vectors(scores)]


def _vectors(scores: Any) -> list[Any]:
    """The rows of a stack (seeds, T), or a vector as the only one. A column (T, 1) is a vector."""
    if isinstance(scores, list | tuple):
        stacked = len(scores) > 0 and getattr(scores[0], "ndim", 1) > 0 and hasattr(scores[0], "__len__")
        stacked = stacked and not isinstance(scores[0], str) and len(scores[0]) > 1
    else:
        stacked = getattr(scores, "ndim", 1) == 2 and min(scores.shape) > 1 and not hasattr(scores, "columns")
        stacked = stacked and scores.shape[0] <= scores.shape[1]
    return list(scores) if stacked else [scores]


def _times(times: Any, pairing: Pairing, steps: int) -> np.ndarray | None:
    """The given `times`, else the dates in the index of the steps. Those with a zone are read as local time."""
    is_given = times is not None
    if not is_given and (pairing.index is None or pairing.index.dtype.kind != "M" or pairing.index.hasnans):
        return None
    times = by_index(times, pairing.index, "the times") if is_given else pairing.index
    if getattr(zoned := getattr(times, "dt", times), "tz", None) is not None:
        times = zoned.tz_localize(None)
    try:
        array = np.asarray(times)
        dates = array.astype("datetime64[us]") if array.dtype.kind in "MOU" else None
    except (TypeError, ValueError):
        dates = None
    if dates is None or dates.ndim != 1:
        raise EvaluationError("times must be a date and time for each step, such as pandas.to_datetime gives.")
    require(len(dates) == steps, f"there are {steps:,} scores but {len(dates):,} times. Give one for each score.")
    require(not np.isnat(dates).any(), f"step {np.isnat(dates).argmax()} has no time. Give one for each score.")
    return dates if pairing.order is None else dates[pairing.order]


def _paired(rows: list[Tensor], truth: Segments, threshold: float | None) -> list[ScoredSeries]:
    for row in rows:
        as_labels(truth.labels, row)
    return [ScoredSeries(row.to(truth.device), truth, threshold) for row in rows]
