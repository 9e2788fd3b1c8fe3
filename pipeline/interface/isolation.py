"""Leave the caller's process as it was found.

PyTorch's and NumPy's random generators belong to the whole process, so calls from several threads take turns. They give
what they give in series. A caller's own thread that draws from those generators meanwhile still changes the result.
"""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

import torch
from omegaconf.basecontainer import BaseContainer

from ..console import OnceEach
from ..detection.seeds import generators_kept
from ..settings.marker import register_marker

# The random generators, Hydra's state and PyTorch's switches belong to the whole process, so threads take turns.
_turn = threading.RLock()


def _renew_turn() -> None:
    """A forked process lacks the thread whose turn it was."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_turn)


@contextmanager
def isolated() -> Iterator[None]:
    """Restore the random generators, the environment and the switches that fitting or scoring may set.

    Inside, gradients are on and new tensors are float32, whatever the caller has chosen, and no warning is repeated.
    Only one thread is inside at a time.
    """
    with _turn, generators_kept(), _cuda_generators_kept(), _switches_kept(), _warning_once():
        yield


@contextmanager
def in_turn() -> Iterator[None]:
    """As much of `isolated` as a fitted module needs to go on scoring, which is quick enough for a single row."""
    with _turn:
        dtype = torch.get_default_dtype()
        try:
            torch.set_default_dtype(torch.float32)
            yield
        finally:
            torch.set_default_dtype(dtype)


@contextmanager
def _cuda_generators_kept() -> Iterator[None]:
    """Until CUDA starts, PyTorch only queues the latest seed for it. Asking for a generator's state would start it."""
    states = torch.cuda.get_rng_state_all() if torch.cuda.is_initialized() else None
    queue = torch.cuda._lazy_seed_tracker
    queued = copy(queue)
    try:
        yield
    finally:
        if states is not None:
            torch.cuda.set_rng_state_all(states)
        elif torch.cuda.is_initialized():
            torch.cuda.seed_all()  # As it starts for a caller who has given no seed.
            for set_seed, _ in filter(None, queued.get_calls()):
                set_seed()
        else:
            vars(queue).update(vars(queued))


@contextmanager
def _warning_once() -> Iterator[None]:
    once, ours = OnceEach(), [x for x in list(logging.root.manager.loggerDict) if x.startswith("tsadlab.")]
    for name in ours:
        logging.getLogger(name).addFilter(once)
    try:
        yield
    finally:
        for name in ours:
            logging.getLogger(name).removeFilter(once)


@contextmanager
def _switches_kept() -> Iterator[None]:
    register_marker()  # It has to outlast the call, since the imports that register it run only once.
    dtype = torch.get_default_dtype()
    environment, resolvers = dict(os.environ), dict(BaseContainer._resolvers)
    deterministic = torch.are_deterministic_algorithms_enabled(), torch.is_deterministic_algorithms_warn_only_enabled()
    benchmark = torch.backends.cudnn.benchmark
    try:
        with torch.inference_mode(False), torch.enable_grad():
            torch.set_default_dtype(torch.float32)
            yield
    finally:
        torch.set_default_dtype(dtype)
        if torch.are_deterministic_algorithms_enabled() != deterministic[0]:
            torch.use_deterministic_algorithms(deterministic[0], warn_only=deterministic[1])
        torch.backends.cudnn.benchmark = benchmark
        BaseContainer._resolvers.clear()
        BaseContainer._resolvers.update(resolvers)
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update({name: value for name, value in environment.items() if os.environ.get(name) != value})
