"""How a command uses the cores, where the user has not said. `fit` and `run` leave that to the caller's program.

No choice here depends on the machine's load, because the number of threads can move a network's metrics.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from torch import nn

# The variables through which a user says how many threads PyTorch has, and how they wait.
COUNTS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS")
WAITING = ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT", "KMP_BLOCKTIME")
# A step of training, or a stream's for one row, that holds less than this is too small to share among threads.
SMALL_STEP_BYTES = 10**7

# PyTorch's own number of threads, where a command may depart from it.
_default_threads: int | None = None


def stop_spinning() -> None:
    """Have this process's threads sleep while they wait. Spinning makes it many times slower beside a busy process.

    Call it before NumPy and PyTorch are imported, since they read the environment only then.
    """
    if not any(map(os.environ.get, WAITING)):
        os.environ["OMP_WAIT_POLICY"] = "PASSIVE"
    if not gives_threads():
        # NumPy's and SciPy's threads spin within a matrix product, whatever they are told.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def gives_threads() -> bool:
    """Whether the environment says how many threads PyTorch has."""
    return any(map(os.environ.get, COUNTS))


def take_charge_of_threads() -> None:
    """Let `threads_for_step` choose, unless the user has. Call it before their code can import PyTorch."""
    global _default_threads
    if not gives_threads() and "torch" not in sys.modules:
        import torch

        _default_threads = torch.get_num_threads()


@contextmanager
def threads_for_step(step_bytes: int | None) -> Iterator[None]:
    """In a command, work on one thread if a step holds so few bytes that waking others costs more than they save."""
    import torch

    threads = torch.get_num_threads()
    if threads != _default_threads or step_bytes is None or step_bytes >= SMALL_STEP_BYTES:
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def lstm_step_bytes(module: "nn.Module") -> int | None:
    """The size of the LSTMs' weights, if there are any. An LSTM wakes the threads anew for each row of a window."""
    from torch import nn

    layers = [layer for layer in module.modules() if isinstance(layer, nn.LSTM)]
    return sum(weight.nbytes for layer in layers for weight in layer.parameters()) or None
