"""A GPU that is only pretended, for machines without one.

Inside `with pretended_gpu("cuda"):` or `"mps"`, PyTorch and Lightning find one such device. The CPU does the
arithmetic, but a tensor that was put on the device says so, and a call raises where the device would refuse it.
This shows nothing about a GPU's rounding, memory, speed or missing kernels, and does not see into a backward pass.
"""

from contextlib import ExitStack, contextmanager, nullcontext
from types import SimpleNamespace
from unittest.mock import Mock, patch

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

# These take tensors from both sides, and answer on the side of the first.
MAY_MIX = {"copy_", "view_as", "expand_as", "reshape_as", "tensor_split", "new_tensor", "__set__"}
MAY_MIX |= {"_has_compatible_shallow_copy_type"}
INDEXING = {"__getitem__", "__setitem__", "index_put", "index_put_"}
# Elsewhere, a CPU tensor without dimensions counts as a number.
TAKE_NO_NUMBERS = {"stack", "cat", "gather", "index_select", "searchsorted", "bucketize"}
MATRIX_PRODUCTS = {"matmul", "__matmul__", "mm", "bmm", "mv", "dot", "addmm"}


class DeviceError(BaseException):
    """No `Exception`, so that code which tries something and carries on cannot hide it."""


def is_on_gpu(tensor):
    # The storage has the mark, so views and parameters share it.
    return getattr(tensor.untyped_storage(), "is_on_gpu", False)


def tensors_in(*values):
    return [value for value in tree_leaves(values) if isinstance(value, Tensor)]


class PretendedDevice(TorchFunctionMode):
    """`calls` counts the calls whose result is on the device."""

    def __init__(self, kind):
        super().__init__()
        self.device, self.calls = torch.device(kind, 0), 0

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        name, keywords = function.__name__, dict(keywords or {})
        if name == "__get__" and is_on_gpu(arguments[0]):
            name = getattr(function.__self__, "__name__", "")
            facts = {"device": self.device, "is_cpu": False, f"is_{self.device.type}": True}
            return facts[name] if name in facts else self._marked(function(*arguments), name)
        # transformers builds a network without memory before it loads the weights.
        if any(each.type == "meta" for each in (*arguments, *keywords.values()) if isinstance(each, torch.device)) or (
            keywords.get("device") == "meta"
        ):
            return function(*arguments, **keywords)
        if name in ("to", "cpu", "cuda", "type_as"):
            return self._moved(name, *arguments, **keywords)
        if name in ("device", "_parse_to"):
            return function(*arguments, **keywords)
        tensors = tensors_in(arguments, keywords)
        if keywords.get("device") is not None:
            on_gpu, keywords["device"] = self._is_gpu(keywords["device"]), "cpu"
            if name in ("as_tensor", "asarray"):
                return self._moved("to", function(*arguments, **keywords), self.device if on_gpu else "cpu")
        elif name == "tensor":
            on_gpu = isinstance(arguments[0], Tensor) and is_on_gpu(arguments[0])
        else:
            on_gpu = self._side(name, arguments, tensors)
        self._check(name, on_gpu, tensors, keywords.get("generator"))
        result = function(*arguments, **keywords)
        return self._marked(result, name) if on_gpu else result

    def _side(self, name, arguments, tensors):
        """Whether the call runs on the device."""
        if not any(map(is_on_gpu, tensors)):
            return False
        on_gpu = is_on_gpu(tensors[0])
        if name in INDEXING:
            indices = [each for each in tensors_in(arguments[1]) if each.ndim]
            if not on_gpu and any(map(is_on_gpu, indices)):
                raise DeviceError(f"{name}: a tensor on the CPU has indices on {self.device}")
            # A slice is copied into from anywhere, but scattered values must be there already.
            tensors = [tensors[0], *tensors_in(arguments[2:])] if indices else []
        elif name in MAY_MIX:
            tensors = []
        elif not name.endswith("_") or name.endswith("__"):
            on_gpu = True
        if any(is_on_gpu(each) != on_gpu and (each.ndim or not on_gpu or name in TAKE_NO_NUMBERS) for each in tensors):
            raise DeviceError(f"{name}: expected all tensors on one device, but found {self.device} and cpu")
        return on_gpu

    def _check(self, name, on_gpu, tensors, generator):
        if on_gpu and name in ("numpy", "__array__"):
            raise DeviceError(f"a tensor on {self.device} cannot become a NumPy array without .cpu()")
        if generator is not None and (generator.device.type != "cpu") != on_gpu:
            raise DeviceError(f"{name}: the generator is on {generator.device}, and the draw is not")
        if on_gpu and name in MATRIX_PRODUCTS and self.device.type == "cuda" and not tensors[0].is_floating_point():
            raise DeviceError(f"{name}: CUDA has no product of integer matrices")

    def _moved(self, name, tensor, *arguments, copy=False, **keywords):
        if name in ("cpu", "cuda"):
            on_gpu, dtype = self._is_gpu(name), None
        elif other := tensors_in(arguments, keywords):
            on_gpu, dtype = is_on_gpu(other[0]), other[0].dtype
        else:
            device, dtype, *_ = torch._C._nn._parse_to(*arguments, **keywords)
            on_gpu = is_on_gpu(tensor) if device is None else self._is_gpu(device)
        result = tensor.to(dtype or tensor.dtype, copy=copy or on_gpu != is_on_gpu(tensor))
        return self._marked(result, name) if on_gpu else result

    def _is_gpu(self, device):
        if (device := torch.device(device)).type not in ("cpu", self.device.type) or device.index:
            raise RuntimeError(f"there is no device {device}")
        return device.type != "cpu"

    def _marked(self, result, name):
        for tensor in tensors_in(result):
            if self.device.type == "mps" and tensor.dtype in (torch.float64, torch.complex128):
                raise DeviceError(f"{name}: MPS has no float64")
            tensor.untyped_storage().is_on_gpu = True
            self.calls += 1
        return result


