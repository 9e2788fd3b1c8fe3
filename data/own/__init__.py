"""A user's own tables: their files, series, labels and causes."""
