"""Detectors that learn from a stream, one point at a time."""
