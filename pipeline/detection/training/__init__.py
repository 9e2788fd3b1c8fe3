"""Gradient training with Lightning: the trainer and its callbacks."""
