"""Tables that are not one series with a column for each channel: fleets, long tables, and a file for each channel."""
