"""The versions and the commit that made a result."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from ..records import Software

PACKAGES = ("tsadlab", "torch", "lightning", "hydra-core", "numpy", "pandas")
OPTIONAL_PACKAGES = ("scikit-learn", "stumpy", "numba", "optuna")


def describe_software() -> Software:
    versions = {"python": platform.python_version()} | {name: metadata.version(name) for name in PACKAGES}
    for name in OPTIONAL_PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return {"versions": versions, "commit": _commit()}


def _commit() -> str | None:
    """Of tsadlab itself, never of the folder that it is run from; "-dirty" marks uncommitted changes."""
    checkout = Path(__file__).resolve().parents[2]
    if not (checkout / ".git").exists():
        origin = json.loads(metadata.distribution("tsadlab").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
