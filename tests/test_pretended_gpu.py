"""The pretended GPU refuses what a real one does, also where a run meets it in a detector."""

import numpy as np
import pytest
import torch
from pretended_gpu import DeviceError, pretended_gpu
from torch import nn

from tsadlab.models import Detector
from tsadlab.pipeline import fit

# Each takes a matrix on the device, and the same on the CPU.
REFUSED = {
    "sum": lambda gpu, cpu: cpu + gpu,
    "view": lambda gpu, cpu: gpu.mT[0].detach() * cpu[0],
    "list": lambda gpu, cpu: torch.cat([gpu, cpu]),
    "stacked number": lambda gpu, cpu: torch.stack([gpu.sum(), cpu.sum()]),
    "number in place": lambda gpu, cpu: cpu.sum().add_(gpu.sum()),
    "keyword": lambda gpu, cpu: gpu.clamp(min=cpu),
    "layer": lambda gpu, cpu: nn.Linear(2, 2)(gpu),
    "hidden state": lambda gpu, cpu: nn.GRU(2, 2).to(gpu.device)(gpu, cpu[:1]),
    "indices": lambda gpu, cpu: cpu[gpu > 0],
    "scattered values": lambda gpu, cpu: gpu.__setitem__(torch.arange(2), cpu),
    "numpy": lambda gpu, cpu: gpu.numpy(),
    "array": lambda gpu, cpu: np.asarray(gpu),
    "generator": lambda gpu, cpu: torch.rand(2, device=gpu.device, generator=torch.Generator()),
    "its generator": lambda gpu, cpu: torch.rand(2, generator=torch.Generator(gpu.device)),
    "integer product": lambda gpu, cpu: gpu.long() @ gpu.long(),
}
ALLOWED = {
    "number": lambda gpu, cpu: cpu.sum() * gpu,
    "indices": lambda gpu, cpu: gpu[cpu > 0],
    "copy": lambda gpu, cpu: gpu.copy_(cpu),
    "moved": lambda gpu, cpu: cpu.to(gpu) + torch.as_tensor(gpu.cpu().numpy(), device=gpu.device),
    "layer": lambda gpu, cpu: nn.Linear(2, 2).to(gpu.device)(gpu),
    "generator": lambda gpu, cpu: torch.rand(2, device=gpu.device, generator=torch.Generator(gpu.device)),
    "float64": lambda gpu, cpu: gpu.double(),
}


@pytest.mark.parametrize("call", REFUSED)
def test_refused(call):
    with pretended_gpu(), pytest.raises(DeviceError):
        REFUSED[call](torch.ones(2, 2).cuda(), torch.ones(2, 2))


@pytest.mark.parametrize("call", ALLOWED)
def test_allowed(call):
    with pretended_gpu():
        assert ALLOWED[call](torch.ones(2, 2).cuda(), torch.ones(2, 2)).device == torch.device("cuda:0")


FAULTS = {
    "on one device": lambda errors: errors * torch.ones(errors.shape[1]),
    "NumPy array": lambda errors: errors * errors.detach().numpy().max(),
    "generator": lambda errors: errors + torch.rand(1, device=errors.device, generator=torch.Generator()),
    "no float64": lambda errors: errors.double().float(),
}


class Faulty(Detector):
    def __init__(self, features, fault, in_training):
        super().__init__(features, window=2)
        self.forecast, self.fault, self.in_training = nn.Linear(features, features), fault, in_training

    def score(self, windows):
        errors = (self.forecast(windows[:, 0]) - windows[:, 1]).square()
        return (FAULTS[self.fault](errors) if self.training == self.in_training else errors).mean(1)

    def losses(self, windows):
        return {"loss": self.score(windows).mean()}

    def validation_step(self, windows):
        return None


@pytest.mark.parametrize("in_training", [True, False])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_planted_fault_that_the_cpu_lets_pass_is_caught(fault, in_training):
    rows, detector = np.random.default_rng(0).normal(size=(50, 2)), Faulty(2, fault, in_training)
    fit(detector, rows, overrides=["trainer.max_epochs=1", "trainer=cpu"])
    with pretended_gpu("mps" if fault == "no float64" else "cuda"), pytest.raises(DeviceError, match=fault):
        fit(detector, rows, overrides=["trainer.max_epochs=1"])
