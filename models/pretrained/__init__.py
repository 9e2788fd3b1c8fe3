"""Detectors around pretrained networks. Each needs its makers' package, and imports it when it is first built."""

from .chronos import Chronos2, ChronosBolt
from .tspulse import TSPulse

__all__ = ["Chronos2", "ChronosBolt", "TSPulse"]
