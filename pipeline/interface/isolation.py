"""Leave the caller's process as it was found."""

import logging
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from omegaconf.basecontainer import BaseContainer

from ..console import OnceEach


@contextmanager
def isolated() -> Iterator[None]:
    """Restore the random generators, the environment and the switches that fitting or scoring may set.

    Inside, gradients are on and new tensors are float32, whatever the caller has chosen, and no warning is repeated.
    """
    python, numpy, dtype = random.getstate(), np.random.get_state(), torch.get_default_dtype()
    environment, resolvers = dict(os.environ), dict(BaseContainer._resolvers)
    deterministic = torch.are_deterministic_algorithms_enabled(), torch.is_deterministic_algorithms_warn_only_enabled()
    benchmark = torch.backends.cudnn.benchmark
    # Asking a GPU for its generator would start CUDA on it.
    gpus = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
    once, ours = OnceEach(), [x for x in logging.root.manager.loggerDict if x.startswith("tsadlab.")]
    for name in ours:
        logging.getLogger(name).addFilter(once)
    try:
        with torch.random.fork_rng(gpus), torch.inference_mode(False), torch.enable_grad():
            torch.set_default_dtype(torch.float32)
            yield
    finally:
        for name in ours:
            logging.getLogger(name).removeFilter(once)
        random.setstate(python)
        np.random.set_state(numpy)
        torch.set_default_dtype(dtype)
        if torch.are_deterministic_algorithms_enabled() != deterministic[0]:
            torch.use_deterministic_algorithms(deterministic[0], warn_only=deterministic[1])
        torch.backends.cudnn.benchmark = benchmark
        BaseContainer._resolvers.clear()
        BaseContainer._resolvers.update(resolvers)
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update({name: value for name, value in environment.items() if os.environ.get(name) != value})
