"""Deep detectors, one paper a file."""
