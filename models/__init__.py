"""Anomaly detectors. Each is a `Detector`, assembled from its file in `conf/model`."""

from .baselines.input_norm import InputNorm
from .baselines.random_scores import RandomScores
from .baselines.untrained_lstm_ae import UntrainedLSTMAE
from .deep.usad import USAD
from .detector import Detector, ModelError, StepScores

__all__ = ["USAD", "Detector", "InputNorm", "ModelError", "RandomScores", "StepScores", "UntrainedLSTMAE"]
