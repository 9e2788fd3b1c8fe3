"""Evaluation protocols for time-series anomaly detection. Tensors in, numbers out."""

from .api import evaluate
from .auc import AUC
from .inputs import EvaluationError
from .pa import PA
from .padf import PAdf
from .pak import PAK, PAKArea
from .pointwise import PointWise
from .thresholds import Quantile

__all__ = ["AUC", "PA", "PAK", "EvaluationError", "PAKArea", "PAdf", "PointWise", "Quantile", "evaluate"]
