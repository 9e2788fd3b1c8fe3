"""What every protocol rests on: checked inputs, segments, the ranking of the scores and the exact threshold sweep."""
