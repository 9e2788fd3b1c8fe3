"""The Python interface: `fit`, `load` and `run`, on top of what the commands use."""
