"""The bundle for reviewers: a sweep's records and scores, its leaderboard's settings, and each file's digest."""

import json
import logging
import os
import shutil
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from .... import evaluation
from ....evaluation.core.protocol import Protocol
from ...errors import RunError
from ...files import check_format, file_digest, write_whole
from ...records import Config
from ...runs.folder import BASELINES_IN, JOB, RECORD, TEST_FILES, VALIDATION_FILES, baseline_folder
from ...settings.config.keys import is_within
from ...settings.evaluate import EvaluateSettings
from ...settings.evaluation import stored_threshold_rule
from ...settings.protocols import is_inert
from ..tables import some_of
from .jobs import LeftOut
from .stored_runs import StoredRun

log = logging.getLogger(__name__)

FORMAT = 1
# The bundle's name in a paper's folder, and the names in it. `sha256sum -c` reads the digests too.
BUNDLE, MANIFEST, DIGESTS, RUNS, TABLES = "bundle", "bundle.json", "SHA256SUMS", "runs", "leaderboard.md"
# The settings that shape a leaderboard.
SETTINGS = ("protocols", "threshold", "verdict", "focus")
README = """\
The configs, versions, data hashes and scores behind a paper's tables. To make the tables again, without the data:

    tsadlab-evaluate run=THIS_FOLDER

That checks each file against SHA256SUMS, and the new tables against leaderboard.md. The paper gives the start of the
digest of SHA256SUMS itself. Each folder under runs/ is one run, which its metrics.json describes.
"""


def write_bundle(
    folder: Path, sweep: str, given: EvaluateSettings, runs: list[StoredRun], absent: list[LeftOut], tables: str
) -> str:
    """Write the bundle of the sweep with that name, and return its digest. `absent` are its jobs without a result."""
    _copy_runs(folder / RUNS, runs)
    manifest = {
        "format": FORMAT,
        "sweep": sweep,
        "settings": {key: given.config[key] for key in SETTINGS},
        "typed": sorted(key for key in given.typed if key.partition(".")[0] in SETTINGS),
        "absent": list(map(asdict, absent)),
    }
    for name, text in {MANIFEST: json.dumps(manifest, indent=2) + "\n", TABLES: tables, "README.txt": README}.items():
        write_whole(folder / name, text.encode())
    lines = [f"{file_digest(folder / name)}  {name}\n" for name in files_under(folder)]
    write_whole(folder / DIGESTS, "".join(lines).encode(errors="surrogateescape"))
    return file_digest(folder / DIGESTS)


def files_under(folder: Path) -> list[str]:
    """Their paths from `folder`, without the hidden ones that a file manager leaves."""
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _copy_runs(folder: Path, runs: list[StoredRun]) -> None:
    """Readings and weights stay behind, and the baselines' scores, which most runs share, are kept once."""
    holders: dict[tuple[str, ...], str] = {}
    for run in runs:
        source, target = run.job.folder, folder / run.job.name
        own = _existing(source, (RECORD, JOB, TEST_FILES[0], VALIDATION_FILES[0]))
        baselines = _existing(baseline_folder(source), (TEST_FILES[1], VALIDATION_FILES[1]))
        if (holder := holders.setdefault(tuple(map(file_digest, baselines)), run.job.name)) == run.job.name:
            own += baselines
        else:
            write_whole(target / BASELINES_IN, os.fsencode("../" * len(Path(run.job.name).parts) + holder))
        try:
            target.mkdir(parents=True, exist_ok=True)
            for path in own:
                shutil.copyfile(path, target / path.name)
        except OSError as error:
            raise RunError(f"cannot copy {source}: {error.strerror}. Free space or use another folder.") from None


def _existing(folder: Path, names: Iterable[str]) -> list[Path]:
    return [folder / name for name in names if (folder / name).is_file()]


