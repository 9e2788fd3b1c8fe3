"""`model=auto`: an ensemble that sizes and weights its members from the training rows, without labels."""
