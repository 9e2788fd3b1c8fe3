"""From scores and labels to metrics, for the model and for its baselines."""
