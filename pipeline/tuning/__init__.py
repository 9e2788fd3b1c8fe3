"""Search a detector's settings on tuning data, and measure on held-out data what that gained."""
