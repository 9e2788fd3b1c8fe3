"""A run's scores as tables."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..data import Dataset

# The column of the model's own scores. A baseline's columns are named "<baseline>/<seed>".
MODEL = "score"
# Of the user's own data: its times, and where it has no anomaly to evaluate, the alarms.
TIME, ALARM = "time", "alarm"
# The positions, from 0, of the channels with the largest part in a test step's score, where the model can tell.
CHANNEL_COLUMNS = ("channel_1", "channel_2", "channel_3")


@dataclass(frozen=True, eq=False)
class Scores:
    """`test` has entity, step, label and score columns; `validation` has no label, and is None for foreign scores.

    `groups` names the entities that share a model, and so a threshold. Binary predictions have a `fixed_threshold`.
    Without labels, that column is null.
    """

    test: pd.DataFrame
    validation: pd.DataFrame | None
    groups: dict[str, list[str]]
    fixed_threshold: float | None = None

    @staticmethod
    def test_rows(dataset: Dataset) -> pd.DataFrame:
        """The columns that are not scores."""
        entities = dataset.entities
        test = _steps({entity.name: range(len(entity.test)) for entity in entities})
        labels = [entity.labels for entity in entities if entity.labels is not None]
        test["label"] = np.concatenate(labels).astype(np.int8) if labels else pd.Series(dtype="Int8")
        if times := [entity.test_times for entity in entities if entity.test_times is not None]:
            test[TIME] = np.concatenate(times)
        return test

    @classmethod
    def of_group(
        cls, group: str, dataset: Dataset, fit_rows: list[int] | None, columns: dict[str, dict[str, np.ndarray]]
    ) -> Self:
        """`columns` maps each score column to its "test" and "validation" scores, and perhaps its "channels".

        `fit_rows` is None where the validation scores are a checkpoint's.
        """
        entities, test = dataset.entities, cls.test_rows(dataset)
        if fit_rows is None:
            validation = _steps({entities[0].name: range(len(columns[MODEL]["validation"]))})
        else:
            validation = _steps({e.name: range(fit, len(e.train)) for e, fit in zip(entities, fit_rows, strict=True)})
        for name, splits in columns.items():
            test[name], validation[name] = splits["test"], splits["validation"]
        for name, channels in zip(CHANNEL_COLUMNS, np.transpose(columns[MODEL].get("channels", [])), strict=False):
            test[name] = channels
        return cls(test, validation, {group: [entity.name for entity in entities]})

    @classmethod
    def concat(cls, parts: list[Self]) -> Self:
        return cls(
            pd.concat([part.test for part in parts], ignore_index=True),
            pd.concat([part.validation for part in parts], ignore_index=True),
            {group: entities for part in parts for group, entities in part.groups.items()},
        )

    @property
    def baselines(self) -> dict[str, list[str]]:
        """Each baseline's columns."""
        found: dict[str, list[str]] = {}
        for column in baseline_columns(self.test.columns):
            found.setdefault(column.rpartition("/")[0], []).append(column)
        return found

    def group(self, name: str) -> Self:
        entities = self.groups[name]
        validation = None if self.validation is None else self.validation[self.validation.entity.isin(entities)]
        return replace(
            self, test=self.test[self.test.entity.isin(entities)], validation=validation, groups={name: entities}
        )

    def joins(self) -> list[int]:
        """The test rows at which a recording starts."""
        return np.flatnonzero(self.test.step.to_numpy() == 0).tolist()


def baseline_columns(columns: Iterable[str]) -> list[str]:
    return [column for column in columns if "/" in column]


def _steps(ranges: dict[str, range]) -> pd.DataFrame:
    names = np.repeat(np.array(list(ranges), dtype=object), [len(steps) for steps in ranges.values()])
    return pd.DataFrame(
        {"entity": names, "step": np.concatenate([np.arange(r.start, r.stop) for r in ranges.values()])}
    )
