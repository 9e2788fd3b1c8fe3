"""The path of one run, which `steps.py` gives from top to bottom."""