class Generator(torch.Generator):
    """Draws as the CPU's does, and says that it is on `device`."""

    device = None

    def __new__(cls, device="cpu"):
        return super().__new__(cls)

    def __init__(self, device="cpu"):
        self.device = torch.device(device)


def _driver(kind):
    """What PyTorch and Lightning ask of the driver, with the answers."""
    state = torch.zeros(16, dtype=torch.uint8)
    if kind == "mps":
        accelerators = [f"lightning.{x}.accelerators.mps.MPSAccelerator.is_available" for x in ("fabric", "pytorch")]
        answers = dict.fromkeys([*accelerators, "torch.backends.mps.is_available"], True)
        return answers | {"torch.mps.get_rng_state": state, "torch.mps.set_rng_state": None}
    answers = dict.fromkeys(("init", "set_device", "set_rng_state", "empty_cache", "reset_peak_memory_stats"))
    answers |= {"is_available": True, "device_count": 1, "current_device": 0, "get_rng_state": state}
    answers |= {"get_device_name": "Pretended", "get_device_capability": (7, 0), "max_memory_allocated": 0}
    answers |= {"get_device_properties": SimpleNamespace(total_memory=16 * 2**30)}
    answers |= {"is_current_stream_capturing": False, "is_bf16_supported": True, "stream": nullcontext()}
    return {f"torch.cuda.{name}": answer for name, answer in answers.items()} | {
        "torch.backends.cudnn.is_acceptable": False
    }


@contextmanager
def pretended_gpu(kind="cuda"):
    with ExitStack() as stack:
        for name, answer in _driver(kind).items():
            stack.enter_context(patch(name, Mock(return_value=answer)))
        stack.enter_context(patch("torch.Generator", Generator))
        yield stack.enter_context(PretendedDevice(kind))
