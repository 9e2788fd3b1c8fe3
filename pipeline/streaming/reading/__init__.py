"""From bytes to rows, one line at a time."""
