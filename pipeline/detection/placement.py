"""Where a detector works."""

from typing import NamedTuple

import torch


class Placement(NamedTuple):
    """The `device` that scores, which is the first of so many `devices` that train in `precision`."""

    device: torch.device
    devices: int = 1
    precision: str = "32-true"
