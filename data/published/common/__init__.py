"""What several of the published datasets share."""
