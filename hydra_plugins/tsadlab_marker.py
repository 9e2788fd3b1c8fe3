"""Hydra imports this by itself, so a program that reads conf/ as a folder gets the resolver too.

The folder has no `__init__.py`, because all of Hydra's plugins share its name.
"""

from tsadlab.pipeline.settings.marker import register_marker

register_marker()
