"""The names under which `ScoredSeries` and `ShiftedSeries` were released."""

from .core.scored_series import ScoredSeries, ShiftedSeries

Trial, ShiftedTrial = ScoredSeries, ShiftedSeries
