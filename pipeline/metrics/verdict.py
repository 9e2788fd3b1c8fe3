"""A run's verdict: `judge` on its scores, with all that a reader must know before trusting it."""

from collections.abc import Sequence
from typing import cast

from ...evaluation.verdict import ModelScores, judge_models
from ...evaluation.verdict.sentence import sentence
from ..records import Origin, Verdict
from ..settings.evaluation import DATA_BASELINES, VerdictSettings
from .baseline_metrics import BaselineMetrics


def reach_verdict(
    models: Sequence[ModelScores], origin: Origin, settings: VerdictSettings, known: BaselineMetrics
) -> Verdict:
    """Judge the mean over `models`. The sentence also names any leak, look-ahead and missing baseline."""
    found = judge_models(
        models,
        measure=settings.measure,
        seed=settings.seed,
        draws=settings.draws,
        shifts=settings.shifts,
        name=origin["model"],
        cache=known.resampled,
    )
    verdict = cast(Verdict, found)
    verdict["missing_baselines"] = [name for name in DATA_BASELINES if name not in models[0].baselines]
    verdict["look_ahead"] = recipe["look_ahead"] if (recipe := origin.get("recipe")) else 0
    verdict["sentence"] = run_sentence(verdict, origin)
    return verdict


def run_sentence(verdict: Verdict, origin: Origin) -> str:
    recipe = origin.get("recipe")
    warnings = ["Do not trust this: the scores look ahead, and use later steps."] * bool(verdict["look_ahead"])
    warnings += ["Test data leaked into the detector."] * bool(recipe and recipe["leaks"])
    if missing := verdict["missing_baselines"]:
        warnings.append(f"This run lacks the baselines {', '.join(missing)}, which may do as well.")
    return " ".join([sentence(verdict, origin["model"]), *warnings])
