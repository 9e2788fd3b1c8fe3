"""Measure anomaly scores against labels, compare detectors, and judge whether one beats its baselines."""

from .affiliation import Affiliation
from .api import curves, evaluate, evaluate_stack, segment_table
from .auc import AUC
from .balanced_pa import BalancedPA
from .chance import Chance
from .corrected_event import CorrectedEventF
from .delay import Delay
from .dynamic_threshold import DynamicThreshold
from .etapr import ETaPR
from .event_f1 import EventF1
from .inputs import EvaluationError
from .nab import NAB
from .normalised_affiliation import NormalisedAffiliation
from .pa import PA
from .padf import PAdf
from .padf_area import PAdfArea, PAdfVolume
from .pak import PAK
from .pak_area import PAKArea
from .pate import PATE
from .period import estimate_period
from .pointwise import PointWise
from .range_based import RangeBased
from .tapr import TaPR
from .thresholds import Maximum, PeaksOverThreshold, Quantile
from .timesead import TimeSeAD
from .ucr_accuracy import UCRAccuracy
from .verdict import compare, judge
from .vus import VUS, RangeAUC

__all__ = [
    "AUC",
    "NAB",
    "PA",
    "PAK",
    "PATE",
    "VUS",
    "Affiliation",
    "BalancedPA",
    "Chance",
    "CorrectedEventF",
    "Delay",
    "DynamicThreshold",
    "ETaPR",
    "EvaluationError",
    "EventF1",
    "Maximum",
    "NormalisedAffiliation",
    "PAKArea",
    "PAdf",
    "PAdfArea",
    "PAdfVolume",
    "PeaksOverThreshold",
    "PointWise",
    "Quantile",
    "RangeAUC",
    "RangeBased",
    "TaPR",
    "TimeSeAD",
    "UCRAccuracy",
    "compare",
    "curves",
    "estimate_period",
    "evaluate",
    "evaluate_stack",
    "judge",
    "segment_table",
]
