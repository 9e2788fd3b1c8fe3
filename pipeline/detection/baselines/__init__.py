"""The baselines that stand beside every run."""
