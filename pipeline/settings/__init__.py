"""The composed config as frozen, typed and checked settings."""

from pathlib import Path

CONF = Path(__file__).parents[2] / "conf"
