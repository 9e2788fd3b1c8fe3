"""Hydra configs. This file lets the installed commands find them, and gives OmegaConf the resolver that they use."""

from ..pipeline.settings.marker import register_marker

register_marker()
