"""Compute in true float32, whatever the device or the caller would choose."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import torch


@contextmanager
def full_float32(device: torch.device) -> Iterator[None]:
    """Turn off autocast, and TF32, which keeps 10 bits of 23. cuDNN uses it unasked, in convolutions and RNNs."""
    backends: Any = torch.backends
    # PyTorch 2.9 added these switches. It raises an error on reading the older ones if the two kinds disagree.
    parts = [getattr(each, name, None) for each in (backends.cudnn, backends.mkldnn) for name in ("conv", "rnn")]
    parts += [backends.cuda.matmul, getattr(backends.mkldnn, "matmul", None)]
    newer = [(part, part.fp32_precision) for part in parts if part is not None] if parts[0] is not None else []
    cudnn, matmul = True, "highest"
    with suppress(RuntimeError):
        cudnn = backends.cudnn.allow_tf32
    with suppress(RuntimeError):
        matmul = torch.get_float32_matmul_precision()
    try:
        backends.cudnn.allow_tf32 = False
        torch.set_float32_matmul_precision("highest")
        for part, _ in newer:
            part.fp32_precision = "ieee"
        # A detector on a GPU may do some of its work on the CPU.
        with ExitStack() as stack:
            for kind in filter(torch.is_autocast_enabled, {device.type, "cpu"}):
                stack.enter_context(torch.autocast(kind, enabled=False))
            yield
    finally:
        backends.cudnn.allow_tf32 = cudnn
        torch.set_float32_matmul_precision(matmul)
        for part, precision in newer:
            part.fp32_precision = precision
