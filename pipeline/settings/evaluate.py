"""The settings of the evaluate command."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal, Self

import torch

from ...data.locations import user_path
from ...data.reading import Dialect
from ...data.reading.table import Key
from ...data.registry import LOADERS
from ...evaluation import EvaluationError, Quantile
from ...evaluation.verdict import lead_measure
from ..errors import RunError
from ..records import Config
from .config import compose_config, dotted, plain
from .data import BATCH_KEYS, PREPARATION_KEYS, SCALING_KEYS, DataSource, checked_period, checked_step
from .evaluation import EvaluationSettings, choose_device, stored_threshold_rule
from .overrides import typed_values
from .protocols import is_inert, metric_keys
from .reading import flag, optional_whole_number
from .tracking import TrackingSettings

log = logging.getLogger(__name__)

Kind = Literal["ckpt", "run", "scores"]
KINDS: tuple[Kind, ...] = ("ckpt", "run", "scores")
# Settings of a run that play no part in fitting, so that its checkpoint can be scored with others.
SCORING_KEYS = ("smoothing", "score_stride")


@dataclass(frozen=True)
class ScoreFiles:
    """How to read `scores=` and its labels, which are in a file or those of a `dataset`. See conf/evaluate.yaml."""

    labels: str | None = None
    score_column: Key | None = None
    label_column: Key | None = None
    anomalous: Key | None = None
    align: str | None = None
    invert: bool | None = None
    range_end: str = "inclusive"
    dialect: Dialect = Dialect()  # noqa: RUF009 (it is frozen)
    dataset: DataSource | None = None
    period: int | None = None
    step_seconds: float | None = None

    def __post_init__(self) -> None:
        flag("invert", self.invert or False)
        if self.align not in (None, "start", "end"):
            raise RunError(f"align must be start or end, not {self.align!r}.")

    @classmethod
    def from_config(cls, config: Config) -> Self:
        own = {field.name: config[field.name] for field in fields(cls) if field.name in config}
        return cls(**own, dialect=Dialect.of(config))

    def with_data(self, node: Config) -> Self:
        """Add what the `data` node says: which dataset gives the labels, or the timing of those in a file."""
        data, labels = {key: value for key, value in node.items() if value is not None}, self.labels
        if str(labels) in LOADERS and not user_path(labels).is_file():
            data, labels = {"name": labels} | data, None
        if "name" in data and labels is None:
            if self.label_column is not None or self.range_end != ScoreFiles.range_end:
                raise RunError("label_column and range_end say how to read a file of labels, not a dataset's.")
            return replace(self, labels=None, dataset=DataSource.from_config(data))
        if data.keys() - {"period", "step_seconds"}:
            raise RunError("data settings apply to the labels of a named dataset, as in labels=swat, not to a file.")
        period, step_seconds = checked_period(data.get("period")), checked_step(data.get("step_seconds"))
        return replace(self, period=period, step_seconds=step_seconds)


@dataclass(frozen=True)
class EvaluateSettings:
    """What to evaluate, and how. `typed` are the keys of the overrides, which tell a choice from a default."""

    kind: Kind
    path: Path
    score_files: ScoreFiles
    evaluation: EvaluationSettings
    tracking: TrackingSettings
    device: torch.device
    typed: frozenset[str]
    config: Config

    @classmethod
    def from_config(cls, config: Config, overrides: Sequence[str] = ()) -> Self:
        given = [kind for kind in KINDS if config[kind] is not None]
        if len(given) != 1 or (config["labels"] is not None and given != ["scores"]):
            raise RunError("give exactly one of: ckpt=FILE, run=FOLDER, or scores=FILE labels=FILE.")
        kind, score_files = given[0], ScoreFiles.from_config(config)
        if kind == "run" and any(value is not None for value in config["data"].values()):
            raise RunError("data settings do not apply to run=, which evaluates scores as they are stored. Use ckpt=.")
        if kind != "scores" and score_files != ScoreFiles():
            raise RunError(
                "options such as anomalous and label_column say how to read scores=FILE. With ckpt=, give those of "
                "the data instead, as in: data=custom data.test=FILE data.anomalous=0."
            )
        typed = frozenset(typed_values(overrides))
        _refuse_unused(kind, config, typed)
        return cls(
            kind,
            user_path(config[kind]),
            score_files.with_data(config["data"]) if kind == "scores" else score_files,
            EvaluationSettings.from_config(config),
            TrackingSettings.from_config(config["logger"]),
            choose_device(config["device"]),
            typed,
            config,
        )

    @property
    def focus(self) -> str | None:
        """The row of a leaderboard that is set against each of the others."""
        return None if (name := self.config.get("focus")) is None else str(name)

    @property
    def paper(self) -> Path | None:
        """The folder for what goes into a paper."""
        if isinstance(folder := self.config.get("paper"), bool | list | dict) or folder == "":
            raise RunError(f"paper must name a folder, as in paper=results, and not {folder!r}.")
        return None if folder is None else user_path(folder)

    @property
    def chose_threshold(self) -> bool:
        """Whether the user gave a threshold rule, on the command line or in a config of their own."""
        return any(key.partition(".")[0] == "threshold" for key in self.typed) or (
            self.evaluation.threshold_rule != Quantile()
        )

    @property
    def scores_anew(self) -> bool:
        """Whether other data or another way of scoring was given, for which a run's stored scores cannot stand."""
        given = {key for key, value in self.config["data"].items() if value is not None} - {"root", "batch_size"}
        return bool(given) or any(self.config[key] is not None or key in self.typed for key in SCORING_KEYS)

    def for_scoring(self, stored: Config) -> Config:
        """A checkpoint's `stored` config, with the settings of scoring that the user gave in place of its own."""
        given = {key: self.config[key] for key in SCORING_KEYS if self.config[key] is not None or key in self.typed}
        batch_size = self.config["data"].get("batch_size")
        return stored | given | ({} if batch_size is None else {"data": stored["data"] | {"batch_size": batch_size}})

    def inheriting(self, stored: Config) -> Self:
        """Take what the user left unsaid from the `stored` config of the run that is evaluated again."""
        config = self.config | {"protocols": dict(self.config["protocols"])}
        if stored["threshold"] != config["threshold"] and not self.chose_threshold:
            if stored_threshold_rule(stored["threshold"]) is None:
                log.warning(
                    "The run's threshold rule is your own, and a stored config never calls code. Give it again as "
                    "threshold=; until then the rule is the %s.",
                    self.evaluation.threshold_rule,
                )
            else:
                config["threshold"] = stored["threshold"]
        for name, node in config["protocols"].items():
            config["protocols"][name] = self._inherited_protocol(name, node, stored["protocols"].get(name) or node)
        if config.get("incident_gap") is None and "incident_gap" not in self.typed:
            config["incident_gap"] = stored.get("incident_gap")
        lead = stored.get("verdict", {}).get("measure")
        if lead and config["verdict"]["measure"] is None and "verdict.measure" not in self.typed:
            with suppress(EvaluationError):  # It is not among the protocols that are asked for now.
                config["verdict"] = config["verdict"] | {"measure": lead_measure(self.evaluation.protocols, lead)}
        return self if config == self.config else self.from_config(config, list(self.typed))

    def _inherited_protocol(self, name: str, node: Config, stored: Config) -> Config:
        """A setting that leaves the metrics' names alone, such as VUS's window, would otherwise change them unseen."""
        if stored.get("_target_") != node["_target_"]:
            return node
        keys = metric_keys(name, node)
        for key, value in dotted(stored).items():
            is_open = key in node and node[key] != value and f"protocols.{name}.{key}" not in self.typed
            if is_open and is_inert(value) and metric_keys(name, node | {key: value}) == keys:
                log.info("protocols.%s.%s is %s, as in the run.", name, key, value)
                node = node | {key: value}
        return node


def stored_evaluation(stored: Config) -> EvaluationSettings:
    """How `evaluate.py ckpt=` would evaluate a checkpoint with the config `stored`, if given nothing else."""
    return EvaluateSettings.from_config(plain(compose_config("evaluate", ["ckpt=."]))).inheriting(stored).evaluation


def _refuse_unused(kind: Kind, config: Config, typed: frozenset[str]) -> None:
    """Scores that are already made cannot be made in another way."""
    if optional_whole_number("seed", config.get("seed"), 0) is not None and kind != "scores":
        raise RunError(f"seed has no effect on {kind}=, which has the seed of its training. Did you mean verdict.seed?")
    if kind == "ckpt":
        return
    unused = [key for key in SCORING_KEYS if config[key] is not None]
    unused += [name for key in (*PREPARATION_KEYS, *SCALING_KEYS, *BATCH_KEYS) if (name := f"data.{key}") in typed]
    if unused:
        raise RunError(
            f"{unused[0]} has no effect on {kind}=, which evaluates scores that are already made. Leave it out"
            f"{', or score again with ckpt=' if kind == 'run' else ''}."
        )
