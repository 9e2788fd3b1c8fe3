"""Write a detector of windows, with its scaler, as one ONNX graph."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from ...data.preparation.scaling import clip_bounds
from ...models import Detector
from ..errors import RunError
from ..files import write_whole
from .checkpoint import Checkpoint
from .scoring.scaled import LARGEST_FLOAT32

log = logging.getLogger(__name__)

INPUT, OUTPUT = "windows", "scores"
# The graph is traced on so many windows, and checked on each of these other numbers.
TRACED_BATCH, CHECKED_BATCHES = 3, (1, 16)
TOLERANCE = 1e-4


class WindowScorer(nn.Module):
    """Raw windows (B, window, channels as read) to the scores (B,) of their last rows, on the CPU."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        super().__init__()
        self.detector, self.scaler = deepcopy(checkpoint.detector).cpu().eval(), checkpoint.scaler
        self.kept = torch.tensor(checkpoint.channels.kept)
        self.is_empty = torch.from_numpy(np.isnan(checkpoint.channels.statistic("mean")))
        self.bounds = np.clip(clip_bounds(checkpoint.settings.scaling.clip), -LARGEST_FLOAT32, LARGEST_FLOAT32).tolist()

    def forward(self, windows: Tensor) -> Tensor:
        values = windows.index_select(2, self.kept).masked_fill(self.is_empty, 0.0).double()
        scaled = ((values - self.scaler.offset) / self.scaler.spread).float().clamp(*self.bounds)
        return self.detector.score_targets(scaled).scores[:, -1].float()


class _PlainOperations(TorchFunctionMode):
    """Spells out the operations of our detectors that the exporter cannot translate."""

    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if function is torch.cdist and (kwargs or {}).get("p", args[2] if len(args) > 2 else 2) == 2:
            return (args[0].unsqueeze(-2) - args[1].unsqueeze(-3)).square().sum(-1).sqrt()
        if function is Tensor.fill_diagonal_ and args[0].ndim == 2:
            return args[0].masked_fill_(torch.eye(*args[0].shape) > 0, args[1])
        return function(*args, **(kwargs or {}))


def export_onnx(checkpoint: Checkpoint, path: Path) -> None:
    """Write the graph only once onnxruntime has given the detector's scores with it."""
    name = checkpoint.settings.model.name
    if cause := _why_not(checkpoint):
        raise RunError(f"{name} cannot be exported, because {cause}. Use save(), and score with monitor() or a stream.")
    if not all(map(find_spec, ("onnx", "onnxscript", "onnxruntime"))):
        raise RunError("export needs ONNX. Install tsadlab with that extra: pip install '.[onnx]'")
    scorer = WindowScorer(checkpoint).eval()
    try:
        graph = _traced(scorer, checkpoint)
        is_same = _gives_the_same(graph, scorer, checkpoint)
    except Exception as error:  # Tracing fails in as many ways as there are operations.
        cause = str(error.__cause__ or error).strip().partition("\n")[0][:200]
        raise RunError(f"{name} cannot be exported, because ONNX cannot express how it scores ({cause}).") from error
    if not is_same:
        raise RunError(
            f"{name} cannot be exported, because the graph's scores differ from its own by over {TOLERANCE}."
        )
    if (stride := checkpoint.settings.batches.score_stride) > 1:
        log.warning("The graph scores each window, as score_stride=1 would. The detector has score_stride=%d.", stride)
    write_whole(path, graph)


def _why_not(checkpoint: Checkpoint) -> str | None:
    detector, settings = checkpoint.detector, checkpoint.settings
    if detector.member_names:
        return "it combines several detectors, each with a state of its own"
    if type(detector).advance is not Detector.advance:
        return "its score depends on more than the latest window"
    if detector.mixes_batch:
        return "a window's score depends on the others in its batch"
    if (settings.smoothing or 1) > 1:
        return f"smoothing={settings.smoothing} averages over earlier scores, which a window does not hold"
    if checkpoint.preparation.downsample > 1:
        return "data.downsample makes its windows of blocks, not of raw rows"
    return settings.recipe.why_offline(detector)


def _traced(scorer: WindowScorer, checkpoint: Checkpoint) -> bytes:
    with _quiet(), torch.no_grad(), _PlainOperations(), _any_batch(scorer.detector):
        example, shapes = (_windows(checkpoint, TRACED_BATCH),), ({0: torch.export.Dim("batch")},)
        program = torch.onnx.export(
            scorer,
            example,
            dynamic_shapes=shapes,
            dynamo=True,
            verbose=False,
            input_names=[INPUT],
            output_names=[OUTPUT],
        )
    assert program is not None
    return program.model_proto.SerializeToString()


def _gives_the_same(graph: bytes, scorer: WindowScorer, checkpoint: Checkpoint) -> bool:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # Its errors are raised too.
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    for windows in (_windows(checkpoint, batch) for batch in CHECKED_BATCHES):
        with torch.no_grad():
            own = scorer(windows).numpy()
        (found,) = session.run(None, {INPUT: windows.numpy()})
        if found.shape != own.shape or not np.allclose(found, own, TOLERANCE, TOLERANCE):
            return False
    return True


def _windows(checkpoint: Checkpoint, batch: int) -> Tensor:
    """(batch, window, channels as read) random readings within the training range."""
    channels, shape = checkpoint.channels, (batch, checkpoint.detector.window)
    low, high = (np.nan_to_num(channels.statistic(name)) for name in ("low", "high"))
    windows = np.zeros((*shape, channels.width), np.float32)
    windows[..., channels.kept] = np.random.default_rng(batch).uniform(low, high, (*shape, len(low)))
    return torch.from_numpy(windows)


@contextmanager
def _any_batch(detector: Detector) -> Iterator[None]:
    """Python's `len` makes a tensor's length a constant of the graph, so the detector's modules get another."""
    kinds = {kind for layer in detector.modules() for kind in type(layer).__mro__}
    own = {kind.__module__ for kind in kinds if kind.__module__.partition(".")[0] not in ("builtins", "torch")}
    scopes = [vars(module) for module in map(sys.modules.get, own) if module and "len" not in vars(module)]
    try:
        for scope in scopes:
            scope["len"] = _length
        yield
    finally:
        for scope in scopes:
            scope.pop("len", None)


def _length(sized: Any) -> Any:
    return sized.shape[0] if isinstance(sized, Tensor) else len(sized)


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter tells of its own insides, which the check of the graph makes needless."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
