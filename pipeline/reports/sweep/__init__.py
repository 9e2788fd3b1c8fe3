"""A sweep's runs, read and gathered for the leaderboard and the experiments."""
