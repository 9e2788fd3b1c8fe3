"""The types of `metrics.json`, whose docstrings describe its keys. `Record` is the whole file."""

from typing import Any, Literal, NotRequired, TypedDict

from ..data.dataset import Counts, Summary

# A composed config, resolved into what JSON and a checkpoint can hold.
Config = dict[str, Any]
# Figures keyed `<protocol>/<quantity>`. JSON has no NaN, so a stored one that is undefined is None.
Metrics = dict[str, float]
StoredMetrics = dict[str, float | None]
# The number of an epoch under "epoch", and its mean losses under names such as "val/loss". What a detector logs
# itself has "step" in place of "epoch".
Epoch = dict[str, float]
# "declared" by the recipe or the detector, or the outcome of changing later steps and watching the earlier scores.
LookAheadCheck = Literal["found", "declared", "passed", "not_checked"]
# Where a rule's threshold comes from: validation scores, the user, the scores before each step, or all test scores.
ThresholdSource = Literal["validation", "given", "earlier", "test"]

SCORED_TRAINING_ROWS = "The test steps include the rows that the detector was trained on."
DYNAMIC_THRESHOLD = "The dynamic threshold read the test scores, so its alarms look ahead by up to its window."
RULE_LOOKS_AHEAD = "The threshold rule read the test scores, so its alarms look ahead."


class ChannelAudit(TypedDict, total=False):
    """By group, the channels that are constant in training, and those far outside its range in normal test steps."""

    constant_channels: dict[str, list[str]]
    far_channels: dict[str, list[str]]


class DataRecord(Summary, ChannelAudit, total=False):
    """The summary of the data as read, and what was done to it.

    `source_hash` is of the data as read, and `hash` changes with any step of the preparation too. `periods`,
    `feature_names` and `dropped_channels` are by group. `step_seconds` is by entity, where the time between two
    prepared rows is known.
    """

    source_hash: str
    hash: str
    periods: dict[str, int]
    step_seconds: dict[str, float]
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


class LookAheadCoverage(TypedDict):
    """So many `models` passed the check. Look-ahead by up to `horizon` steps would have shown.

    It can be no more than one less than the steps of the `longest_recording`.
    """

    models: int
    horizon: int
    longest_recording: int


class ModelNotes(TypedDict, total=False):
    """How the models were fitted and how they scored. `recipe` is None for scores that were made elsewhere.

    `windows`, `parameters`, `history` and `epoch_kept` are by group, as are `signals`, the positions of the channels
    whose readings are stored. `thinned` says by baseline how it was made cheaper.

    `parameters` counts the weights, and `history` has the losses by epoch. `channel_by_channel` says that a univariate
    method scored several channels one by one.
    """

    recipe: RecipeRecord | None
    look_ahead_check: LookAheadCheck
    look_ahead_coverage: LookAheadCoverage
    windows: dict[str, int]
    parameters: dict[str, int]
    channel_by_channel: bool
    history: dict[str, list[Epoch]]
    epoch_kept: dict[str, int]
    signals: dict[str, list[int]]
    thinned: dict[str, str]


class StartRecord(TypedDict):
    """The `digest` of the checkpoints that `ckpt_path` named, and by group the `epochs` that they had been trained."""

    digest: str
    epochs: dict[str, int]


class ArtifactRecord(TypedDict):
    """The W&B artifact that a run read: its `address` with the version in place of any alias, and W&B's `digest`."""

    address: str
    digest: str


class TuningRecord(TypedDict):
    """How the `settings` of a run were chosen, which its `sentence` says in words.

    Of the `trials` that were allowed, so many were `tried` and `failed`. They saw only the `entities`, and of those the
    first `share` of the test rows if the `split` is "time". The two values are of the `measure` there.
    """

    trials: int
    tried: int
    failed: int
    sampler: str
    seed: int
    measure: str
    split: Literal["entities", "time", "injected"]
    entities: list[str]
    share: float | None
    space: Config
    defaults: Config
    settings: Config
    best_trial: int
    default_value: float
    best_value: float
    sentence: str


class Maker(TypedDict):
    """What made the scores. An evaluation has its own `config`, and the run's as `trained_with`.

    `source_code` has a digest for each module of the detectors.
    """

    command: str
    model: str
    seed: int | None
    config: Config
    trained_with: NotRequired[Config | None]
    source_code: NotRequired[dict[str, str]]
    started_from: NotRequired[StartRecord]
    artifact: NotRequired[ArtifactRecord]
    tuning: NotRequired[TuningRecord]


class Origin(Maker, ModelNotes):
    """What was scored, and by what."""

    data: DataRecord