@dataclass(frozen=True)
class Bundle:
    """A bundle whose files are all as they were written. `settings` and `typed` are those of its authors."""

    folder: Path
    sweep: str
    settings: Config
    typed: list[str]
    absent: list[LeftOut]

    @classmethod
    def around(cls, path: Path) -> Self | None:
        """The bundle that `path` is, lies in or, as a paper's folder, holds. Raises if any file of it has changed."""
        path = path.resolve()
        places = (path / BUNDLE, path, *path.parents)
        if (folder := next(filter(_is_bundle, places), None)) is None:
            return None
        if folder in path.parents and not path.is_relative_to(folder / RUNS):
            return None
        _check_files(folder)
        try:
            stored = json.loads((folder / MANIFEST).read_bytes())
            check_format(folder / MANIFEST, stored["format"], FORMAT)
            settings, absent = {key: stored["settings"][key] for key in SETTINGS}, stored["absent"]
            return cls(folder, stored["sweep"], settings, list(stored["typed"]), [LeftOut(**job) for job in absent])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise RunError(f"{folder / MANIFEST} is damaged ({error}). Get the bundle again.") from None

    def is_all_of(self, path: Path) -> bool:
        """Whether `path` stands for the whole sweep, and not for some of its runs."""
        return (self.folder / RUNS).is_relative_to(path.resolve())

    def applied_to(self, given: EvaluateSettings) -> EvaluateSettings:
        """The settings `given`, with the authors' wherever the user typed nothing."""
        own: Config = {key: _overlaid(self.settings[key], given.config[key], key, given.typed) for key in SETTINGS}
        nodes = own["protocols"].values() if isinstance(own["protocols"], dict) else [None]
        is_safe = {
            "protocols": all(node in given.config["protocols"].values() or _is_our_protocol(node) for node in nodes),
            "threshold": own["threshold"] == given.config["threshold"] or stored_threshold_rule(own["threshold"]),
        }
        if unsafe := [key for key, safe in is_safe.items() if not safe]:
            raise RunError(
                f"{self.folder / MANIFEST} has {unsafe[0]} of its authors' own, and a stored config never calls code. "
                f"Give {unsafe[0]}= yourself."
            )
        typed = [key for key in self.typed if key.partition(".")[0] not in given.typed]
        return given.from_config(given.config | own | {"run": str(self.folder / RUNS)}, [*given.typed, *typed])

    def report(self, given: EvaluateSettings, tables: str) -> str:
        """Say how the `tables` that were made with the settings `given` compare with the authors'."""
        checked = (
            f"No file of the bundle has changed. Its digest starts with {file_digest(self.folder / DIGESTS)[:16]}."
        )
        if (self.folder / TABLES).read_bytes() == tables.encode():
            return f"{checked} The tables are the same as its authors'."
        if any(given.config[key] != self.settings[key] for key in SETTINGS):
            return f"{checked} The tables have your settings, and not its authors'."
        log.warning("The tables differ from %s. Its runs name the version that made it.", self.folder / TABLES)
        return checked


def _is_bundle(folder: Path) -> bool:
    """Two of its three marks will do, so that a missing one is noticed."""
    return sum((folder / name).is_file() for name in (MANIFEST, DIGESTS, TABLES)) >= 2 and (folder / RUNS).is_dir()


def _check_files(folder: Path) -> None:
    if not (folder / DIGESTS).is_file():
        raise RunError(f"{folder / DIGESTS} is missing, so the bundle cannot be checked. Get the bundle again.")
    lines = (folder / DIGESTS).read_bytes().decode(errors="surrogateescape").splitlines()
    listed = {line[66:]: line[:64] for line in lines if line}
    # A reviewer's own output may lie beside the runs.
    present = [name for name in files_under(folder) if name in (*listed, MANIFEST) or name.startswith(f"{RUNS}/")]
    faults = {
        "changed": [name for name in present if name in listed and file_digest(folder / name) != listed[name]],
        "missing": sorted(listed.keys() - set(present)),
        "added": [name for name in present if name not in listed],
    }
    if found := [f"{fault}: {some_of(names, 3)}" for fault, names in faults.items() if names]:
        raise RunError(f"the bundle {folder} is not as it was written ({'; '.join(found)}). Get the bundle again.")


def _overlaid(stored: object, given: object, key: str, typed: frozenset[str]) -> object:
    """The `stored` value of `key`, with what the user `typed` of it taken from the `given` one."""
    if key in typed:
        return given
    if not (isinstance(stored, dict) and isinstance(given, dict)):
        return stored
    merged = {name: value for name, value in stored.items() if f"{key}.{name}" not in typed}
    for name, value in given.items():
        if any(is_within(each, f"{key}.{name}") for each in typed):
            merged[name] = _overlaid(stored[name], value, f"{key}.{name}", typed) if name in stored else value
    return {name: merged[name] for name in (*stored, *given) if name in merged}


def _is_our_protocol(node: object) -> bool:
    """Whether building `node` calls nothing but tsadlab's own protocols."""
    if not isinstance(node, dict) or not str(node.get("_target_")).startswith("tsadlab.evaluation."):
        return False
    kind = vars(evaluation).get(node["_target_"].removeprefix("tsadlab.evaluation.").removesuffix(".preset"))
    is_protocol = isinstance(kind, type) and issubclass(kind, Protocol)
    return is_protocol and all(is_inert(value) or _is_our_protocol(value) for value in node.values())
