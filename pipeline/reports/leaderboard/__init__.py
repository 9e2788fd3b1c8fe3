"""The leaderboard of a sweep, from its stored scores."""

from .making import make_leaderboard

__all__ = ["make_leaderboard"]
