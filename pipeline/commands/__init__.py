"""The commands. Each reads as the path of the data: load, prepare, fit, score, judge, store, report."""
