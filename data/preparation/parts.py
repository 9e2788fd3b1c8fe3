"""Test on a part of the test rows, or on anomalies injected into the validation rows. Tuning needs both."""

from dataclasses import dataclass, replace

from ..dataset import Dataset, Entity
from ..errors import DataError
from .channels import Channels
from .injection import with_injected_anomalies
from .steps import Preparation


@dataclass(frozen=True)
class Part:
    """conf/train.yaml explains `test_range` and `inject`. The run's `preparation` and `validation` place the rows."""

    test_range: list[float] | None
    inject: int | None
    preparation: Preparation
    validation: float

    def __post_init__(self) -> None:
        if self.test_range is not None and self.inject is not None:
            raise DataError("data.inject replaces the test rows, so data.test_range has no effect. Leave one out.")
        if self.inject is not None and (type(self.inject) is not int or self.inject < 0):
            raise DataError(f"data.inject must be a seed, which is a whole number from 0, not {self.inject!r}.")
        if self.inject is not None and not (isinstance(self.validation, float) and 0 < self.validation < 1):
            raise DataError(f"data.validation must be a share between 0 and 1, such as 0.2, not {self.validation!r}.")
        if (ends := self.test_range) is not None:
            is_pair = isinstance(ends, list) and len(ends) == 2 and all(type(end) in (int, float) for end in ends)
            if not (is_pair and 0 <= ends[0] < ends[1] <= 1):
                raise DataError(f"data.test_range must be two rising shares, such as [0.3,1], not {ends!r}.")

    def of(self, dataset: Dataset) -> Dataset:
        dataset = replace(dataset, entities=tuple(map(self.preparation.split, dataset.entities)))
        if self.inject is None:
            return replace(dataset, entities=tuple(map(self._within_range, dataset.entities)))
        entities = [each for group in dataset.groups().values() for each in self._injected(group, self.inject)]
        details = dataset.details.copy()
        details.pop("test_includes_training_rows", None)
        details.pop("causes", None)
        return replace(dataset, entities=tuple(entities), details={**details, "labels": "injected"})

    def _within_range(self, entity: Entity) -> Entity:
        first, stop = (row_at(entity, share) for share in self.test_range or (0, 1))
        if first == stop and len(entity.test):
            raise DataError(f"data.test_range={self.test_range} leaves no test rows of {entity.name}. Widen it.")
        columns = ("test", "labels", "test_times", "causes", "test_files")
        cut = {name: rows[first:stop] for name in columns if (rows := getattr(entity, name)) is not None}
        return replace(entity, **cut, test_joins=tuple(x - first for x in entity.test_joins if first < x < stop))

    def _injected(self, group: Dataset, seed: int) -> list[Entity]:
        """Only into channels that the model scores, and long enough to outlast the downsampling."""
        steps = self.preparation
        if not (trained := tuple(entity for entity in group.entities if len(entity.train))):
            raise DataError(
                f"{group.entities[0].name} has no training rows. Set data.train, or data.train_share to split it."
            )
        group = replace(group, entities=steps.without_anomalies(group.name, trained, group.is_published))
        channels = Channels.fit(group, steps.drop, steps.empty == "drop", steps.constant == "drop")
        targets = None if steps.targets is None else channels.with_targets(group, steps.targets).targets
        scored = channels.kept if targets is None else [channels.kept[target] for target in targets]
        block = 1 if group.details.get("preprocessed") else steps.downsample
        return [with_injected_anomalies(each, self.validation, scored, block, seed) for each in group.entities]


def row_at(entity: Entity, share: float) -> int:
    """The test row at which `share` of them have passed, or the first after it that cuts no anomaly in two."""
    row = round(share * len(entity.test))
    return next((int(steps[-1]) + 1 for steps in entity.segment_steps() if steps[0] < row <= steps[-1]), row)
