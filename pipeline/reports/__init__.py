"""The report of a run and the leaderboard of a sweep."""
