"""MSCRED: Zhang et al., "A Deep Neural Network for Unsupervised Anomaly Detection and Diagnosis in Multivariate Time
Series Data" (AAAI 2019)."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, selu

from ..detector import Detector, StepScores, require_count_lists, require_counts, require_range

# The kernel size and stride of each level.
LEVELS = ((3, 1), (3, 2), (2, 2), (2, 2))
ATTENTION_SCALE = 5.0


class MSCRED(Detector):
    """A convolutional and recurrent autoencoder of signature matrices (Zhang et al., AAAI 2019).

    A signature matrix (features, features) holds the mean products of all pairs of channels over one of the `scales`.
    Those of the latest step are rebuilt from those of `frames` steps, `gap` apart. The score counts the entries of the
    first scale whose squared error exceeds `tolerance`.

    Since the score is a count, it ties often. The time grows with the square of the number of channels.

    - **Unlike the paper:** the loss is a mean, as in the authors' code, and the ConvLSTM has no peephole connections.
    - **Unlike the authors' code:** the last frame ends at the step that it scores instead of a block earlier, and every
      step has a score.
    """

    has_channel_errors = True

    def __init__(
        self,
        features: int,
        scales: Sequence[int] = (10, 30, 60),
        frames: int = 5,
        gap: int = 10,
        filters: int = 32,
        tolerance: float = 0.005,
        learning_rate: float = 2e-4,
    ) -> None:
        require_count_lists(scales=scales)
        require_counts(frames=frames, gap=gap, filters=filters)
        require_range(0, math.inf, tolerance=tolerance)
        super().__init__(features, max(scales) + (frames - 1) * gap, learning_rate)
        self.scales, self.frames, self.gap, self.tolerance = scales, frames, gap, tolerance
        widths = [len(scales), *(filters * 2**level for level in range(len(LEVELS)))]
        self.encoders, self.memories, self.decoders = nn.ModuleList(), nn.ModuleList(), nn.ModuleList()
        for outer, inner, (kernel, stride) in zip(widths, widths[1:], LEVELS, strict=False):
            self.encoders.append(nn.Conv2d(outer, inner, kernel, stride, bias=False))
            self.memories.append(AttentiveConvLSTM(inner))
            # Every level but the deepest also receives the decoded level below it.
            inputs = inner if inner == widths[-1] else 2 * inner
            self.decoders.append(nn.ConvTranspose2d(inputs, outer, kernel, stride, bias=False))
        for weight in self.parameters():
            if weight.ndim == 4:
                nn.init.xavier_uniform_(weight)

    def signatures(self, windows: Tensor) -> Tensor:
        """The signature matrices (B, frames, scales, features, features). The last frame ends with the window."""
        matrices = []
        for scale in self.scales:
            stretches = windows[:, max(self.scales) - scale :].unfold(1, scale, self.gap)
            with torch.autocast(self.device.type, enabled=False):
                matrices.append(stretches @ stretches.mT / scale)
        return torch.stack(matrices, 2)

    def forward(self, signatures: Tensor) -> Tensor:
        """(B, scales, features, features), the reconstruction of the last frame of `signatures`."""
        maps = signatures.flatten(0, 1).contiguous(memory_format=torch.channels_last)
        levels = []
        for encoder, memory, (kernel, stride) in zip(self.encoders, self.memories, LEVELS, strict=True):
            size = maps.shape[-1]
            before, after = _same_padding(size, kernel, stride)
            maps = selu(encoder(pad(maps, (before, after, before, after))))
            levels.append((memory(maps.unflatten(0, signatures.shape[:2])), slice(before, before + size)))
        decoded: list[Tensor] = []
        for decoder, (summary, unpadded) in zip(self.decoders[::-1], levels[::-1], strict=True):
            decoded = [selu(decoder(torch.cat([*decoded, summary], 1))[..., unpadded, unpadded])]
        return decoded[0]

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        return {"loss": self._errors(windows).mean()}

    def score_steps(self, windows: Tensor) -> StepScores:
        errors = self._errors(windows)[:, :1]
        # A comparison alone would count NaN as well rebuilt.
        broken = torch.where(errors.isnan(), errors, errors > self.tolerance)
        return StepScores(broken.sum((2, 3)), errors.sum(3))

    def _errors(self, windows: Tensor) -> Tensor:
        signatures = self.signatures(windows)
        return (signatures[:, -1] - self(signatures)).square()


class AttentiveConvLSTM(nn.Module):
    """A ConvLSTM over maps (B, frames, width, H, W) that returns an attention-weighted state (B, width, H, W)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.from_input = nn.Conv2d(width, 4 * width, 2)
        self.from_state = nn.Conv2d(width, 4 * width, 2, bias=False)
        nn.init.zeros_(self.from_input.get_parameter("bias"))

    def forward(self, maps: Tensor) -> Tensor:
        states: list[Tensor] = []
        cell = maps.new_zeros(())
        for frame in maps.unbind(1):
            gates = self.from_input(pad(frame, (0, 1, 0, 1)))
            if states:
                gates = gates + self.from_state(pad(states[-1], (0, 1, 0, 1)))
            write, forget, read, candidate = gates.chunk(4, dim=1)
            cell = (forget + 1).sigmoid() * cell + write.sigmoid() * candidate.tanh()
            states.append(read.sigmoid() * cell.tanh())
        likeness = torch.stack([(state * states[-1]).sum((1, 2, 3), dtype=torch.float32) for state in states])
        weights = (likeness / ATTENTION_SCALE).softmax(0)[..., None, None, None]
        return sum((weight * state for weight, state in zip(weights, states, strict=True)), maps.new_zeros(()))


def _same_padding(size: int, kernel: int, stride: int) -> tuple[int, int]:
    """The zeros before and after that give a convolution ceil(size / stride) outputs."""
    total = (math.ceil(size / stride) - 1) * stride + kernel - size
    return total // 2, total - total // 2
