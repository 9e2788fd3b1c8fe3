"""From a dataset as read to what a model gets: channels, gaps, downsampling, scaling and windows."""

from .steps import Preparation

__all__ = ["Preparation"]