class AlarmRecord(TypedDict):
    """The steps that the threshold rule flags, the unbroken stretches of them, and each group's threshold."""

    steps: int
    events: int
    thresholds: dict[str, float | None]


class IncidentRecord(TypedDict, total=False):
    """Over all entities: the `count` of incidents with this `gap`, the `days` of test data, and what labels tell."""

    gap: int
    count: int
    days: float
    false: int
    anomalies: int
    caught: int
    normal_steps: int
    normal_alarms: int
    median_delay: float | None


class DriftRecord(TypedDict):
    """A stretch of one entity in which a `share` of the steps scored high, where the rule `promised` far fewer.

    It has `steps` from `start` on, labelled anomalies aside. Unless it `is_over`, it lasts to the end of the data.
    """

    entity: str
    start: int
    start_time: NotRequired[str]
    steps: int
    is_over: bool
    share: float
    promised: float
    channels: list[str]


class Estimate(TypedDict):
    """A metric, and an interval of it or of a difference. None is not known."""

    value: float | None
    low: float | None
    high: float | None


class Comparison(Estimate):
    """A baseline's value, and the model's `difference` from it with its interval. A `blind` one never sees data."""

    difference: float | None
    confidence: float
    p_value: float
    beaten: bool
    worse: bool
    blind: bool
    draws: NotRequired[int]


class MeasureVerdict(Estimate):
    title: str
    confidence: NotRequired[float]
    against: dict[str, Comparison]


class Verdict(MeasureVerdict):
    """What `judge` returns, which docs/verdict.md describes, and what the run adds to it."""

    finding: str
    measure: str
    sentence: str
    measures: dict[str, MeasureVerdict]
    missing_baselines: list[str]
    look_ahead: int


class RandomDraws(TypedDict):
    """How many draws the metrics of the random baseline rest on, and the largest standard error among them."""

    draws: int
    standard_error: float


class SimpleAlarms(TypedDict):
    """The shares of segments that a simple baseline finds at its validation threshold, and of normal steps it flags."""

    name: str
    segments_found: float
    false_alarm_rate: float


class Audit(TypedDict):
    """Shares of the test steps and of the anomalous ones. A position runs from 0 to 1 through its recording."""

    anomalous_share: float
    longest_segment_share: float
    mean_position: float
    second_half_share: float
    simple_baseline: SimpleAlarms | None


class CauseResults(TypedDict):
    """By baseline order of the channels: its metrics, and the model's lead. The model's own are in `metrics`."""

    segments: int
    baselines: dict[str, StoredMetrics]
    differences: dict[str, dict[str, Estimate]]


class Results(TypedDict):
    """The metrics. Where the labels allow none, `no_metrics` says why and `alarms` stand in for them.

    A key of `metrics` with `_at_val` is under the `threshold_rule`, whose `threshold_source` is by default the
    validation scores. The others are at the best threshold, which is chosen on test labels. `entities` has the same
    mapping for each model's entities, and `baselines` for each baseline. `groups` lists each model's entities, and
    `joins` the test steps at which a further recording starts within an entity.
    """

    metrics: StoredMetrics
    entities: dict[str, StoredMetrics]
    baselines: dict[str, StoredMetrics]
    entities_evaluated: int
    entities_without_anomalies: list[str]
    groups: dict[str, list[str]]
    joins: NotRequired[dict[str, list[int]]]
    threshold_rule: str | None
    threshold_source: NotRequired[ThresholdSource]
    fixed_threshold: NotRequired[float | None]
    verdict: NotRequired[Verdict]
    random_draws: NotRequired[RandomDraws]
    audit: NotRequired[Audit]
    causes: NotRequired[CauseResults]
    no_metrics: NotRequired[str]
    alarms: NotRequired[AlarmRecord]
    incidents: NotRequired[IncidentRecord]
    drifts: NotRequired[list[DriftRecord]]


class Resources(TypedDict):
    """`device` scored, as the first of so many `devices` that trained. `seconds` are by stage, on the wall clock.

    The peaks are the run's own, in a sweep too, except that on macOS the host's includes earlier jobs. They leave out
    the training processes of DDP.
    """

    device: str
    device_name: str
    devices: int
    precision: str
    threads: int
    evaluation_device: str
    peak_memory_mb: int | None
    peak_gpu_memory_mb: int | None
    seconds: dict[str, float]


class Software(TypedDict):
    versions: dict[str, str]
    commit: str | None
    resources: NotRequired[Resources]


class Record(Results, Origin, Software):
    """The whole of `metrics.json`, but for its format number."""
