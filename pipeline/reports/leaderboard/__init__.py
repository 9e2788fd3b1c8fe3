"""The leaderboard of a sweep, from its stored scores."""

from .making import make_leaderboard
from .writing import Leaderboard

__all__ = ["Leaderboard", "make_leaderboard"]
