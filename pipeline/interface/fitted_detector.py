"""A detector that is ready for new data."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data import DataError, Dataset
from ...evaluation import EvaluationError, ThresholdRule
from ...evaluation.alarms.incidents import GAP, gap_of
from ...evaluation.alarms.rule import even_dates, find_alarms, single_threshold
from ...models import Detector, RowScores
from ..detection.building import model_errors
from ..detection.checkpoint import Checkpoint
from ..detection.checks.rebuilding import NotStorableError, verified
from ..detection.exporting.writing import export_onnx
from ..detection.fitting import Fitted
from ..detection.preparing import Prepared, with_period
from ..detection.refitting import refitted
from ..detection.scoring.prepared import PreparedDetector, PreparedState
from ..detection.scoring.splits import score, score_split
from ..errors import RunError
from ..metrics.incidents import incidents_of_group, most_severe_first
from ..metrics.score_table import ALARM, MODEL, ScoreTable
from ..metrics.signals import POSITIONS, add_signals, with_member
from ..reports.summary import format_summary
from ..runs.folder import own_columns
from ..runs.resources import Meter
from ..runs.tracking import Tracker
from ..settings.baselines import Baseline, stored_baselines
from ..settings.evaluate import stored_evaluation
from ..settings.evaluation import EvaluationSettings, stored_threshold_rule
from ..workflow import steps
from ..workflow.restoring import Restoring
from .isolation import isolated
from .rows import Rows
from .run_result import RunResult

if TYPE_CHECKING:
    from .monitor import Monitor


class FittedDetector(PreparedDetector):
    """A detector with its preparation, scaler and validation scores. `fit` and `load` make one.

    Its methods take a frame of pandas, polars or Arrow, a Series, or an array or tensor of shape (rows,) or (rows,
    columns), or a list of them as separate recordings. A frame is read as the same table in a file is, and its columns
    are matched by name. Results come in the input's order: pandas with its index, or else NumPy. With
    `data.downsample`, there is one result for each block, at the block's last row.

    It is an `nn.Module` over raw rows, and `start` and `advance` score a recording in pieces. A `monitor` adds the
    alarms. Calling it gives one recording's scores as a tensor, and `to("cuda")` moves it.

    How the input is read:

    - An index of times is the frame's time column. Shuffled rows are scored in time order, a jump in time starts a
      recording, and a row without a time takes the one before it. Each row of a long table gets its step's result.
    - `data.time_column` and the other `overrides` for columns and cells also hold for the frames that are scored.
    - Further columns are left out, with one warning. Arrays go by position. A lone column, or columns that are only
      numbered, are all features.
    - A fleet gets one model, and each machine is scored alone. Rows that a column of labels marks are left out of
      fitting.
    - NaN is a gap, and takes the value before it.
    - The wrong width, text among numbers, or fewer training rows than a window raises `tsadlab.data.DataError`.
    """

    def __init__(
        self,
        checkpoint: Checkpoint,
        training: Dataset | None = None,
        evaluation: EvaluationSettings | None = None,
        baselines: tuple[Baseline, ...] | None = None,
    ) -> None:
        """Only a detector that was fitted in this process has its `training` data, `evaluation` and `baselines`."""
        super().__init__(checkpoint)
        self._checkpoint, self._training = checkpoint, training
        self._evaluation, self._baselines = evaluation, baselines

    @property
    def module(self) -> Detector:
        """The trained LightningModule. It takes scaled windows."""
        return self._checkpoint.detector

    @property
    def member_names(self) -> tuple[str, ...]:
        """The detectors that this one combines, if any."""
        return tuple(self.module.member_names)

    @property
    def history(self) -> list[dict[str, float]]:
        """The mean losses of each epoch."""
        return self._checkpoint.history

    @property
    def threshold(self) -> float:
        """The score above which `alarms` are raised, by default from the validation scores alone."""
        if (threshold := single_threshold(rule := self._rule, self._checkpoint.validation_scores)) is None:
            raise EvaluationError(f"the threshold rule ({rule}) has no single threshold. `alarms` applies it.")
        return threshold

    def score(self, data: Any) -> Any:
        """One score for each row of `data`, higher meaning more anomalous."""
        rows, scores = self._scores(data)
        return rows.like_input(scores, "score", self._last_rows(rows))

    def alarms(self, data: Any) -> Any:
        """Whether each row is an alarm by the threshold rule: for most rules, whether it scores above `threshold`."""
        rows, scores = self._scores(data)
        return rows.like_input(self._alarms(rows, scores), "alarm", self._last_rows(rows))

    def incidents(self, data: Any) -> pd.DataFrame:
        """The `alarms` merged into incidents, the most severe first, with the columns of a run's `incidents.csv`.

        `start`, `end` and `peak_step` are labels of pandas' index, or else positions, so `data.loc[start:end]` is an
        incident. For a list of recordings, `recording` is the position in the list.

        - `start` and `end` are the first and the last alarm, and `alarms` is their number. `peak` is the highest score,
          at `peak_step`. A run's file also has `entity`, and `file`, `start_time`, `end_time` and `peak_time` where the
          data has them.
        - `severity` is the sum of the alarms' scores, on a scale that is 0 at the median validation score and 1 at
          their 0.99 quantile.
        - `channels` are up to three that lie most behind the alarms. If the detector cannot tell, they are those
          furthest from their training mean. `member` is the one of an ensemble that adds most to the peak.
        - `labelled`, in a run with labels, is false for a false incident.
        """
        rows, checkpoint = self._rows(data), self._checkpoint
        with isolated():
            fitted = self._on(rows)
            scores = score(fitted, checkpoint.validation_scores)
        table = ScoreTable.of_group(fitted.dataset, None, {MODEL: scores})
        add_signals(table, fitted.dataset, checkpoint.channels)
        table.test[ALARM] = self._alarms(rows, scores.test)
        gap = gap_of(self._rule, checkpoint.config.get("incident_gap") or GAP)
        found = most_severe_first(with_member(incidents_of_group(table, gap, checkpoint.channel_names), table))
        firsts = table.rows_of(found)[0] - found.start.to_numpy()
        for column in ("start", "end", "peak_step"):
            parts, found[column] = rows.places(self._last_rows(rows)[firsts + found[column].to_numpy()])
        if rows.is_list:
            found.insert(1, "recording", parts)
        return found.drop(columns=POSITIONS)

    def channel_errors(self, data: Any) -> Any:
        """(rows, channels) each channel's part in the scores, where the method can tell."""
        rows = self._rows(data)
        with isolated():
            errors = score_split(self._on(rows), "test", lambda errors: errors.float())[1]
        if errors is None:
            raise RunError(f"{self._name} has no errors by channel. Detectors such as usad, gdn and pca_error do.")
        return rows.like_input(errors, self._checkpoint.channels.kept_names, self._last_rows(rows))

    def member_shares(self, data: Any) -> Any:
        """(rows, members) what each of `member_names` adds to the scores. They sum to them, before any smoothing."""
        if not self.member_names:
            raise RunError(f"{self._name} has no members. Detectors such as ensemble do.")
        rows = self._rows(data)
        with isolated():
            shares = score(self._on(rows), self._checkpoint.validation_scores).shares or {}
        return rows.like_input(np.column_stack(list(shares.values())), list(shares), self._last_rows(rows))

    def advance(self, rows: Any, state: PreparedState, is_last: bool = False) -> tuple[RowScores, PreparedState]:
        """Score the `rows` of one recording that follow `state`, which `start()` or the last call gave.

        Returns the scores (T,), any channel errors (T, channels) and any members' shares (T, members) as tensors in
        time order, and the next state. With `data.downsample`, there is a score for each block that the rows complete,
        and for a short one if they are the last.

        Pieces of any size give the scores of one call, up to the rounding of float32. Use only the state that came
        back. Its `get_state()` is a dictionary of arrays for `numpy.savez`, which `set_state` on a new state takes
        back. The time between pieces is not looked at, so call `start()` again after a gap. A recipe that looks ahead
        is refused.
        """
        values = np.zeros((0, self._channels.width))
        if len(rows):
            given = self._rows(rows)
            if given.joins:
                raise DataError(f"another recording starts at row {given.joins[0]}. Give each a state of its own.")
            values = given.as_read(self._channels)
        with isolated(), model_errors():
            return super().advance(values, state, is_last)

    def monitor(self, state: str | Path | None = None, refit: int | None = None) -> "Monitor":
        """A monitor, whose `update` gives for pieces of any size the scores and alarms of one call on all rows.

        It starts anew, or from the file `state` that a monitor or `tsadlab-stream` saved. With `refit`, a stale
        detector is fitted anew on so many rows, once they have come since the change.
        """
        from .monitor import Monitor  # It loads the online detectors.

        with isolated():
            monitor = Monitor(self._checkpoint, self._rule, self._rows, refit)
            if state is not None:
                monitor.restore(state)
        return monitor

    def refit(self, recent: Any) -> "FittedDetector":
        """A new detector with the same settings and channels, and a new threshold, from the normal rows `recent`."""
        rows = self._rows(recent)
        with isolated():
            checkpoint = refitted(self._checkpoint, rows.as_read(self._checkpoint.channels), rows.joins)
        return FittedDetector(checkpoint, None, self._evaluation)

    def evaluate(self, data: Any, labels: Any) -> RunResult:
        """Score `data` and hold it against 0/1 `labels` (rows,), as `train.py` would, beside the baselines.

        A Series of labels is paired with the rows by its index, or by time if the frame's times are a column. The
        result's scores are in time order. A detector from `load` has no training rows, so only the baselines that need
        none stand beside it: random scores and a clock.
        """
        rows, checkpoint = self._rows(data), self._checkpoint
        marks = rows.labels(labels)
        with isolated():
            device = self.module.device
            evaluation = self._evaluation or stored_evaluation(checkpoint.config)
            baselines = stored_baselines(checkpoint.config, device) if self._baselines is None else self._baselines
            prepared = self._prepared(rows, marks, self._training)
            models = Restoring([checkpoint], baselines, device, checkpoint.config)
            run = steps.complete(models, prepared, evaluation, Meter(), Tracker(), None)
        summary = format_summary(run.record, evaluation.protocols)
        return RunResult(run.record, own_columns(run.scores), None, summary)

    def save(self, path: str | Path) -> None:
        """Write the checkpoint that `train.py` would, for `load`, `evaluate.py ckpt=` and the stream command.

        The detector is first built again from what would be stored, and the two are compared on some rows. A setting
        that was changed on the object, as in `model.window = 30`, is stored. Anything else that would be lost, such as
        a fitted value outside the buffers, is named, and nothing is written. A `Detector` of your own can be saved if
        its class can be imported and its arguments are numbers, text or lists, and an ensemble if every member can.
        """
        with isolated():
            try:
                checkpoint = verified(self._checkpoint)
            except NotStorableError as error:
                raise RunError(f"{self._name} cannot be saved: {error}") from None
            checkpoint.write(Path(path).expanduser())

    def export(self, path: str | Path) -> None:
        """Write the scaler, the network and the score as one ONNX graph. It needs the extra `onnx`.

        The input `windows` is float32 (batch, window, channels). A window has `module.window` raw rows and the training
        data's channels in their order, dropped ones too, which the metadata `channels` names. The output `scores`
        (batch,) is that of each window's last row, or NaN if the window has a gap.

        With a `score_stride` above 1, `scores` are those of a stride of 1, and a warning says so. A second output,
        `block_scores` (batch, stride), gives those of `score` if you join it over every stride-th window, from the row
        that the metadata `first_window_end` names.

        The file is written only if onnxruntime gives the detector's scores to 1e-4 of their size, on made-up rows in
        and beyond the training range and, after `fit`, on training rows. Otherwise a `RunError` says why. It also
        refuses a detector that keeps a state, draws random numbers, branches on the readings or looks ahead, an
        ensemble's member with a stride, and readings whose rounding to float32 moves the scores by over 1%.
        """
        training = max((entity.train for entity in self._training.entities), key=len) if self._training else None
        with isolated(), model_errors():
            export_onnx(self._checkpoint, Path(path).expanduser(), training)

    def __repr__(self) -> str:
        return f"<FittedDetector {self._name}: {self.module.features} channels, window {self.module.window}>"

    @property
    def _name(self) -> str:
        return self._checkpoint.settings.model.name

    @property
    def _rule(self) -> ThresholdRule:
        stored = self._checkpoint.config["threshold"]
        rule = self._evaluation.threshold_rule if self._evaluation else stored_threshold_rule(stored)
        if rule is None:
            raise RunError("the run's threshold rule is your own, which a file never calls. Apply it to the scores.")
        return rule

    @cached_property
    def _told(self) -> set[str]:
        """The warnings about its input that were given, which a loop of calls would repeat."""
        return set()

    def _rows(self, data: Any) -> Rows:
        channels = self._checkpoint.channels
        options = self._checkpoint.data_options if channels.names else None
        rows = Rows.of(data, "the data", channels.kept_names, options, self._told)
        if (rows.names is None or channels.names is None) and (width := rows.values.shape[1]) != channels.width:
            raise DataError(f"the data has {width} columns, but the detector was fitted on {channels.width}.")
        return rows

    def _scores(self, data: Any) -> tuple[Rows, np.ndarray]:
        rows = self._rows(data)
        with isolated():
            return rows, score(self._on(rows), self._checkpoint.validation_scores).test

    def _alarms(self, rows: Rows, scores: np.ndarray) -> np.ndarray:
        last, joins = self._last_rows(rows), self._preparation.blocks(len(rows.values), rows.joins)[1]
        dates = even_dates(len(last), self._checkpoint.step_seconds) if rows.times is None else rows.times[last]
        machines = None if rows.machines is None else rows.machines[last]
        return find_alarms(self._rule, scores, self._checkpoint.validation_scores, dates, joins, machines)

    def _on(self, rows: Rows) -> Fitted:
        ((group, dataset),) = self._prepared(rows, None, None).groups.items()
        return self._checkpoint.restore(group, dataset, self.module.device)

    def _prepared(self, rows: Rows, labels: np.ndarray | None, training: Dataset | None) -> Prepared:
        """`rows` as test data, beside the `training` data as it was given to `fit`."""
        checkpoint, names = self._checkpoint, rows.names
        entities = {entity.name: entity for entity in rows.for_testing(checkpoint.group, labels)}
        # Matched by name, the rows have only the channels that were kept.
        is_matched = names is not None and checkpoint.channels.names is not None
        untested = next(iter(entities.values())).without_test_rows()
        for own in training.entities if training else ():
            entities[own.name] = replace(
                entities.get(own.name, untested),
                name=own.name,
                train=own.train[:, checkpoint.channels.kept] if is_matched else own.train,
                train_joins=own.train_joins,
                train_times=own.train_times,
                train_labels=own.train_labels,
            )
        dataset = Dataset(checkpoint.group, tuple(entities.values()), joined=True, feature_names=names)
        dataset = with_period(dataset, checkpoint.config["data"].get("period"))
        return Prepared.of(dataset, self._preparation, lambda _: checkpoint.channels)

    def _last_rows(self, rows: Rows) -> np.ndarray:
        """The row that each result belongs to."""
        count = len(rows.values)
        return np.append(self._preparation.blocks(count, rows.joins)[0][1:], count) - 1
