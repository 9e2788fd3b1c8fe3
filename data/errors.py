"""The error for everything a user can put right about their data."""


class DataError(ValueError):
    """A missing, unreadable or inconsistent data file, or a data setting that cannot work."""
