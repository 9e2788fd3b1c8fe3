"""The types of `metrics.json`. docs/architecture.md describes its keys."""

from typing import Any, NotRequired, TypedDict

from ..data.dataset import Counts, Summary

# A composed config, resolved into what JSON and a checkpoint can hold.
Config = dict[str, Any]
# Figures keyed `<protocol>/<quantity>`. JSON has no NaN, so a stored one that is undefined is None.
Metrics = dict[str, float]
StoredMetrics = dict[str, float | None]
# The number of an epoch under "epoch", and its mean losses under names such as "val/loss".
Epoch = dict[str, float]

SCORED_TRAINING_ROWS = "The test steps include the rows that the detector was trained on."


class DataRecord(Summary, total=False):
    """The summary of the data as read, and what was done to it.

    `source_hash` is of the data as read, and `hash` changes with any step of the preparation too. `periods`,
    `feature_names` and `dropped_channels` are by group.
    """

    source_hash: str
    hash: str
    periods: dict[str, int]
    preparation: dict[str, object]
    prepared: Counts
    feature_names: dict[str, list[str]]
    dropped_channels: dict[str, list[str]]
    alignment: dict[str, object]


class RecipeRecord(TypedDict):
    """A sentence for each leak, and the most later steps that any score used."""

    name: str
    leaks: list[str]
    look_ahead: int


class ModelNotes(TypedDict, total=False):
    """How the models were fitted and how they scored. `recipe` is None for scores that were made elsewhere.

    `windows`, `history` and `epoch_kept` are by group.
    """

    recipe: RecipeRecord | None
    windows: dict[str, int]
    channel_by_channel: bool
    history: dict[str, list[Epoch]]
    epoch_kept: dict[str, int]


class Origin(ModelNotes):
    """What was scored. An evaluation has its own `config`, and the run's as `trained_with`.

    `source_code` has a digest for each module of the detectors.
    """

    command: str
    model: str
    data: DataRecord
    seed: int | None
    config: Config
    trained_with: NotRequired[Config | None]
    source_code: NotRequired[dict[str, str]]


class AlarmRecord(TypedDict):
    """The steps above the validation threshold, the unbroken stretches of them, and each group's threshold."""

    steps: int
    events: int
    thresholds: dict[str, float]


class Results(TypedDict):
    """The figures. Where the labels allow none, `no_metrics` says why and `alarms` stand in for them."""

    metrics: StoredMetrics
    entities: dict[str, StoredMetrics]
    baselines: dict[str, StoredMetrics]
    entities_evaluated: int
    entities_without_anomalies: list[str]
    groups: dict[str, list[str]]
    joins: NotRequired[dict[str, list[int]]]
    threshold_rule: str | None
    fixed_threshold: NotRequired[float | None]
    no_metrics: NotRequired[str]
    alarms: NotRequired[AlarmRecord]


class Software(TypedDict):
    versions: dict[str, str]
    commit: str | None


class Record(Results, Origin, Software):
    """The whole of `metrics.json`, but for its format number."""
