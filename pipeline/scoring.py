"""Score the validation and test steps with a fitted detector, on one device."""

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader
from tqdm import tqdm

from .errors import RunError
from .fitting import Fitted
from .seeds import derive_seed


def score(fitted: Fitted) -> dict[str, np.ndarray]:
    """One finite float32 score for each step, under "validation" and "test"."""
    return {
        "validation": _score_split(fitted, "validation", fitted.data.val_dataloader()),
        "test": _score_split(fitted, "test", fitted.data.test_dataloader()),
    }


def _score_split(fitted: Fitted, split: str, batches: DataLoader[Tensor]) -> np.ndarray:
    detector, title = fitted.detector, f"{fitted.name} on {fitted.group}"
    # A detector that draws random numbers then repeats its scores from a checkpoint.
    torch.manual_seed(derive_seed(fitted.seed, fitted.group, split))
    scores = torch.empty(len(batches.dataset), device=detector.device)  # type: ignore[arg-type]
    done = 0
    with torch.no_grad():
        for windows in tqdm(batches, desc=f"Scoring {title}", unit="batch", leave=False, disable=None, delay=1):
            values = detector.score(windows.to(detector.device))
            if values.shape != (len(windows),):
                raise RunError(f"{title}: score() must return the shape ({len(windows)},), not {tuple(values.shape)}.")
            scores[done : done + len(windows)] = values
            done += len(windows)
    bad = (~scores.isfinite()).nonzero()[:, 0]
    if len(bad):
        raise RunError(
            f"{title}: {len(bad):,} {split} scores are NaN or infinite, the first at step {int(bad[0])}. "
            "Look for extreme values in the data, or lower model.learning_rate."
        )
    return scores.cpu().numpy()
