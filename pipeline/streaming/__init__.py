"""Score a stream of rows as they arrive."""
