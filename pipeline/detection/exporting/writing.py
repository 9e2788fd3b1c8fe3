"""Write a fitted detector as an ONNX file, if that file gives its scores."""

import json
import logging
import textwrap
from copy import deepcopy
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...errors import RunError
from ...files import write_whole
from ..checkpoint import Checkpoint
from .window_scorer import NotExportableError, WindowScorer, require_function_of_a_window

log = logging.getLogger(__name__)

PACKAGES = ("onnx", "onnxruntime", "onnxscript")


def export_onnx(checkpoint: Checkpoint, path: Path, training: np.ndarray | None = None) -> None:
    """Write the graph to `path`. It is checked first, also on any raw `training` rows (T, channels as read)."""
    name = checkpoint.settings.model.name
    try:
        require_function_of_a_window(checkpoint)
        if missing := [package for package in PACKAGES if find_spec(package) is None]:
            raise NotExportableError(
                f"{missing[0]} of the extra `onnx` is missing. Run: pip install {' '.join(PACKAGES)}"
            )
        # Tracing may leave its own tensors in a module's attributes.
        on_cpu = replace(checkpoint, detector=deepcopy(checkpoint.detector).cpu())
        scorer = WindowScorer(on_cpu).eval()
        graph = _checked_graph(on_cpu, scorer, training)
    except NotExportableError as error:
        raise RunError(f"{name} cannot be exported: {error}") from error.__cause__
    write_whole(path, graph)
    if scorer.stride > 1:
        log.warning(
            "%s scores one window in every %d rows, so the output `scores` is what score_stride=1 would give. For the "
            "scores of score(), to which the threshold belongs, join the `block_scores` of the windows that end at "
            "rows %d, %d and so on, or fit it with score_stride=1.",
            *(name, scorer.stride, scorer.reach, scorer.reach + scorer.stride),
        )


def _checked_graph(checkpoint: Checkpoint, scorer: WindowScorer, training: np.ndarray | None) -> bytes:
    from .checking import Trial
    from .graph import batched_graph, looping_graph

    trial = Trial(checkpoint, scorer, training)
    trial.check_input_rounding()
    described = {"channels": checkpoint.channels.names, "stride": scorer.stride, "first_window_end": scorer.reach}
    for build in (batched_graph, looping_graph):
        try:
            model = build(scorer)
            for key, value in described.items():
                model.metadata_props.add(key=key, value=json.dumps(value))
            trial.check(graph := model.SerializeToString())
        except Exception as error:  # Tracing, converting and running each raise many kinds.
            failure = error
        else:
            return graph
    if isinstance(failure, NotExportableError):
        raise failure
    raise NotExportableError(
        f"its code has no form in ONNX ({_first_cause(failure)}). It must keep to PyTorch operations that ONNX has, "
        "and not branch on the readings."
    ) from failure


def _first_cause(error: BaseException) -> str:
    from torch.fx.experimental.symbolic_shapes import GuardOnDataDependentSymNode  # It takes a second to import.

    while error.__cause__:
        error = error.__cause__
    if isinstance(error, GuardOnDataDependentSymNode):
        return "the steps that it takes depend on the readings"
    return textwrap.shorten(str(error).strip().partition("\n")[0] or repr(error), 200)
