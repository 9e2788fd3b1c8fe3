"""The names under which `ScoredSeries` and `ShiftedSeries` were released."""

from .scored_series import ScoredSeries, ShiftedSeries

Trial, ShiftedTrial = ScoredSeries, ShiftedSeries
