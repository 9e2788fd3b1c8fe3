"""Datasets by name."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .dataset import Dataset, select_entities
from .errors import DataError
from .own.custom import load_custom
from .published.batadal import load_batadal
from .published.hai import load_hai
from .published.kpis.aiops_kpi import load_aiops_kpi
from .published.kpis.gaia import load_gaia
from .published.kpis.micro import load_micro
from .published.kpis.mscloud import load_mscloud
from .published.kpis.wsd import load_wsd
from .published.mgab import load_mgab
from .published.nab import load_nab
from .published.nasa import load_nasa
from .published.skab import load_skab
from .published.smd import load_smd
from .published.swat import load_swat
from .published.synthetic import load_synthetic
from .published.tsb import load_tsb, load_tsb_ad
from .published.ucr import load_ucr
from .published.wadi import load_wadi
from .reading.names import did_you_mean

LOADERS: dict[str, Callable[..., Dataset]] = {
    "synthetic": load_synthetic,
    "msl": partial(load_nasa, "msl"),
    "smap": partial(load_nasa, "smap"),
    "smd": load_smd,
    "swat": load_swat,
    "wadi": load_wadi,
    "custom": load_custom,
    "ucr": load_ucr,
    "nab": load_nab,
    "tsb": load_tsb,
    "tsb_ad": load_tsb_ad,
    "hai": load_hai,
    "aiops_kpi": load_aiops_kpi,
    "micro": load_micro,
    "gaia": load_gaia,
    "skab": load_skab,
    "batadal": load_batadal,
    "wsd": load_wsd,
    "mgab": load_mgab,
    "mscloud": load_mscloud,
}
# The seconds between two rows, where the makers state them and the files have no times.
STEP_SECONDS = {"smd": 60.0}


def load(name: str, root: str | Path | None = None, **options: Any) -> Dataset:
    """Read the dataset `name` from `root`, else from under `$TSADLAB_DATA`, else from the cache.

    `options` are those of the dataset's config, such as `entities` and `joined`. Nothing is prepared yet.
    """
    if name not in LOADERS:
        raise DataError(
            f"there is no dataset {name!r}. {did_you_mean(str(name), LOADERS)}Choose one of: {', '.join(LOADERS)}."
        )
    accepted = inspect.signature(LOADERS[name]).parameters
    if root is not None or "root" in accepted:
        options["root"] = root
    # A reader without that option reads all its entities, and they are selected here.
    wanted = None if "entities" in accepted else options.pop("entities", None)
    if unknown := options.keys() - accepted.keys():
        raise DataError(f"{name} has no option {', '.join(sorted(unknown))}. It takes: {', '.join(accepted)}.")
    dataset = LOADERS[name](**options)
    kept = select_entities(name, [entity.name for entity in dataset.entities], wanted)
    entities = tuple(entity for entity in dataset.entities if entity.name in kept)
    return replace(dataset, entities=entities, is_published=name != "custom", step_seconds=STEP_SECONDS.get(name))
