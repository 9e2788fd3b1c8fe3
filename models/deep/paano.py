"""PaAno: Park and Kang, "PaAno: Patch-Based Representation Learning for Time-Series Anomaly Detection" (ICLR 2026)."""

import warnings
from collections.abc import Iterable

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from scipy.cluster.vq import kmeans2, vq
from torch import Tensor, nn

from ..detector import Detector, ModelError, require_count_lists, require_counts
from .sampling import evenly

KERNELS = (7, 5, 3, 3)
# A positive is its anchor shifted by one of these.
SHIFTS = (-2, -1, 1, 2)
MARGIN, STRANGERS = 0.5, 5
# The share of the training over which the pretext loss fades out.
PRETEXT_SHARE = 0.1
FEWEST_MEMORIES, PATCHES_PER_MEMORY = 500, 10


class PaAno(Detector):
    """Embeds patches so that a slightly shifted one stays near, and scores by the distance to remembered ones.

    A window (B, 2 * patch + 2, features) holds an anchor, the patch before it and the steps for its shifts. Only its
    last `patch` steps are scored: by their mean cosine distance to the nearest `neighbors` among typical training
    patches, which are chosen from at most `max_windows`.

    The method is Park and Kang's (ICLR 2026). Each patch is standardised, which hides level and gain.

    **Unlike the authors' code:** the triplet loss has their later fix; in the published commit it is always 0. The
    weights kept are those with the lowest validation loss. Under `budget=laptop` the memory is chosen from 6,000
    patches.
    """

    default_scaler = "none"
    memory: Tensor

    def __init__(
        self,
        features: int,
        patch: int = 96,
        widths: tuple[int, ...] = (128, 256, 128, 64),
        projection: int = 256,
        neighbors: int = 3,
        max_windows: int | None = None,
        learning_rate: float = 1e-4,
    ) -> None:
        require_counts(patch=patch, projection=projection, neighbors=neighbors, max_windows=max_windows or 1)
        require_count_lists(widths=widths)
        if len(widths) != len(KERNELS) or patch < max(SHIFTS):
            raise ModelError(f"model.widths needs {len(KERNELS)} numbers, and model.patch must be at least 2.")
        super().__init__(features, 2 * patch + max(SHIFTS), learning_rate)
        self.patch, self.neighbors, self.max_windows = patch, neighbors, max_windows
        self.encoder = nn.Sequential()
        for inputs, outputs, kernel in zip((features, *widths), widths, KERNELS, strict=False):
            convolution = nn.Conv1d(inputs, outputs, kernel, padding=kernel // 2, bias=False)
            self.encoder.extend([convolution, nn.BatchNorm1d(outputs), nn.ReLU()])
        self.project = nn.Sequential(nn.Linear(widths[-1], projection), nn.ReLU(), nn.Linear(projection, projection))
        self.follows = nn.Linear(2 * widths[-1], 1)
        self.register_buffer("memory", torch.empty(0, widths[-1]))

    @property
    def span(self) -> int:
        return self.patch

    def forward(self, patches: Tensor) -> Tensor:
        """The embeddings (B, widths[-1]) of `patches` (B, patch, features), each standardised by itself."""
        # From the first step, so that a flat channel is exactly 0 however far from 0 it lies.
        return self.encoder(nn.functional.layer_norm((patches - patches[:, :1]).mT, [self.patch])).mean(2)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        progress = (self.global_step + 1) / self.trainer.estimated_stepping_batches if self._trainer else 0
        choice = torch.randint(len(SHIFTS), (len(windows),), device=windows.device)
        return self._losses(windows, choice, max(0, 1 - progress / PRETEXT_SHARE))

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        return self._losses(windows, torch.arange(len(windows), device=windows.device) % len(SHIFTS), 0)

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        embeddings = torch.cat([self._directions(windows) for windows in evenly(train, self.max_windows)])
        points = embeddings.cpu().numpy()
        count = max(FEWEST_MEMORIES, round(len(points) / PATCHES_PER_MEMORY))
        if count < len(points):
            with warnings.catch_warnings(action="ignore"):  # Repeated patches leave clusters empty.
                centres = kmeans2(points, points[torch.randperm(len(points))[:count]], minit="matrix")[0]
            embeddings = embeddings[torch.from_numpy(vq(centres, points)[0]).long()]
        self.memory = embeddings

    def score(self, windows: Tensor) -> Tensor:
        directions = self._directions(windows)
        nearest = (directions @ self.memory.T).topk(min(self.neighbors, len(self.memory))).indices
        # Half the squared distance is the cosine distance, and keeps its digits where that is small.
        return (directions[:, None] - self.memory[nearest]).square().sum(2).mean(1) / 2

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.AdamW(self.parameters(), self.learning_rate, weight_decay=1e-4, fused=True)
        steps = int(self.trainer.estimated_stepping_batches)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps, self.learning_rate / 10)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _directions(self, windows: Tensor) -> Tensor:
        return nn.functional.normalize(self(windows[:, -self.patch :]))

    def _losses(self, windows: Tensor, choice: Tensor, pretext_weight: float) -> dict[str, Tensor]:
        """`choice` (B,) picks each anchor's shift."""
        size, patches = len(windows), windows.unfold(1, self.patch, 1).mT
        rows = torch.arange(size, device=windows.device)
        parts = [patches[:, self.patch], patches[rows, self.patch + choice.new_tensor(SHIFTS)[choice]]]
        anchors, positives, *earlier = self(torch.cat(parts + [patches[:, 0]] * (pretext_weight > 0))).split(size)
        first, second = (nn.functional.normalize(self.project(each)) for each in (anchors, positives))
        distances = 1 - first @ second.T
        # The authors' negative is the farthest in the batch.
        farthest = distances.masked_fill(rows[:, None] == rows, 0).amax(1)
        triplet = (distances.diagonal() - farthest + MARGIN).relu().mean()
        if not earlier:
            # The classifier stays in the graph, which training on several devices needs.
            return {"loss": triplet + 0 * self.follows(anchors.repeat(1, 2)).sum(), "triplet": triplet}
        others = (rows + torch.randint(1, max(size, 2), (STRANGERS, size), device=rows.device)) % size
        true = self.follows(torch.cat([anchors, earlier[0]], 1))
        false = self.follows(torch.cat([anchors.expand(STRANGERS, -1, -1), anchors[others]], 2))
        pretext = nn.functional.softplus(-true).mean() + nn.functional.softplus(false).mean()
        return {"loss": triplet + pretext_weight * pretext, "triplet": triplet}
