"""The config as Hydra composes it and as JSON and checkpoints store it. Only `settings` looks inside."""

from .composing import compose_config
from .keys import dotted, is_within
from .resolving import member_config, plain

__all__ = ["compose_config", "dotted", "is_within", "member_config", "plain"]
