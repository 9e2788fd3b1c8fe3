"""Where datasets and caches live."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from .errors import DataError


def cache_folder() -> Path:
    """`$TSADLAB_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("TSADLAB_CACHE") or user_cache_path("tsadlab")).expanduser()


@dataclass(frozen=True)
class Location:
    """A dataset's folder. One that the user named with `data.root` is never downloaded into."""

    folder: Path
    may_download: bool


def locate(subfolder: str, root: str | Path | None) -> Location:
    """`root` if given, else `subfolder` of `$TSADLAB_DATA`, else of the cache."""
    if root is None:
        parent = Path(os.environ.get("TSADLAB_DATA") or cache_folder() / "data").expanduser()
        return Location(parent / subfolder, may_download=True)
    folder = Path(str(root)).expanduser()
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Set data.root to the folder that holds train/ and test/.")
    if (folder / subfolder).is_dir() and not (folder / "train").is_dir():
        folder /= subfolder
    return Location(folder, may_download=False)
