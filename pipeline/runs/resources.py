"""What a run ran on, and the time and memory that it took."""

import logging
import os
import platform
import re
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import torch

from ..detection.placement import Placement
from ..records import Resources
from ..settings.devices import why_cuda_cannot_start

log = logging.getLogger(__name__)

DEVICE_FOLDER, OWN_PROCESS = Path("/dev"), Path("/proc/self")


class Meter:
    """Times the stages of one run, and knows its devices once `place` is called.

    It resets the process's marks of peak memory, which in a sweep would be those of the largest job so far.
    """

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._placement = Placement(torch.device("cpu"), 1, "32-true")
        self._evaluation = torch.device("cpu")
        with suppress(OSError):
            (OWN_PROCESS / "clear_refs").write_text("5")  # Linux's code for resetting the peak alone.

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time inside to the stage `name`."""
        start = time.perf_counter()
        yield
        self.seconds[name] += time.perf_counter() - start

    def place(self, placement: Placement, evaluation: torch.device) -> None:
        """Note and print where the detector works, and where its scores are evaluated."""
        self._placement, self._evaluation = placement, evaluation
        for gpu in self._gpus():
            torch.cuda.init()  # Until then, the allocator knows no device.
            torch.cuda.reset_peak_memory_stats(gpu)
        log.info("Device: %s.", describe_devices(self.read()))

    def read(self) -> Resources:
        device, devices, precision = self._placement
        gpus = self._gpus()
        return {
            "device": str(device),
            "device_name": device_name(device),
            "devices": devices,
            "precision": precision,
            "threads": torch.get_num_threads(),
            "evaluation_device": str(self._evaluation),
            "peak_memory_mb": _peak_memory_mb(),
            "peak_gpu_memory_mb": round(max(map(torch.cuda.max_memory_allocated, gpus)) / 1e6) if gpus else None,
            "seconds": {name: round(seconds, 3) for name, seconds in self.seconds.items()},
        }

    def _gpus(self) -> list[torch.device]:
        return [each for each in (self._placement.device, self._evaluation) if each.type == "cuda"]


def describe_devices(used: Resources) -> str:
    several = f" and {used['devices'] - 1} more" if used["devices"] > 1 else ""
    threads = f"{used['threads']} thread{'s' * (used['threads'] != 1)}"
    apart = f"; evaluation on {used['evaluation_device']}" if used["evaluation_device"] != used["device"] else ""
    return f"{used['device']} ({used['device_name']}){several}, {used['precision']}, {threads}{apart}"


def describe_use(used: Resources) -> str:
    stages = ", ".join(f"{name} {seconds:.1f}" for name, seconds in used["seconds"].items())
    peaks = {"": used["peak_memory_mb"], " on the GPU": used["peak_gpu_memory_mb"]}
    memory = " and ".join(f"{size:,} MB{where}" for where, size in peaks.items() if size is not None)
    return f"Ran on {describe_devices(used)}. Seconds: {stages}." + (f" Peak memory: {memory}." if memory else "")


def device_name(device: torch.device) -> str:
    if device.type == "cuda":
        return torch.cuda.get_device_name(device)
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()


def warn_of_unseen_gpu() -> None:
    """Say so if the system has a GPU for this job that PyTorch cannot use."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    has_gpu = any(DEVICE_FOLDER.glob("nvidia[0-9]*")) if visible is None else visible not in ("", "-1", "NoDevFiles")
    reason = why_cuda_cannot_start()
    if reason is None and (not has_gpu or torch.cuda.is_available()):
        return
    built = torch.version.cuda
    cause = f"needs a driver for CUDA {built}; compare that with `nvidia-smi`" if built else "was built without CUDA"
    log.warning(
        "This job seems to have an NVIDIA GPU, but PyTorch cannot use it: %storch %s %s. docs/training.md says how "
        "to get another build.",
        *(f"{reason}. " if reason else "", torch.__version__, cause),
    )


def _peak_memory_mb() -> int | None:
    """Of this process: on Linux since the last reset, and elsewhere since it started."""
    with suppress(OSError):
        if found := re.search(r"^VmHWM:\s*(\d+) kB", (OWN_PROCESS / "status").read_text(), re.MULTILINE):
            return round(int(found[1]) * 1024 / 1e6)
    if sys.platform == "win32":
        return None
    import resource

    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
