"""Send a run to W&B and to Lightning loggers. The run folder is the record: a failure here never costs a result."""

from .tracker import Tracker, tracking

__all__ = ["Tracker", "tracking"]
