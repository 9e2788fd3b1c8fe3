"""The run folder and its record, resuming, sweeps, provenance and W&B."""
