"""Hold an ONNX graph against the detector that it was traced from. It needs the extra `onnx`."""

import logging

import numpy as np
import onnxruntime
import torch

from ..checkpoint import Checkpoint
from ..scoring.prepared import PreparedDetector
from .window_scorer import NotExportableError, WindowScorer

log = logging.getLogger(__name__)

# As shares of a score's size, which near 0 is taken to be that of the validation scores.
TOLERANCE, LARGEST_INPUT_ROUNDING = 1e-4, 1e-2
# Validation scores below this are rounding errors themselves.
SMALLEST_SIZE = 1e-8
# So many windows are compared in each recording.
WINDOWS = 16
# How far the made-up recordings stray from the training mean, in training ranges.
REACHES = (0.05, 0.5, 5)


class Trial:
    """Raw `windows` (N, window, channels) in float32, and the scores (N, stride) that the detector gives their rows.

    They come from made-up recordings, in and beyond the training range, and from any `training` rows (T, channels).
    """

    def __init__(self, checkpoint: Checkpoint, scorer: WindowScorer, training: np.ndarray | None) -> None:
        self._checkpoint, self._stride = checkpoint, scorer.stride
        # The first block whose window lies wholly in the recording.
        first = -(-(scorer.window - 1 - scorer.reach) // scorer.stride)
        self._starts = (first + np.arange(WINDOWS)) * scorer.stride
        recordings = self._recordings(self._starts[-1] + scorer.stride, training)
        rounded = [rows.astype(np.float32) for rows in recordings]
        steps = self._starts[:, None] + scorer.reach + np.arange(1 - scorer.window, 1)
        self.windows = np.concatenate([rows[steps] for rows in rounded])
        self.scores, self._unrounded = self._scored(rounded), self._scored(recordings)
        before = torch.get_rng_state()
        with torch.no_grad():
            scorer(torch.from_numpy(self.windows[:2]))
        if not torch.equal(before, torch.get_rng_state()):
            raise NotExportableError("its scores depend on random numbers, which ONNX would draw differently.")

    def check(self, graph: bytes) -> None:
        """Refuse a `graph` whose scores in onnxruntime are not the detector's, for one window or for many."""
        options = onnxruntime.SessionOptions()
        options.log_severity_level, options.intra_op_num_threads = 4, 1
        session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        for count in (1, len(self.windows)):
            outputs = session.run(None, {session.get_inputs()[0].name: self.windows[:count]})
            for found, expected in zip(outputs, (self.scores[:count, -1], self.scores[:count]), strict=False):
                if (error := self._error(found, expected)) > TOLERANCE:
                    raise NotExportableError(
                        f"in onnxruntime its scores are off by {error:.1e} of their size, and {TOLERANCE:.0e} is "
                        "allowed. A score must depend on its own window alone, and not hang on rounding."
                    )

    def check_input_rounding(self) -> None:
        """The graph takes float32, which is too coarse for readings that vary little against their size."""
        if (error := self._error(self.scores, self._unrounded)) <= TOLERANCE:
            return
        channels = self._checkpoint.channels
        low, high = (np.nan_to_num(channels.statistic(name)) for name in ("low", "high"))
        coarseness = np.spacing(np.abs(high).astype(np.float32)) / np.where(high > low, high - low, 1)
        text = (
            f"rounding the readings to float32 moves its scores by up to {error:.1e} of their size. The coarsest is "
            f"{channels.title(channels.kept[coarseness.argmax()])}: subtract a constant from it, and fit again."
        )
        if error > LARGEST_INPUT_ROUNDING:
            raise NotExportableError(text)
        log.warning("%s: %s", self._checkpoint.settings.model.name, text)

    def _recordings(self, length: int, training: np.ndarray | None) -> list[np.ndarray]:
        channels, generator = self._checkpoint.channels, np.random.default_rng(0)
        low, high, mean = (np.nan_to_num(channels.statistic(name)) for name in ("low", "high", "mean"))
        recordings = []
        for reach in REACHES:
            rows = generator.uniform(-reach, reach, (length, channels.width))
            # A constant channel moves only in the last.
            ranges = np.where(high > low, high - low, float(reach == REACHES[-1]))
            rows[:, channels.kept] = mean + ranges * rows[:, channels.kept]
            recordings.append(rows)
        if training is not None and len(training):
            rows = training[np.arange(length) % len(training)].astype(np.float64)
            recordings.append(np.where(np.isnan(rows), recordings[0], rows))
        return recordings

    def _scored(self, recordings: list[np.ndarray]) -> np.ndarray:
        detector, blocks = PreparedDetector(self._checkpoint), self._starts[:, None] + np.arange(self._stride)
        return np.concatenate([detector(rows).numpy()[blocks] for rows in recordings])

    def _error(self, found: np.ndarray, expected: np.ndarray) -> float:
        """The largest difference, as a share of the score's size. The detector itself refuses scores that overflow."""
        finite = np.isfinite(expected)
        if found.shape != expected.shape or not finite.any():
            return np.inf
        usual = np.abs(self._checkpoint.validation_scores)
        least = max(float(np.quantile(usual, 0.9)) if len(usual) else 0, SMALLEST_SIZE)
        errors = np.abs(found[finite] - expected[finite]) / np.maximum(np.abs(expected[finite]), least)
        return float(np.where(np.isnan(errors), np.inf, errors).max())
