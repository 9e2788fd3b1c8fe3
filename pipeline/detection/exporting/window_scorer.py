"""A fitted detector's path from raw windows to scores, in tensors alone, and why some detectors have none."""

import torch
from torch import Tensor, nn

from ....models import Detector, RowScores
from ....models.ensemble import Ensemble
from ...settings.fitting import FitSettings
from ..checkpoint import Checkpoint
from ..scoring.ensemble import members_of, scaled_detector
from ..scoring.scaled import ScaledDetector
from .stand_ins import StandIns


class NotExportableError(Exception):
    """Its text says why, to follow "cannot be exported: "."""


class WindowScorer(nn.Module):
    """From raw windows (B, window, channels as read) to the scores (B,) of their last rows.

    With a scoring stride, it also gives the scores (B, stride) of the block of rows that each window is scored for.
    """

    kept: Tensor
    empty: Tensor

    def __init__(self, checkpoint: Checkpoint) -> None:
        super().__init__()
        detector, settings, channels = checkpoint.detector, checkpoint.settings, checkpoint.channels
        scaled = scaled_detector(detector, checkpoint.scaler, settings, checkpoint.group)
        self.ensemble = detector if isinstance(detector, Ensemble) else None
        parts = [ScaledDetector(*member, checkpoint.group) for member in members_of(detector, settings)] or [scaled]
        self.parts = nn.ModuleList(map(_ScaledWindows, parts))
        self.stride, self.reach, _ = parts[0].striding
        self.window, self.width = detector.window, channels.width
        self.register_buffer("kept", torch.tensor(channels.kept))
        self.register_buffer("empty", torch.tensor([mean is None for mean in channels.mean]))

    def forward(self, windows: Tensor) -> tuple[Tensor, ...]:
        with StandIns():
            return self._outputs(windows)

    def _outputs(self, windows: Tensor) -> tuple[Tensor, ...]:
        values = torch.where(self.empty, 0.0, windows.index_select(2, self.kept))
        found = [part(values) for part in self.parts]
        steps = found[0][:, -self.stride :]
        if self.ensemble is not None:
            steps = self.ensemble.combined([RowScores(each[:, -1]) for each in found]).scores[:, None]
        # The value that would fill a gap may lie before the window, and a runtime's maximum or ReLU may hide a NaN.
        has_gap = values.isnan().flatten(1).any(1, keepdim=True)
        steps = torch.where(has_gap, torch.nan, steps.float())
        return (steps[:, -1], steps.expand(-1, self.stride)) if self.stride > 1 else (steps[:, -1],)


class _ScaledWindows(nn.Module):
    """Scales the end of `values` (B, rows, features) in float64, as `scaled` does rows, and gives the scores (B, S)."""

    offset: Tensor
    spread: Tensor

    def __init__(self, scaled: ScaledDetector) -> None:
        super().__init__()
        self.detector, self.bounds = scaled.detector, scaled.bounds
        self.register_buffer("offset", scaled.scaler.offset)
        self.register_buffer("spread", scaled.scaler.spread)

    def forward(self, values: Tensor) -> Tensor:
        detector = self.detector
        windows = ((values[:, -detector.window :].double() - self.offset) / self.spread).float().clamp(*self.bounds)
        return detector.score_targets(windows).scores


def require_function_of_a_window(checkpoint: Checkpoint) -> None:
    """Refuse a detector whose method or settings make a score depend on more than one window of raw rows."""
    detector, settings = checkpoint.detector, checkpoint.settings
    for name, (member, _, own) in zip(detector.member_names, members_of(detector, settings), strict=False):
        if reason := _why_not_alone(member, own):
            raise NotExportableError(f"in its member {name}, {reason}")
        if own.recipe.stride_and_reach(member, own.batches.score_stride)[0] > 1:
            raise NotExportableError(f"its member {name} has a scoring stride. Fit it with score_stride=1.")
    if reason := _why_not_alone(detector, settings):
        raise NotExportableError(reason)
    if (size := checkpoint.preparation.downsample) > 1:
        raise NotExportableError(f"it scores blocks of {size} rows. Downsample yourself, and set data.downsample=1.")


def _why_not_alone(detector: Detector, settings: FitSettings) -> str | None:
    if not (detector.scores_by_window() or isinstance(detector, Ensemble)):
        return "the method goes through a recording as a whole or with a state, not window by window."
    if cause := settings.recipe.why_offline(detector):
        return f"{cause}. Fit it with recipe=strict."
    if (settings.smoothing or 1) > 1:
        return f"smoothing={settings.smoothing} mixes all earlier scores into each. Fit it with smoothing=1."
    return None
