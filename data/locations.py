"""Where datasets and caches live."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from .errors import DataError

# The UCR archive keeps its series four folders down.
DEPTH = 5
_HIDDEN = (".", "~$", "__MACOSX")


def cache_folder() -> Path:
    """`$TSADLAB_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("TSADLAB_CACHE") or user_cache_path("tsadlab")).expanduser()


@dataclass(frozen=True)
class Location:
    """A dataset's folder. One that the user named with `data.root` is never downloaded into."""

    folder: Path
    may_download: bool


def user_path(value: object) -> Path:
    """Hydra turns a name such as 2024 into a number."""
    return Path(str(value)).expanduser()


def files_below(folder: Path, *suffixes: str) -> list[Path]:
    """The files with one of `suffixes`, in any case, down to `DEPTH` levels. Hidden and lock files are left out."""
    found = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        too_deep = len(Path(parent).relative_to(folder).parts) >= DEPTH
        folders[:] = [name for name in folders if not too_deep and not name.startswith(_HIDDEN)]
        found += [Path(parent, n) for n in names if n.lower().endswith(suffixes) and not n.startswith(_HIDDEN)]
    return sorted(found)


def locate(subfolder: str, root: str | Path | None) -> Location:
    """`root` if given, else `subfolder` of `$TSADLAB_DATA`, else of the cache."""
    if root is None:
        parent = Path(os.environ.get("TSADLAB_DATA") or cache_folder() / "data").expanduser()
        return Location(parent / subfolder, may_download=True)
    folder = user_path(root)
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Set data.root to the folder that holds the dataset's files.")
    if (folder / subfolder).is_dir() and not (folder / "train").is_dir():
        folder /= subfolder
    return Location(folder, may_download=False)
