"""Intervals, paired comparisons and the verdict.

docs/verdict.md has the method, and tests/plain_verdict.py the same in plain NumPy. To audit the code, read:

1. `finding`: what a detector is held against, and which finding follows.
2. `shifts`: the shift test. `chance` gives its results as keys beside the metrics.
3. `resampling.resampler`, with `blocks` and `dependence` beside it: the bootstrap.
4. `intervals`: from draws to intervals and p-values, within the `bounds` of a metric.
5. `blind`, with `same_time` and `waves`, and `random_scores`: the scores that never look at the data.
6. `comparison`: the same bootstrap between detectors. `all_pairs` adds their seeds.

`inputs` checks the arguments, and `sentence` words the result. `batched` and the rest of `resampling` only add speed.
"""

from typing import TYPE_CHECKING

from ...moved_modules import as_attributes
from .all_pairs import compare_all
from .comparison import compare, compare_many, compare_models
from .finding import judge, judge_models
from .inputs import ModelScores, lead_measure
from .random_scores import RandomFigures, random_figures

__all__ = [
    "ModelScores",
    "RandomFigures",
    "compare",
    "compare_all",
    "compare_many",
    "compare_models",
    "judge",
    "judge_models",
    "lead_measure",
    "random_figures",
]

if not TYPE_CHECKING:
    __getattr__ = as_attributes(__name__)
