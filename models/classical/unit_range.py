"""TSB-UAD's scaling of each window by itself."""

from torch import Tensor


def unit_range(windows: Tensor) -> Tensor:
    """Stretch each channel of each of the `windows` (B, window, ...) to [0, 1]. A flat one becomes 0."""
    low, high = windows.aminmax(dim=1, keepdim=True)
    return (windows - low) / (high - low).masked_fill(high == low, 1)
