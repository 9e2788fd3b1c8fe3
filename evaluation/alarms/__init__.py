"""Threshold rules: from scores to alarms, without labels."""
