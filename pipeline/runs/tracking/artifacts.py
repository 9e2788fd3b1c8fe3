"""A run's files as a W&B artifact, and such an artifact as a local folder."""

import hashlib
import logging
import math
import shutil
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from ....data.locations import cache_folder
from ...errors import RunError
from ...records import ArtifactRecord, Maker
from ...settings.tracking import artifact_name
from ..folder import CHECKPOINT_FOLDER, RECORD, link_or_copy, result_files
from .wandb_session import Session, first_sentence

log = logging.getLogger(__name__)

FORM = "wandb://ENTITY/PROJECT/NAME:ALIAS"


def build_artifact(title: str, folder: Path, staging: Path, metadata: dict[str, object]) -> Any:
    """The run or the leaderboard in `folder`, laid out as it is there.

    Its files are linked into `staging`, where `wandb sync` finds them as they were even if the run is replaced. W&B
    would copy them into the home folder of the machine that ran the job.
    """
    import wandb

    checkpoints = sorted((folder / CHECKPOINT_FOLDER).glob("*.ckpt"))
    kind = "model" if checkpoints else "evaluation"
    files = [*result_files(folder), *checkpoints] if (folder / RECORD).exists() else folder.glob("leaderboard.*")
    artifact = wandb.Artifact(title, kind, metadata=metadata)
    for path in files:
        name = path.relative_to(folder)
        link_or_copy(path, staging / name)
        artifact.add_file(str((staging / name).absolute()), name.as_posix(), skip_cache=True, policy="immutable")
    return artifact


class Source(NamedTuple):
    """A local `path`, and the `artifact` of which it is a copy, if any."""

    path: Path
    artifact: ArtifactRecord | None = None

    def note_in(self, origin: Maker) -> None:
        if self.artifact is not None:
            origin["artifact"] = self.artifact


def fetched(path: Path) -> Source:
    """A local `path` as it is. For a wandb:// address, the artifact's copy in the cache, which is a run's folder."""
    if (name := artifact_name(path)) is None:
        return Source(path)
    address, parts = f"wandb://{name}", name.split("/")
    if not 2 <= len(parts) <= 3 or not all(parts[-1].split(":")) or name.count(":") > 1:
        raise RunError(f"{address} is no address of an artifact. Write {FORM}, as the run printed it.")
    session = Session(None)
    has_ended, found = False, list[Source]()
    try:
        if not session.has_key():
            raise RunError(f"fetching {address} needs W&B's API key. Run `wandb login`, or set WANDB_API_KEY.")
        server, full = session.server({}), name if ":" in name else f"{name}:latest"
        has_ended = server.is_up() and server.wait_for(lambda: found.append(_download(full)), math.inf)
    except RunError:
        has_ended = True
        raise
    finally:
        session.end(wait=has_ended)
    if not has_ended:
        raise RunError(
            f"cannot fetch {address}: {server.address} does not answer. On a machine that reaches it, run `wandb "
            f"artifact get {full} --root FOLDER`, and give that folder here."
        )
    return found[0]


def _download(name: str) -> Source:
    """The server is always asked, since an alias moves. The files come only if the cache lacks them."""
    import wandb

    try:
        api = wandb.Api()
    except Exception as error:
        raise RunError(f"W&B refused the API key ({first_sentence(error)}). Run `wandb login --relogin`.") from None
    try:
        artifact = api.artifact(name)
    except Exception as error:
        cause = first_sentence(error).replace("artifact membership", "artifact")
        raise RunError(
            f"cannot fetch wandb://{name}: {cause}. A run with logger.log_model=true prints its address, and one that "
            "was offline needs `wandb sync` first."
        ) from None
    address = f"wandb://{artifact.entity}/{artifact.project}/{artifact.name.partition(':')[0]}:{artifact.version}"
    folder = cache_folder() / "wandb" / hashlib.sha256(artifact.digest.encode()).hexdigest()[:16]
    try:
        if not any(entry == RECORD or entry.endswith(".ckpt") for entry in artifact.manifest.entries):
            raise ValueError("it holds no run and no checkpoint")
        if not _is_whole(artifact, folder):
            log.info("Fetching %s into %s", address, folder)
            _fill(artifact, folder)
    except Exception as error:
        raise RunError(f"cannot fetch {address}: {first_sentence(error)}.") from None
    return Source(folder, {"address": address, "digest": artifact.digest})


def _fill(artifact: Any, folder: Path) -> None:
    """Whole or not at all, since the jobs of a sweep may fetch the same artifact at once."""
    partial = folder.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        artifact.download(str(partial), skip_cache=True)
        if not _is_whole(artifact, partial):
            raise ValueError("its files arrived damaged, so try again")
        folder.mkdir(exist_ok=True)
        for entry in artifact.manifest.entries:
            (folder / entry).parent.mkdir(parents=True, exist_ok=True)
            (partial / entry).replace(folder / entry)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _is_whole(artifact: Any, folder: Path) -> bool:
    try:
        artifact.verify(str(folder))
    except (ValueError, OSError):
        return False
    return True
