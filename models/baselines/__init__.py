"""Baselines that need no gradient training. A method that does not beat them has not been shown to work."""
