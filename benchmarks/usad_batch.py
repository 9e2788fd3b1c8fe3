"""Time a training batch of USAD on MSL's shapes, each way in turns: `python benchmarks/usad_batch.py [compile]`.

`compile` adds `torch.compile`, which needs a C++ compiler and a minute or two.
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor
from torch.func import functional_call, stack_module_state
from torch.utils._python_dispatch import TorchDispatchMode

from tsadlab.models import USAD

FEATURES, WINDOW, LATENT, BATCH = 55, 5, 33, 32
ROUNDS, BATCHES, SEEDS = 20, 8, 3
Step = Callable[[Tensor], object]


class LaterEpoch(USAD):
    """In the first epoch the adversarial loss has no weight."""

    current_epoch = 3

    def forward(self, windows: Tensor, player: int) -> Tensor:
        return self.player_loss(windows, player, self.current_epoch + 1)


def new_usad() -> LaterEpoch:
    return LaterEpoch(FEATURES, WINDOW, LATENT)


def as_trained(compiled: bool = False) -> Step:
    usad = new_usad()
    if compiled:
        usad.player_loss = torch.compile(usad.player_loss, dynamic=False)
    return partial(usad.optimise, optimizers=usad.configure_optimizers())


def unfused() -> Step:
    usad = new_usad()
    optimizers = [torch.optim.Adam(each.param_groups[0]["params"], fused=False) for each in usad.configure_optimizers()]
    return partial(usad.optimise, optimizers=optimizers)


def seeds_in_one_batch() -> Step:
    usad, weights = new_usad(), stack_module_state([new_usad() for _ in range(SEEDS)])[0]
    learnt = [[x for name, x in weights.items() if not name.startswith(other)] for other in ("decoder2", "decoder1")]
    optimizers = [torch.optim.Adam(own, fused=True) for own in learnt]

    def step(windows: Tensor) -> None:
        for player, (own, optimizer) in enumerate(zip(learnt, optimizers, strict=True), start=1):
            torch.vmap(partial(functional_call, usad, args=(windows, player)))(weights).sum().backward(inputs=own)
            optimizer.step()
            optimizer.zero_grad()

    return step


def arithmetic(example: Tensor) -> Step:
    """Only the matrix products and Adam's updates of one batch, again and again."""
    calls, step = [], as_trained()

    class Recording(TorchDispatchMode):
        def __torch_dispatch__(self, operator: Callable, _: object, arguments: tuple, keywords: dict) -> object:
            if (name := operator.overloadpacket.__name__) in ("mm", "addmm", "_fused_adam_"):
                calls.append((getattr(torch, name), arguments, keywords))
            return operator(*arguments, **keywords)

    with Recording():
        step(example)
    return torch.no_grad()(lambda _: [function(*arguments, **keywords) for function, arguments, keywords in calls])


def seconds_of(step: Step, windows: Tensor) -> float:
    start = time.process_time()
    step(windows)
    return time.process_time() - start


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    # Like MSL's, nearly all channels are rare flags.
    rounds = (torch.rand(ROUNDS, BATCHES, BATCH, WINDOW, FEATURES) < 0.03).float()
    seeds = f"{SEEDS} seeds in one batch, for each"
    ways = {"As trained": as_trained(), "Without fused Adam": unfused(), seeds: seeds_in_one_batch()}
    ways["Matrix products and Adam alone"] = arithmetic(rounds[0, 0])
    if "compile" in sys.argv[1:]:
        ways["With torch.compile"], start = as_trained(compiled=True), time.perf_counter()
        ways["With torch.compile"](rounds[0, 0])
        print(f"Compiling for one epoch and one batch size took {time.perf_counter() - start:.0f} s.")
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for batches in rounds:
        for name, step in ways.items():
            seconds[name] += [seconds_of(step, windows) / (SEEDS if name == seeds else 1) for windows in batches]
    # The first decile, which other work on the machine disturbs least.
    typical = {name: statistics.quantiles(each, n=10)[0] for name, each in seconds.items()}
    print("| A USAD batch | CPU ms | Ratio |\n|---|---:|---:|")
    for name, own in typical.items():
        print(f"| {name} | {1e3 * own:.1f} | {own / typical['As trained']:.2f} |")


if __name__ == "__main__":
    main()
