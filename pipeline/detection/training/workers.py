"""Train in spawned processes, while this one keeps the run folder and the loggers."""

import atexit
import gc
import json
import threading
from collections.abc import Callable
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory

from lightning import Callback, LightningModule, Trainer
from torch import distributed
from torch.multiprocessing.spawn import ProcessException

from ...errors import RunError
from ...records import Epoch
from ..seeds import derive_seed, seed_generators
from .history import History
from .relay import Relay, Watcher

POLL_SECONDS = 0.2


class SeedEachProcess(Callback):
    """The processes inherit one random state, so all parts of a batch would get the same dropout and noise."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.world_size > 1:
            seed_generators(derive_seed(self.seed, "process", str(trainer.global_rank)))


class CloseProcessGroup(Callback):
    """Lightning leaves Gloo's threads running. One that frees a tensor as Python shuts down aborts its process."""

    def teardown(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        # Not at once: later hooks may still use the group.
        atexit.register(_close_process_group)


def _close_process_group() -> None:
    # The threads end with the last reference to the group, so DDP's wrapper, which may be in a cycle, goes first.
    gc.collect()
    if distributed.is_initialized():
        distributed.destroy_process_group()


def fit_in_workers(fit: Callable[[], None], trainer: Trainer, history: History, relay: Relay) -> None:
    """Lightning brings back only the weights. The metrics come through a file, and are passed on as they appear."""
    here, watcher = copy(history), relay.watcher
    here.epochs = []

    def pass_on(metrics: Epoch) -> None:
        if "step" not in metrics:
            here.record(metrics, trainer)
        elif watcher.listener:
            watcher.listener(metrics)

    with TemporaryDirectory() as folder:
        journal, ended = _Journal(Path(folder, "metrics.jsonl")), threading.Event()
        history.listener, history.has_bar, relay.watcher = journal, False, Watcher(journal)
        follower = threading.Thread(target=journal.follow, args=(pass_on, ended), daemon=True)
        follower.start()
        try:
            fit()
        except ProcessException as error:
            cause = str(error).strip().splitlines()[-1].removeprefix(f"{RunError.__module__}.RunError: ")
            raise RunError(f"a training process failed: {cause}") from error
        finally:
            ended.set()
            follower.join()
    history.epochs = here.epochs


class _Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        path.touch()

    def __call__(self, metrics: Epoch) -> None:
        with self.path.open("a") as file:
            print(json.dumps(metrics), file=file)

    def follow(self, listener: Callable[[Epoch], None], ended: threading.Event) -> None:
        with self.path.open() as file:
            unfinished, is_last = "", False
            while not is_last:
                is_last = ended.wait(POLL_SECONDS)
                *lines, unfinished = (unfinished + file.read()).split("\n")
                for line in lines:
                    listener(json.loads(line))
