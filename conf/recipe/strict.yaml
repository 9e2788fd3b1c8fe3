# Nothing is fitted on test data, and the score at a step uses nothing after it.
name: strict
