"""Parts to put around a streaming detector. They need only NumPy, and their memory does not grow with the stream."""

from .calibrators import QuantileCalibrator, ZScoreCalibrator
from .downsampler import Downsampler
from .ensembles import VotingEnsemble, WeightedEnsemble
from .scaler import RunningScaler
from .sliding_dft import SlidingDFT
from .statistics import RunningStatistics, WindowStatistics

__all__ = [
    "Downsampler",
    "QuantileCalibrator",
    "RunningScaler",
    "RunningStatistics",
    "SlidingDFT",
    "VotingEnsemble",
    "WeightedEnsemble",
    "WindowStatistics",
    "ZScoreCalibrator",
]
