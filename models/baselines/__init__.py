"""Detectors with nothing to train. A method that does not beat them has not been shown to work."""
