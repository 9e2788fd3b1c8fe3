"""The settings of the tune command, and the overrides that it hands on to its runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from ...evaluation.core.inputs import is_between
from ..errors import RunError
from ..settings.overrides import Override, sweep_choices
from ..settings.reading import from_node, whole_number
from .overrides import SPACE, edits_space, replacing_entries

# What conf/tune.yaml adds to the train config.
OWN_KEYS = ("trials", "tuning")
AXES = ("model", "data", "seed")
SPLITS = ("entities", "time", "injected")


@dataclass(frozen=True)
class TuningSettings:
    """The `tuning` node. conf/tune.yaml explains each."""

    split: str | None
    entities: Any
    share: float | None
    seed: int
    at_once: int

    def __post_init__(self) -> None:
        whole_number("tuning.seed", self.seed, 0)
        whole_number("tuning.at_once", self.at_once, 1)
        if self.split not in (None, *SPLITS):
            raise RunError(f"tuning.split must be one of {', '.join(SPLITS)}, not {self.split!r}.")
        if self.share is not None and (not is_between(self.share, 0, 1) or self.share in (0, 1)):
            raise RunError(f"tuning.share must lie between 0 and 1, such as 0.3, not {self.share!r}.")
        if self.entities is not None and (self.share is not None or self.split not in (None, "entities")):
            other = "tuning.share" if self.share is not None else f"tuning.split={self.split}"
            raise RunError(f"tuning.entities and {other} would each choose the tuning data. Give one of them.")
        if self.share is not None and self.split == "injected":
            raise RunError("tuning.share has no effect on tuning.split=injected. Did you mean data.validation?")


@dataclass(frozen=True)
class TuneSettings:
    """Each of the `models` is tuned on each of the `datasets`, and then run with each of the `seeds`.

    Every run gets the overrides that are `shared`. Those of the `spaces` only change what is searched.
    """

    models: list[str]
    datasets: list[str]
    seeds: list[int]
    trials: int
    tuning: TuningSettings
    shared: list[str]
    spaces: list[str]

    @classmethod
    def from_config(cls, composed: DictConfig, arguments: Sequence[str]) -> Self:
        """From the config of the whole sweep, and its `arguments` as typed."""
        try:
            typed = {Override.parse(texts[0]).key: texts for texts in sweep_choices(arguments).values()}
        except HydraException:
            raise RunError("list the models and datasets by name, as in model=usad,gdn data=smd.") from None
        for key, texts in typed.items():
            if len(texts) > 1 and key not in AXES:
                raise RunError(
                    f"{key} has several values, and only model, data and seed may. To search a setting of the model, "
                    f"give its choices as in '{SPACE}.NAME=[A,B]'."
                )
        own: Any = OmegaConf.to_container(OmegaConf.masked_copy(composed, [*OWN_KEYS, "seed"]), resolve=True)

        def values(key: str, otherwise: object) -> list[str]:
            return list(dict.fromkeys(Override.parse(text).value for text in typed.get(key, [f"{key}={otherwise}"])))

        seeds = own["seed"] if isinstance(own["seed"], list) else [own["seed"]]
        if len(typed.get("seed", ())) > 1:
            seeds = [int(text) if text.isdecimal() else text for text in values("seed", None)]
        others = {key: x for key, (x, *_) in typed.items() if key not in AXES and key.split(".")[0] not in OWN_KEYS}
        spaces = list(filter(edits_space, others.values()))
        chosen = composed.hydra.runtime.choices
        return cls(
            values("model", chosen["model"]),
            values("data", chosen["data"]),
            list(dict.fromkeys(whole_number("seed", seed, 0) for seed in seeds or [None])),
            whole_number("trials", own["trials"], 1),
            from_node(TuningSettings, "tuning", own["tuning"]),
            [text for text in others.values() if text not in spaces],
            replacing_entries(spaces),
        )

    @property
    def axes(self) -> list[str]:
        """The overrides of a sweep over the final runs."""
        lists = self.models, self.datasets, list(map(str, self.seeds))
        return [f"{key}={','.join(each)}" for key, each in zip(AXES, lists, strict=True)]
