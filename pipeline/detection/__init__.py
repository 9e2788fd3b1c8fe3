"""Prepare data, fit a detector, score with it and store it."""
