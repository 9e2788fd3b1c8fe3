"""Resolve model, data, recipe and budget: give each open setting its value from the model's tables.

An open setting is written `${from_tables:}`. One that a file or an override has given a value keeps it.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, cast

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ...errors import RunError
from ...records import Config
from ..marker import OPEN
from .composing import compose_model
from .members import OWN_KEYS, RUN, given_members, is_ensemble
from .tables import SEARCH_SPACE, STRICT, TABLES, Schedule, check_tables, has_default, has_search_space

# Where a run has each setting of a `Schedule`.
RUN_KEYS = {
    "epochs": "trainer.max_epochs",
    "batch_size": "data.batch_size",
    "train_stride": "data.train_stride",
    "epoch_windows": "epoch_windows",
    "score_stride": "score_stride",
    "smoothing": "smoothing",
    "keep_best": "early_stopping.keep_best",
    "patience": "early_stopping.patience",
}
# Arguments that are a leak. They come from the row of `per_data` that is named like the recipe, and not the data.
CHOSEN_BY_RECIPE = ("batch_periods",)

# The keys from a model's node down to one row of a table, such as ("per_data", "msl").
Row = tuple[str, ...]


class Lookup(NamedTuple):
    """The setting `key` takes the entry `name` from the first of the `rows` that has one, or else `otherwise`."""

    key: str
    name: str
    rows: list[Row]
    otherwise: object = OPEN

    def row(self, model: DictConfig | None, shown_as: str) -> Row | None:
        """The row of the `model` that gives the value; None if `otherwise` does."""
        for path in self.rows:
            # Without keys(), `in` would resolve the entry.
            if isinstance(row := _below(model, path), DictConfig) and self.name in row.keys():  # noqa: SIM118
                return path
        if self.otherwise == OPEN:
            key = shown_as + self.key.removeprefix("model")
            raise RunError(f"{key} has no value. Set it, or give it an entry in {shown_as}.default.")
        return None


@dataclass(frozen=True)
class Choices:
    """What picks the rows of the tables. `recipe_data` is the dataset whose conventions the recipe follows, if any."""

    data: str
    joined: bool
    recipe: str
    recipe_data: str
    budget: str

    @classmethod
    def of(cls, config: DictConfig) -> Self:
        def name(*path: str) -> str:
            return str(_below(config, path))

        return cls(
            data=name("data", "name"),
            joined=bool(_below(config, ("data", "joined"))),
            recipe=name("recipe", "name"),
            recipe_data=name("recipe", "per_data"),
            budget=name("budget", "name"),
        )

    def lookups(self, model: Config) -> Iterator[Lookup]:
        """Every setting that a table can give: the one place where model, data, recipe and budget meet.

        The tables' own entries come first, since the others read them.
        """
        data, default, schedule = ("per_data", self.data), ("default",), ("schedule", self.budget)
        reference: list[Row] = [("reference",)] if self.recipe == "reference" else []

        for budget, row in _mapping(model.get("schedule")).items():
            # What a dataset's row says of the schedule, without naming a budget, is the paper's.
            published: list[Row] = [(*data, f"joined_{self.joined}"), data] if budget == "paper" else []
            for name in _mapping(row):
                rows = [(*data, budget), *published, (*default, budget)]
                yield Lookup(f"model.schedule.{budget}.{name}", name, rows, getattr(Schedule, str(name), OPEN))
        for name in _mapping(model.get("reference")):
            yield Lookup(f"model.reference.{name}", name, [data, default], STRICT.get(name, OPEN))
        for name in model:
            first: list[Row] = [("per_data", self.recipe)] if name in CHOSEN_BY_RECIPE else [(*data, self.budget), data]
            yield Lookup(f"model.{name}", name, [*first, *reference, schedule, (*default, self.budget), default])

        for name, value in STRICT.items():
            yield Lookup(f"recipe.{name}", name, [("per_data", self.recipe_data), ("reference",)], value)
        yield Lookup("data.scaler", "scaler", [data, default], "auto")
        for name, key in RUN_KEYS.items():
            yield Lookup(key, name, [*reference, schedule], getattr(Schedule, name))


def plain(composed: DictConfig) -> Config:
    """Resolve a command's config into dicts, lists and scalars, which is all that JSON and a checkpoint can hold."""
    unresolved = _unresolved(composed)
    with _as_run_error():
        config = _fill(unresolved, "model")
        for name, node in _mapping(unresolved.get("baselines")).items():
            if isinstance(node, dict):
                config.baselines[name] = _baseline(name, node, unresolved, config)
        resolved = _resolved(config)
        if is_ensemble(resolved.get("model")):
            # The run's smoothing is that of the combined score.
            resolved["model"] = _with_members(resolved["model"], _reopened(unresolved, ["smoothing"]), "model")
        for name, node in _mapping(resolved.get("baselines")).items():
            if is_ensemble(node):
                alone = _reopened(unresolved, RUN_KEYS.values()) | {"recipe": {"name": "strict"}}
                resolved["baselines"][name] = _with_members(node, alone, f"baselines.{name}")
        return resolved


def open_value(composed: DictConfig, key: str) -> object:
    """The value of the one open setting `key`, as `plain` gives it, from the tables as they are at this moment."""
    unresolved, choices = _unresolved(composed), Choices.of(composed)
    path = _model_around(tuple(key.split(".")), unresolved)
    model, shown_as = _mapping(_below(unresolved, path)), ".".join(path)
    check_tables(model, shown_as, unresolved)
    if path[0] == "baselines":
        choices = replace(choices, recipe="strict")
    as_main = "model" + key.removeprefix(shown_as) if key.startswith(f"{shown_as}.") else key
    for lookup in choices.lookups(model):
        if lookup.key == as_main:
            row = lookup.row(_below(composed, path), shown_as)
            return lookup.otherwise if row is None else _below(composed, (*path, *row, lookup.name))
    raise RunError(f"{key} is not a setting that a model's tables can give. Give it a value.")


