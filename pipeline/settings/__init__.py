"""The composed config as frozen, typed and checked settings."""

from functools import cache
from pathlib import Path

CONF = Path(__file__).parents[2] / "conf"


@cache
def options(group: str) -> tuple[str, ...]:
    """The names of our files in a config group."""
    return tuple(sorted(path.stem for path in (CONF / group).glob("*.yaml")))
