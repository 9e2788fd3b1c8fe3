"""What a run and its artifact are called in W&B."""

import hashlib
import re

from ...records import Config, Maker
from ...settings.config.identity import identity, normalised

# W&B's limit for an artifact's name, and the length of the digest that ends ours.
LONGEST_NAME, DIGEST_LENGTH = 128, 8


def run_name(origin: Maker, data: str) -> str:
    """Such as `usad-msl-seed0-model.latent=10`. An evaluation has its model's name, and then `-evaluate`."""
    is_training = origin["command"] == "train"
    trained = origin["config"] if is_training else origin.get("trained_with") or {}
    parts = [origin["model"], data, *([] if origin["seed"] is None else [f"seed{origin['seed']}"])]
    # A swept model or dataset is left out unless it is a file of the user's with another name.
    said = {f"model={origin['model']}", f"data={data}", f"seed={origin['seed']}"}
    parts += [each for each in _swept(trained) if each not in said]
    return "-".join(parts if is_training else [*parts, "evaluate", *_swept(origin["config"])])


def settings_digest(config: Config) -> str:
    """The same for two runs only if all settings are that can change a result."""
    text = repr(sorted(identity(normalised(config))))
    return hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH]


def artifact_title(name: str, config: Config) -> str:
    """The run's `name` in the characters that W&B allows. The digest keeps other settings out of its versions."""
    allowed = re.sub(r"[^A-Za-z0-9_.-]+", "_", name)[: LONGEST_NAME - DIGEST_LENGTH - 1]
    return f"{allowed}-{settings_digest(config)}"


def _swept(config: Config) -> list[str]:
    return (config.get("logger") or {}).get("swept") or []
