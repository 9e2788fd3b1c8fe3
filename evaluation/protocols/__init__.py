"""One protocol to a file. `sets.py` lists them, and `core/protocol.py` has their base classes."""
