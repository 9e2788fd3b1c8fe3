"""Fetch missing dataset files from pinned commits, verified by hash.

pooch (1.9) would keep only the atomic write. It takes no lock, so each job of a sweep would download for itself. It
ignores Retry-After, pauses at most 10 s, and retries a 404 like a 429. It cannot check a git blob id, which ties a file
to its commit, and it overwrites a file whose hash differs, which may be the user's own.
"""

import csv
import hashlib
import logging
import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path

from filelock import Timeout
from tqdm import tqdm

from ...errors import DataError
from ...locations import Location
from ...locks import system_lock
from .transfer import TransferError, get

log = logging.getLogger(__name__)

HOST = "https://raw.githubusercontent.com"
# The repository of each folder under $TSADLAB_DATA that can be downloaded, and the folder within it.
PINNED = {
    "nasa": ("imperial-qore/TranAD", "data/SMAP_MSL/"),
    "smd": ("NetManAIOps/OmniAnomaly", "ServerMachineDataset/"),
    "nab": ("numenta/NAB", ""),
    "skab": ("waico/SKAB", ""),
    "batadal": ("scy-phy/www.batadal.net", ""),
    "mgab": ("MarkusThill/MGAB", ""),
    "mscloud": ("microsoft/cloud-monitoring-dataset", ""),
}
# Marks a folder that holds only what earlier runs happened to need, rather than the user's own selection.
DOWNLOAD_MARK = ".downloaded"
LOCK, FAILURE = ".download_lock", ".download_failure"


@dataclass(frozen=True)
class Source:
    """A folder of a GitHub repository; `blobs` maps each file below it to its git blob id."""

    repository: str
    commit: str
    folder: str
    blobs: dict[str, str]

    def address(self, name: str) -> str:
        host = os.environ.get("TSADLAB_MIRROR") or HOST
        return f"{host.rstrip('/')}/{self.repository}/{self.commit}/{self.folder}{name}"

    def manual_route(self, target: Path) -> str:
        return (
            f"To do it by hand, clone https://github.com/{self.repository}, check out {self.commit[:12]}, and copy "
            f"the contents of its {self.folder or 'top folder'} into {target}, or set data.root to that folder."
        )


def pinned_source(repository: str, folder: str) -> Source:
    """The files that `sources.tsv` pins in `repository` below `folder`, which is empty or ends with a slash."""
    lines = files(__package__).joinpath("sources.tsv").read_text(encoding="utf-8").splitlines()
    rows = [row for row in csv.DictReader(lines, delimiter="\t") if row["repository"] == repository]
    blobs = {row["path"].removeprefix(folder): row["git_blob_sha1"] for row in rows}
    return Source(repository, rows[0]["commit"], folder, blobs)


def git_blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()


def ensure_files(location: Location, names: Sequence[str], source: Source) -> None:
    """Download those of `names` that are missing. Each file that is verified stays, whatever fails later."""
    folder = location.folder
    missing = [name for name in names if not (folder / name).is_file()]
    if not missing:
        return
    if not location.may_download or not source.blobs.keys() >= set(missing):
        others = f" and {len(missing) - 1} more files" if len(missing) > 1 else ""
        raise DataError(
            f"{folder} lacks {missing[0]}{others}. Nothing is downloaded into data.root: leave it unset to download, "
            f"or choose what is there with data.entities. {source.manual_route(folder)}"
        )
    try:
        with _taking_turns(folder, missing):
            _download(folder, [name for name in missing if not (folder / name).is_file()], source)
    except OSError as error:
        raise DataError(
            f"{folder} lacks {missing[0]} and cannot be written to ({error.strerror}). "
            f"Point TSADLAB_DATA at a writable folder. {source.manual_route(folder)}"
        ) from None


def ensure_whole(location: Location, name: str) -> None:
    """Download all that is pinned of the small dataset `name`, unless the folder holds the user's own files."""
    # In this order, since a job that is downloading sets the mark before its first file.
    if location.may_download and (_is_empty(location.folder) or (location.folder / DOWNLOAD_MARK).exists()):
        source = pinned_source(*PINNED[name])
        ensure_files(location, list(source.blobs), source)


def verify_files(folder: Path, source: Source) -> tuple[int, list[Path]]:
    """How many of the pinned files are in `folder`, and those of them whose content is not the pinned one."""
    present = [name for name in source.blobs if (folder / name).is_file()]
    return len(present), [folder / x for x in present if git_blob_id((folder / x).read_bytes()) != source.blobs[x]]


@contextmanager
def _taking_turns(folder: Path, missing: Sequence[str]) -> Iterator[None]:
    """One process downloads at a time. If it fails, those that waited for it fail too, instead of each trying."""
    folder.mkdir(parents=True, exist_ok=True)
    failure, lock = folder / FAILURE, system_lock(folder / LOCK)
    earlier = _read_if_there(failure)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Waiting for another process that is downloading into %s.", folder)
        lock.acquire(poll_interval=0.2)
    except (OSError, NotImplementedError):
        pass  # Some cluster file systems have no locks. Each file still arrives whole.
    try:
        if (noted := _read_if_there(failure)) not in ("", earlier):
            _, name, message = noted.split("\n", 2)
            if name in missing and not (folder / name).is_file():
                raise DataError(message)
        yield
        failure.unlink(missing_ok=True)
    finally:
        lock.release()


def _download(folder: Path, names: Sequence[str], source: Source) -> None:
    if _is_empty(folder):
        # Before the first file, or a download that broke off would pass for the user's own selection.
        (folder / DOWNLOAD_MARK).touch()
    with tqdm(names, desc=f"Downloading {folder.name}", unit="file", disable=not names) as progress:
        for done, name in enumerate(progress):
            try:
                content = get(source.address(name), partial(_fault_in, blob=source.blobs[name]))
            except TransferError as error:
                message = (
                    f"could not download {source.address(name)}: {error}. {len(names) - done} of {len(names)} files "
                    "are still missing. Run the same command again, and it goes on from this file. On a "
                    f"node without a network, run tsadlab-fetch elsewhere first. {source.manual_route(folder)}"
                )
                _write_whole(folder / FAILURE, f"{uuid.uuid4()}\n{name}\n{message}".encode())
                raise DataError(message) from None
            _write_whole(folder / name, content)


def _is_empty(folder: Path) -> bool:
    return not any(folder.glob("[!.]*"))


def _fault_in(content: bytes, blob: str) -> str | None:
    if git_blob_id(content) == blob:
        return None
    if content.lstrip()[:1] == b"<":
        return "the server sent a web page instead of the file, as a proxy or a login portal does"
    return "the content does not match the pinned hash"


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        staged.write_bytes(content)
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)


def _read_if_there(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except FileNotFoundError:
        return ""
