"""Hydra configs. This file lets the installed commands find them."""
