"""Count the memory that training will take, and warn before it is taken if that is most of what there is."""

import logging
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from pathlib import Path, PurePosixPath
from typing import Any
from weakref import WeakSet

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from ....data.preparation.datamodule import WindowDataModule
from ....models import Detector
from ..seeds import generators_kept

log = logging.getLogger(__name__)

# A weight that is trained has a gradient and Adam's two averages beside it.
COPIES = 4
# A larger share of the memory than this gets a warning.
MOST = 0.5
OWN_GROUPS, GROUP_FOLDER = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
FEWER_WEIGHTS = "Lower model.window or the model's widths, or leave out channels with data.drop."
SMALLER_BATCHES = "Lower data.batch_size or model.window."


class MemoryCheck(TorchFunctionMode):
    """Warns once if the training `title` needs most of the memory of `device`.

    Build the detector inside it, to be warned before the layer that makes the weights too many. Then `check_step`.
    """

    def __init__(self, title: str, device: torch.device) -> None:
        super().__init__()
        self._title, self._total = title, total_memory(device)
        self._weights, self._has_warned = 0, False

    def __torch_function__(
        self, func: Callable, types: object, args: Sequence[Any] = (), kwargs: Mapping[str, Any] | None = None
    ) -> Any:
        kwargs = kwargs or {}
        # PyTorch's layers make their weights with torch.empty.
        if func is torch.empty and str(kwargs.get("device")) != "meta":
            without_memory: dict[str, Any] = {**kwargs, "device": "meta", "out": None}
            self._weights += COPIES * func(*args, **without_memory).nbytes
            self._check(self._weights, FEWER_WEIGHTS)
        return func(*args, **kwargs)

    def check_step(self, detector: Detector, data: WindowDataModule) -> int | None:
        """Check and return the bytes that a training step holds. None if they are too many to count, or unknown."""
        if self._has_warned or (activations := _activations(detector, data)) is None:
            return None
        weights = sum(each.nbytes * (COPIES if each.requires_grad else 1) for each in detector.parameters())
        self._check(weights + activations, SMALLER_BATCHES if activations > weights else FEWER_WEIGHTS)
        return weights + activations

    def _check(self, needed: int, remedy: str) -> None:
        if needed > MOST * self._total and not self._has_warned:
            self._has_warned = True
            sizes = f"{needed / 1e9:,.1f} GB of memory, and there are {self._total / 1e9:,.1f}"
            log.warning("%s will take at least %s. %s", self._title, sizes, remedy)


def total_memory(device: torch.device) -> float:
    """The bytes that this process may use on `device`, within a container's or a Slurm job's limit."""
    if device.type == "cuda":
        return torch.cuda.get_device_properties(device).total_memory
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows does not say.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _limit_files():
        with suppress(OSError, ValueError):  # No limit is written "max".
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files() -> list[Path]:
    """Those of this process's control groups and of the groups above them, in version 2 and version 1."""
    files = []
    with suppress(OSError, ValueError):
        for line in OWN_GROUPS.read_text().splitlines():
            _, controller, path = line.split(":", 2)
            if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
                group = PurePosixPath(path.lstrip("/"))
                files += [GROUP_FOLDER / controller / each / name for each in (group, *group.parents)]
    return files


def _activations(detector: Detector, data: WindowDataModule) -> int | None:
    """The bytes that a batch keeps for the backward pass, from steps of a copy of `detector` on one and two windows.

    None if the detector cannot take such a step outside a Trainer.
    """
    with suppress(Exception), warnings.catch_warnings(action="ignore"), generators_kept(), torch.enable_grad():
        windows, twin = data.windows("train", data.train_stride), deepcopy(detector).cpu().eval()
        first = next(iter(windows.loader(1)))
        one, two = _kept_for_backward(twin, first), _kept_for_backward(twin, torch.cat([first, first]))
        return one + max(two - one, 0) * (min(data.batch_size, len(windows)) - 1)
    return None


def _kept_for_backward(detector: Detector, windows: Tensor) -> int:
    """The bytes that a step on `windows` keeps for its backward pass, besides the weights. Here none is kept."""
    seen, sizes = WeakSet(each.untyped_storage() for each in detector.parameters()), []

    def count(tensor: Tensor) -> None:
        if (storage := tensor.untyped_storage()) not in seen:
            seen.add(storage)
            sizes.append(storage.nbytes())

    # A detector that steps its own optimisers need not have `losses`.
    step = detector.validation_step if type(detector).losses is Detector.losses else detector.losses
    with torch.autograd.graph.saved_tensors_hooks(count, lambda nothing: nothing):
        step(windows)
    return sum(sizes)
