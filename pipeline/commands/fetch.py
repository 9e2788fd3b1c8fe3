"""The fetch command."""

import logging
from collections.abc import Sequence

from ...data import DataError, load
from ...data.download import PINNED, pinned_source, verify_files
from ...data.locations import locate
from ..console import show

log = logging.getLogger(__name__)

FOLDERS = {"msl": "nasa", "smap": "nasa", "smd": "smd", "nab": "nab"}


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
