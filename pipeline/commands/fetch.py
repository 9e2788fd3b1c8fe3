"""The fetch command."""

import logging
from collections.abc import Sequence
from typing import get_args

from ...data import DataError, load
from ...data.locations import locate
from ...data.published.downloading.download import PINNED, pinned_source, verify_files
from ..console import show
from ..errors import RunError

log = logging.getLogger(__name__)

FOLDERS = {"msl": "nasa", "smap": "nasa"} | {name: name for name in PINNED if name != "nasa"}


def dataset_names(arguments: Sequence[str]) -> list[str]:
    """The datasets among the command's `arguments`, also as train.py takes them: data=msl,smap. Refuse any setting."""
    names = [name for each in arguments for name in (_names_in(each) if "=" in each else each.split(","))]
    if not names:
        raise RunError("name a dataset, such as msl.")
    return names


def _names_in(override: str) -> list[str]:
    # Here, so that plain names do not wait for Hydra.
    from ..settings.config.unread import USUAL_TAGS, Command, top_level_keys
    from ..settings.overrides import Override

    if (typed := Override.parse(override)).key == "data":
        return (typed.value or override).split(",")
    settings = {key for other in get_args(Command) for key in top_level_keys(other)} - set(USUAL_TAGS)
    if not override.startswith("+") or typed.section in settings:
        raise RunError(
            f"{typed.key} has no effect on fetch.py. It takes datasets and --entities, and puts the files under "
            "$TSADLAB_DATA."
        )
    log.warning("Nothing reads the key %s, so it changes no result.", typed.key)
    return []


def fetch(names: Sequence[str], entities: Sequence[str] | None) -> bool:
    """Get each dataset ready for runs without a network. One that fails stops no other. Returns whether all are."""
    are_ready = True
    for name in names:
        try:
            show(f"{name}: {_fetch(name, entities)}")
        except (DataError, OSError) as error:
            log.error("Error: %s: %s", name, error)
            are_ready = False
    return are_ready


def _fetch(name: str, entities: Sequence[str] | None) -> str:
    # First too, since a damaged file would otherwise be reported by its symptom.
    _verify(name)
    summary = (load(name) if entities is None else load(name, entities=list(entities))).summary()
    return f"{summary['entities']} entities, {summary['test_rows']:,} test rows; {_verify(name)}."


def _verify(name: str) -> str:
    if name not in FOLDERS:
        return "read, but no hashes are pinned for it"
    folder = locate(FOLDERS[name], None).folder
    count, wrong = verify_files(folder, pinned_source(*PINNED[FOLDERS[name]]))
    if wrong:
        others = f" and {len(wrong) - 1} more: {', '.join(path.name for path in wrong[1:])}" if wrong[1:] else ""
        raise DataError(f"the pinned hash does not match {wrong[0]}{others}. Move that away, and fetch again.")
    return f"{count} files in {folder} match their pinned hashes" if count else f"{folder} has none of the pinned files"
