"""What each paper measures and shows, one paper to a file."""
