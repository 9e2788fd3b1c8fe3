"""Count, on the CPU, the calls that would make the host wait for a GPU."""

import traceback
from collections import Counter

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

# These return a number, or a tensor whose shape depends on the values.
WAITING = ("_local_scalar_dense", "equal", "is_nonzero", "nonzero", "masked_select", "unique", "_unique", "bincount")


class DeviceWaits:
    """`with DeviceWaits() as waits:` counts them in `waits`, by the line of tsadlab that made each."""

    def __enter__(self):
        self.places = Counter()
        self.modes = _Transfers(self._note), _Operations(self._note)
        for mode in self.modes:
            mode.__enter__()
        return self.places

    def __exit__(self, *details):
        for mode in reversed(self.modes):
            mode.__exit__(*details)

    def _note(self):
        frames = (each for each in traceback.walk_stack(None) if "tsadlab." in each[0].f_globals["__name__"])
        frame, line = next(frames, (None, 0))
        self.places[f"{frame.f_globals['__name__']}:{line}" if frame else "elsewhere"] += 1


class _Transfers(TorchFunctionMode):
    def __init__(self, note):
        super().__init__()
        self.note = note

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        # `.cpu()` is always followed by one of these.
        if function.__name__ in ("tolist", "numpy", "__array__"):
            self.note()
        return function(*arguments, **keywords or {})


class _Operations(TorchDispatchMode):
    def __init__(self, note):
        super().__init__()
        self.note = note

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        name, keywords = operation.overloadpacket.__name__, keywords or {}
        is_masked = name == "index" and any(each is not None and each.dtype == torch.bool for each in arguments[1])
        is_unsized = name == "repeat_interleave" and keywords.get("output_size") is None
        if name.startswith((*WAITING, "item")) or is_masked or is_unsized:
            self.note()
        return operation(*arguments, **keywords)
