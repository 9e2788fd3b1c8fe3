"""Measure anomaly scores against labels, compare detectors, and judge whether one beats its baselines."""

from typing import TYPE_CHECKING

from ..moved_modules import as_attributes
from .alarms.budget import AlarmBudget
from .alarms.dynamic_threshold import DynamicThreshold
from .alarms.fixed_threshold import FixedThreshold
from .alarms.rule import RuleState, SingleThreshold, ThresholdRule
from .alarms.thresholds import Maximum, PeaksOverThreshold, Quantile
from .api import curves, evaluate, evaluate_stack, segment_table
from .core.inputs import EvaluationError
from .core.period import estimate_period
from .protocols.affiliation import Affiliation
from .protocols.auc import AUC
from .protocols.balanced_pa import BalancedPA
from .protocols.corrected_event import CorrectedEventF
from .protocols.delay import Delay
from .protocols.etapr import ETaPR
from .protocols.event_f1 import EventF1
from .protocols.nab import NAB
from .protocols.normalised_affiliation import NormalisedAffiliation
from .protocols.pa import PA
from .protocols.padf import PAdf
from .protocols.padf_area import PAdfArea, PAdfVolume
from .protocols.pak import PAK
from .protocols.pak_area import PAKArea
from .protocols.pate import PATE
from .protocols.pointwise import PointWise
from .protocols.range_based import RangeBased
from .protocols.tapr import TaPR
from .protocols.timesead import TimeSeAD
from .protocols.ucr_accuracy import UCRAccuracy
from .protocols.vus import VUS, RangeAUC
from .verdict import compare, compare_all, judge
from .verdict.chance import Chance

__all__ = [
    "AUC",
    "NAB",
    "PA",
    "PAK",
    "PATE",
    "VUS",
    "Affiliation",
    "AlarmBudget",
    "BalancedPA",
    "Chance",
    "CorrectedEventF",
    "Delay",
    "DynamicThreshold",
    "ETaPR",
    "EvaluationError",
    "EventF1",
    "FixedThreshold",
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
    "RuleState",
    "SingleThreshold",
    "TaPR",
    "ThresholdRule",
    "TimeSeAD",
    "UCRAccuracy",
    "compare",
    "compare_all",
    "curves",
    "estimate_period",
    "evaluate",
    "evaluate_stack",
    "judge",
    "segment_table",
]

if not TYPE_CHECKING:
    __getattr__ = as_attributes(__name__)
