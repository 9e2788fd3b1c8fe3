"""Whether a fitted detector can be trusted: look-ahead, leaks, edited code, and a checkpoint that gives it back."""
