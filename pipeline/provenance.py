"""What made a result."""

import json
import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

from ..data import Dataset

PACKAGES = ("tsadlab", "torch", "lightning", "hydra-core", "numpy", "pandas")


def describe_data(dataset: Dataset) -> dict[str, Any]:
    return dataset.summary() | {"hash": dataset.content_hash()}


def describe_code() -> dict[str, Any]:
    versions = {"python": platform.python_version()} | {name: metadata.version(name) for name in PACKAGES}
    return {"versions": versions, "commit": _commit()}


def _commit() -> str | None:
    """Of tsadlab itself, never of the folder that it is run from; "-dirty" marks uncommitted changes."""
    checkout = Path(__file__).resolve().parents[1]
    if not (checkout / ".git").exists():
        origin = json.loads(metadata.distribution("tsadlab").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
