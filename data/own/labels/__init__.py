"""The labels of the user's own data: columns, files, ranges and root causes."""
