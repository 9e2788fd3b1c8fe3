# The published schedules.
name: paper
