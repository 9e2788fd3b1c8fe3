"""The error for a run that cannot start or finish."""


class RunError(RuntimeError):
    """A bad setting, run folder or checkpoint, or a detector that went numerically wrong."""
