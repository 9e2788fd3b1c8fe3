"""Joins data, models and evaluation into runs. Internal: the interface is the commands and the run folder."""
