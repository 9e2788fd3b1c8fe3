"""Compare rules for combining detectors on the tuning sets: `python benchmarks/ensemble.py`, with $TSADLAB_DATA set.

Every three of five cheap detectors are combined under each rule. Prints each family's mean VUS-PR, with a buffer of 20,
as a Markdown table. The interval of the default rule's lead comes from resampling each family's series.
"""

import logging
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
import torch
from families import TUNING, resampled_means
from torch import Tensor

from tsadlab.data import Entity
from tsadlab.evaluation import VUS, evaluate
from tsadlab.models.combining import Calibration
from tsadlab.pipeline.detection.fitting import fit
from tsadlab.pipeline.detection.preparing import Prepared, load_dataset
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.reports.tables import SIGNED, Table, estimate_text
from tsadlab.pipeline.settings.config import compose_config, plain
from tsadlab.pipeline.settings.train import TrainSettings

MEMBERS = ("ridge_forecaster", "standard_norm", "kmeans", "zscore", "sensor_range")
TRIPLES = list(combinations(range(len(MEMBERS)), 3))
DEFAULT = "the default"


def member_scores(overrides: list[str]) -> Iterator[tuple[Tensor, Tensor, Entity]]:
    """For each series with an anomaly, the validation scores (V, members) and the test scores (T, members)."""
    model = ["model=ensemble", f"model.members=[{','.join(MEMBERS)}]", "~baselines", "logger=none", "trainer=cpu"]
    settings = TrainSettings.from_config(plain(compose_config("train", [*model, *overrides])))
    for group, data in Prepared.of(load_dataset(settings.source), settings.preparation).groups.items():
        if data.has_anomalies:
            found = [score(fit(member, group, data))[:2] for member in settings.fitting.members]
            validation, test = (torch.tensor(np.stack(split, 1)).double() for split in zip(*found, strict=True))
            yield validation, test, data.entities[0]


def measured(validation: Tensor, test: Tensor, entity: Entity) -> dict[str, list[float]]:
    """The VUS-PR of each triple under each rule, and under "alone" that of each member."""

    def measure(scores: Tensor) -> float:
        return evaluate(scores.float(), entity.labels, [VUS(window=20)], joins=entity.test_joins)["vus/pr"]

    (calibration := Calibration(len(MEMBERS))).fit(validation)
    standardised, spread = calibration.standardised(test), validation.std(0)
    ranks = torch.searchsorted(validation.T.sort().values.contiguous(), test.T.contiguous()).T.double()
    rules = {
        DEFAULT: (calibration(test), torch.mean),
        "mean z-score": ((test - validation.mean(0)) / torch.where(spread > 0, spread, 1), torch.mean),
        "highest standardised score": (standardised, torch.amax),
        "mean standardised score": (standardised, torch.mean),
        "mean rank among validation scores": (ranks, torch.mean),
    }
    found = {name: [measure(pool(x[:, triple], 1)) for triple in TRIPLES] for name, (x, pool) in rules.items()}
    return found | {"alone": list(map(measure, test.T))}


def by_series(overrides: list[str]) -> pd.DataFrame:
    """(series, rules) means over the triples. A triple's best member is the one with the best mean in this family."""
    series = [measured(*each) for each in member_scores(overrides)]
    values = {name: np.array([each[name] for each in series]) for name in series[0]}
    alone = values.pop("alone")
    best = [max(triple, key=lambda member: alone[:, member].mean()) for triple in TRIPLES]
    values |= {"the best member, chosen on test labels": alone[:, best], "the average member": alone}
    return pd.DataFrame({name: each.mean(1) for name, each in values.items()})


def main() -> None:
    logging.disable(logging.WARNING)
    families = {name: by_series(overrides) for name, overrides in TUNING.items()}
    means = pd.DataFrame({name: table.mean() for name, table in families.items()})
    drawn = resampled_means(families.values())
    rows = []
    for (name, row), ends in zip(means.iterrows(), np.quantile(drawn[:, :1] - drawn, [0.025, 0.975], 0).T, strict=True):
        lead = None if name == DEFAULT else [means.loc[DEFAULT].mean() - row.mean(), *ends]
        rows.append([str(name), *(f"{x:.3f}" for x in (*row, row.mean())), estimate_text(lead, SIGNED)])
    header = ["", *(f"{name} ({len(table)})" for name, table in families.items()), "Mean", "The default's lead"]
    print(Table("VUS-PR on the tuning sets", header, rows).markdown())


if __name__ == "__main__":
    main()
