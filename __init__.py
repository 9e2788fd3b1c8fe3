"""Time-series anomaly detectors in PyTorch, with a verdict on whether they really work.

This file imports nothing, since tools also load it under the name of the checkout's folder.
"""

__version__ = "0.1.0"
