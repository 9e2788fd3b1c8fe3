"""The published datasets, one a file, in the forms in which they circulate."""