def member_config(composed: DictConfig, member: str | Mapping[str, object]) -> Config:
    """The resolved train config of a detector within another, as `model=<member>` would give it, without baselines.

    `member` is a model's name, or settings with a `name` or a `_target_`, such as `{"name": "usad", "window": 9}`. It
    gets its own scaler, recipe and schedule. What the user has set for the whole run, such as `trainer.max_epochs`,
    holds for it too. `FitSettings.from_config` reads the result.
    """
    given = dict(member) if isinstance(member, Mapping) else {"name": member}
    name = str(given.get("name") or given.get("_target_"))
    with _as_run_error():
        if "_target_" not in given:
            del given["name"]
            given = _unresolved(cast(DictConfig, OmegaConf.merge(compose_model(name), given)))
        # These may refer to the settings of the model that the member takes the place of.
        others = dict.fromkeys(("baselines", "logger", "callbacks"))
        return _resolved(_fill(_unresolved(composed) | others | {"model": given}, name))


def _with_members(ensemble: Config, run: Config, shown_as: str) -> Config:
    """The resolved `ensemble` node as it is stored. A member's tables give what the unresolved `run` leaves open."""
    keys = [*RUN_KEYS.values(), "data.scaler", *(f"recipe.{name}" for name in STRICT)]
    left_open = [path for key in keys if _below(run, path := key.split(".")) == OPEN]
    members, composed = {}, OmegaConf.create(run)
    for name, given in given_members(ensemble, shown_as).items():
        if not isinstance(own := given.pop(RUN, {}), dict):
            raise RunError(f"{shown_as}.{name}.{RUN} is a group, as in +{shown_as}.{name}.{RUN}.max_epochs=3.")
        alone = member_config(composed, given)
        if is_ensemble(alone["model"]):
            raise RunError(f"an ensemble cannot be a member of another. List its members in {shown_as}.members.")
        members[name] = alone["model"] | {RUN: {path[-1]: _below(alone, path) for path in left_open} | own}
    node = {key: value for key, value in ensemble.items() if key in OWN_KEYS} | {"members": list(members)} | members
    return node | ({"name": f"ensemble({'+'.join(members)})"} if node.get("name") in (None, "ensemble") else {})


def _reopened(unresolved: Config, keys: Iterable[str]) -> Config:
    config = deepcopy(unresolved)
    for *groups, last in (key.split(".") for key in keys):
        _mapping(_below(config, groups))[last] = OPEN
    return config


def _fill(unresolved: Config, shown_as: str) -> DictConfig:
    """The config with a value for each open setting. Refuses an unknown key in the model's tables.

    `shown_as` is what messages call the model.
    """
    model, config = _mapping(unresolved.get("model")), OmegaConf.create(unresolved)
    check_tables(model, shown_as, unresolved)
    for lookup in Choices.of(config).lookups(model):
        *groups, last = lookup.key.split(".")
        if _mapping(_below(unresolved, groups)).get(last) == OPEN:
            _below(config, groups)[last] = _look_up(config.get("model"), lookup, shown_as)
    # None of these is a setting of the run.
    if has_search_space(model):
        del config.model[SEARCH_SPACE]
    if has_default(model):
        del config.model["default"]
    if "per_data" in _mapping(unresolved.get("recipe")):
        del config.recipe["per_data"]
    return config


def _look_up(model: DictConfig | None, lookup: Lookup, shown_as: str) -> object:
    if (path := lookup.row(model, shown_as)) is None:
        return lookup.otherwise
    row = _below(model, path)
    # An interpolation stays where it is, since it may be relative or need a value that is still to come.
    stays = OmegaConf.is_interpolation(row, lookup.name) and path[0] != "default"
    return f"${{model.{'.'.join(path)}.{lookup.name}}}" if stays else _unresolved(row)[lookup.name]


def _model_around(path: Row, unresolved: Config) -> Row:
    """Where the model's file is mounted that holds the setting at `path`. A run's own settings follow `model`."""
    for length in range(len(path) - 1, 0, -1):
        node = _mapping(_below(unresolved, path[:length]))
        if "_target_" in node and any(table in node for table in TABLES):
            return path[:length]
    return ("model",)


def _baseline(name: str, node: Config, unresolved: Config, config: DictConfig) -> Config:
    """A baseline's `node`, resolved as if it were the model of a strict run."""
    if "${" not in str(node):
        check_tables(node, f"baselines.{name}", unresolved)
        return {key: value for key, value in node.items() if key != SEARCH_SPACE or not has_search_space(node)}
    # A direct reference, as in baselines.input_norm.window=${model.window}, means the main model.
    own = {key: config.baselines[name][key] for key, value in node.items() if str(value).startswith("${model.")}
    alone = _fill(unresolved | {"model": node | own, "recipe": {"name": "strict"}}, f"baselines.{name}")
    return _resolved(alone.model)


def _below(node: Any, path: list[str] | Row) -> Any:
    """What stands at `path` below `node`; None if nothing does."""
    for key in path:
        node = node.get(key) if isinstance(node, Mapping) else None
    return node


def _mapping(node: object) -> Config:
    return node if isinstance(node, dict) else {}


def _unresolved(config: DictConfig) -> Config:
    return cast(Config, OmegaConf.to_container(config))


def _resolved(config: DictConfig) -> Config:
    return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


@contextmanager
def _as_run_error() -> Iterator[None]:
    try:
        yield
    except OmegaConfBaseException as error:
        raise RunError(f"the config is incomplete: {error}") from None
