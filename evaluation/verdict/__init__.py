"""Intervals, paired comparisons and the verdict. The method is in docs/verdict.md."""

from typing import TYPE_CHECKING

from ...moved_modules import as_attributes
from .comparison import compare, compare_many, compare_models
from .finding import judge, judge_models
from .inputs import ModelScores, lead_measure
from .random_scores import RandomFigures, random_figures

__all__ = [
    "ModelScores",
    "RandomFigures",
    "compare",
    "compare_many",
    "compare_models",
    "judge",
    "judge_models",
    "lead_measure",
    "random_figures",
]

if not TYPE_CHECKING:
    __getattr__ = as_attributes(__name__)
