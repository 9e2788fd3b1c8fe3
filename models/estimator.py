"""Any estimator that follows scikit-learn's or PyOD's convention, as a detector."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .detector import ModelError
from .series import SeriesDetector


class Estimator(SeriesDetector):
    """Fits a copy of `estimator` on the training rows, each with the `window` - 1 before it.

    PyOD's `decision_function` is high for anomalies and is taken as it is. scikit-learn's `score_samples` and
    `decision_function` are low for them, and are negated. A test recording is scored in one call. Nothing of the
    estimator is ever stored, because loading it again would run code from a file.

    A method that ranks the rows of one call against each other, as PyOD's ECOD does, is reported as looking ahead.
    An estimator may train by gradients, as PyOD's AutoEncoder does.
    """

    default_scaler = "standard"

    def __init__(self, features: int, estimator: Any, window: int = 1) -> None:
        super().__init__(features, window)
        name = type(estimator).__name__
        if isinstance(estimator, type):
            raise ModelError(f"give an instance of the estimator, as in {estimator.__name__}(), not its class.")
        if not hasattr(estimator, "fit") or not any(
            hasattr(estimator, x) for x in ("score_samples", "decision_function")
        ):
            hint = " Set novelty=True." if getattr(estimator, "novelty", None) is False else ""
            raise ModelError(f"{name} needs fit(), and score_samples() or decision_function() for new rows.{hint}")
        # In lists, so that an estimator that is a torch module stays out of the parameters and the state.
        self._unfitted = [estimator]
        self._fitted: list[Any] = []

    @property
    def estimator(self) -> Any:
        """The fitted copy."""
        if not self._fitted:
            raise ModelError("the estimator is not fitted yet. Use tsadlab.pipeline.fit.")
        return self._fitted[0]

    # The pipeline calibrates and scores without gradients, but an estimator may be a network that needs them.
    @torch.enable_grad()
    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        rows = np.concatenate(
            [self._rows(part[:count]) for part, count in zip(recordings, fit_rows, strict=True) if count]
        )
        estimator = deepcopy(self._unfitted[0])
        try:
            estimator.fit(rows)
        except (ValueError, TypeError) as error:
            raise ModelError(f"{type(estimator).__name__} cannot be fitted on {len(rows):,} rows: {error}") from error
        self._fitted = [estimator]

    @torch.enable_grad()
    def score_series(self, recording: Tensor) -> Tensor:
        estimator, rows = self.estimator, self._rows(recording)
        if _follows_pyod(estimator):
            scores = np.asarray(estimator.decision_function(rows))
        elif hasattr(estimator, "score_samples"):
            scores = -np.asarray(estimator.score_samples(rows))
        else:
            scores = -np.asarray(estimator.decision_function(rows))
        return torch.tensor(scores, dtype=torch.float64).flatten()

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        # The fitted rows are left out, but for those that the first windows reach back to.
        starts = [max(count - self.window + 1, 0) for count in fit_rows]
        parts = zip(recordings, fit_rows, starts, strict=True)
        return torch.cat([self.score_series(part[at:])[count - at :] for part, count, at in parts if count < len(part)])

    def _rows(self, recording: Tensor) -> np.ndarray:
        """(T, window * features), with the first row standing in for those before the recording."""
        steps = (torch.arange(len(recording))[:, None] + torch.arange(1 - self.window, 1)).clamp(min=0)
        return recording.cpu()[steps].flatten(1).double().numpy()


def _follows_pyod(estimator: Any) -> bool:
    """PyOD's mark is the training scores that fitting leaves. A pipeline or a search follows its last step."""
    if hasattr(estimator, "steps") and isinstance(estimator.steps, list):
        return _follows_pyod(estimator.steps[-1][1])
    if hasattr(estimator, "best_estimator_"):
        return _follows_pyod(estimator.best_estimator_)
    return hasattr(estimator, "decision_scores_")
