"""Trace a `WindowScorer` into an ONNX graph that takes a batch of any size. It needs the extra `onnx`."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

import onnx
import torch
from onnx import TensorProto, helper
from onnxscript import optimizer

from .stand_ins import symbolic_len
from .window_scorer import WindowScorer

INPUT, OUTPUTS, BATCH = "windows", ("scores", "block_scores"), "batch"
OPSET = 18


def batched_graph(scorer: WindowScorer) -> onnx.ModelProto:
    """The graph that scores a whole batch at once. It fails for code that fixes the batch's size."""
    with symbolic_len(scorer):
        model = _traced(scorer, 3, ({0: torch.export.Dim(BATCH)},))
    for value in (*model.graph.input, *model.graph.output):
        value.type.tensor_type.shape.dim[0].dim_param = BATCH
    return model


def looping_graph(scorer: WindowScorer) -> onnx.ModelProto:
    """The graph of one window, inside a loop over the batch."""
    model = _traced(scorer, 1, None)
    names = [output.name for output in model.graph.output]
    stacked, body = [f"stacked_{name}" for name in names], onnx.compose.add_prefix_graph(model.graph, "one/")
    nodes = [
        helper.make_node("Unsqueeze", [INPUT, "axis"], ["batches_of_one"]),
        helper.make_node("Scan", ["batches_of_one"], stacked, body=body, num_scan_inputs=1),
        *(helper.make_node("Squeeze", [each, "axis"], [name]) for each, name in zip(stacked, names, strict=True)),
    ]
    shapes: dict[str, list[str | int]] = {
        INPUT: [BATCH, scorer.window, scorer.width],
        OUTPUTS[0]: [BATCH],
        OUTPUTS[1]: [BATCH, scorer.stride],
    }
    given, *outputs = (helper.make_tensor_value_info(x, TensorProto.FLOAT, shapes[x]) for x in (INPUT, *names))
    axis = helper.make_tensor("axis", TensorProto.INT64, [1], [1])
    model.graph.CopyFrom(helper.make_graph(nodes, model.graph.name, [given], outputs, [axis]))
    return model


def _traced(scorer: WindowScorer, batch: int, dynamic_shapes: tuple | None) -> onnx.ModelProto:
    example, names = torch.zeros(batch, scorer.window, scorer.width), OUTPUTS[: 1 + (scorer.stride > 1)]
    with _quiet(), torch.no_grad():
        # Apart from torch.onnx.export, which answers a failure by trying ways that may drop a branch of the code.
        program = torch.export.export(scorer, (example,), dynamic_shapes=dynamic_shapes, strict=False)
        converted = torch.onnx.export(
            program,
            input_names=[INPUT],
            output_names=names,
            opset_version=OPSET,
            dynamo=True,
            verbose=False,
            optimize=False,  # Its rewriting takes the 1e-8 that guards a division for 0, and drops it.
        )
        assert converted is not None
        optimizer.fold_constants(converted.model)
        optimizer.remove_unused_nodes(converted.model)
    # These hold stack traces, with the paths of the user's machine.
    for node in converted.model.graph.all_nodes():
        node.metadata_props.clear()
    return converted.model_proto


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter warns of its own internals, and prints a whole graph when it fails."""
    disabled = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(disabled)
