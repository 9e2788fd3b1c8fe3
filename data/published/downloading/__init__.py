"""Fetch the files of the published datasets."""
