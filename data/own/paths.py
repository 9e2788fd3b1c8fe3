"""From what the user gave for a file, a folder, a pattern or a list, to the files."""

import glob
import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import DataError
from ..locations import files_below, user_path
from ..reading.names import listed

log = logging.getLogger(__name__)

Files = str | Path | Sequence[str | Path] | None
# In a folder, only these count as data.
SUFFIXES: tuple[str, ...] = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".xlsx",
    ".xls",
    ".ods",
    ".parquet",
    ".npy",
    ".npz",
    ".pt",
    ".pkl",
)
SUFFIXES += (".json", ".jsonl", ".ndjson", ".gz", ".bz2", ".xz", ".zip", ".mat", ".lvm")
_NOT_DATA = re.compile(r"(readme|licen[cs]e)\b", re.IGNORECASE)


def each_given(given: Files) -> list[Path]:
    is_list = isinstance(given, Sequence) and not isinstance(given, str)
    return [user_path(each) for each in (given if is_list else [] if given is None else [given])]  # type: ignore[union-attr]


def is_pattern(path: Path) -> bool:
    return not path.exists() and any(mark in str(path) for mark in "*?[")


def find_files(given: Files, root: str | Path | None, besides: Sequence[Path] = ()) -> list[Path]:
    """A list keeps its order. A folder or a pattern gives its files with 2 before 10, but for those `besides`."""
    found, taken = [], {path.resolve() for path in besides}
    for own in each_given(given):
        path = user_path(root or "") / own
        if path.is_dir():
            matches = [each for each in files_below(path, *SUFFIXES) if not _NOT_DATA.match(each.name)]
        elif is_pattern(path):
            names = glob.glob(str(own), root_dir=user_path(root or ""), recursive=True)  # noqa: PTH207 (it may be absolute)
            matches = [each for name in names if (each := user_path(root or "") / name).is_file()]
        else:
            found.append(path)
            continue
        if not (matches := [each for each in matches if each.resolve() not in taken]):
            raise DataError(f"there is no file of data at {path}. Check the path.")
        found += sorted(
            matches, key=lambda each: [x.zfill(20) if x.isdecimal() else x for x in re.split(r"(\d+)", str(each))]
        )
    if len({path.resolve() for path in found}) < len(found):
        raise DataError(f"a file is given twice in {given}. Give each once.")
    return found


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, with as much of its path as tells it from the others."""
    for depth in range(1, 1 + max(len(path.parts) for path in paths)):
        if len(set(names := [Path(*path.parts[-depth:-1], path.stem).as_posix() for path in paths])) == len(paths):
            return names
    return [path.as_posix() for path in paths]


def one_each(paths: list[Path], partners: list[Path], key: str) -> dict[Path, Path]:
    """For each of `paths`, the only one of `partners`, or else the one with its name, or else the one in its place."""
    if len(partners) <= 1:
        return dict.fromkeys(paths, partners[0]) if partners else {}
    named = dict(zip(short_names(partners), partners, strict=True))
    if all(name in named for name in short_names(paths)):
        return {path: named[name] for path, name in zip(paths, short_names(paths), strict=True)}
    if len(partners) != len(paths) or named.keys() & set(short_names(paths)):
        raise DataError(
            f"{key} needs one file, or one for each of: {listed(short_names(paths), 10)}. It has: {listed(named, 10)}."
        )
    log.warning("The files of %s have other names than the test files, and are paired with them in order.", key)
    return dict(zip(paths, partners, strict=True))
