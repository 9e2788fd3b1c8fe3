"""A run's table of segments: which were found, how late, and for what credit."""

import pandas as pd

from ...evaluation import PAdf, segment_table
from ...evaluation.core.protocol import CreditProtocol, Protocol
from ..settings.evaluation import EvaluationSettings
from .deploying import can_deploy, deploy
from .measuring import AT_VALIDATION
from .score_table import FILE, MODEL, TIME, ScoreTable


def crediting_protocol(protocols: list[Protocol]) -> CreditProtocol:
    """The run's PAdf, else its first protocol that credits segments, else PAdf(0.9)."""
    crediting = [protocol for protocol in protocols if isinstance(protocol, CreditProtocol)]
    return min(crediting, key=lambda protocol: not isinstance(protocol, PAdf), default=PAdf())


def describe_segments(scores: ScoreTable, evaluation: EvaluationSettings) -> pd.DataFrame:
    """A row for each segment, with steps counted within the entity.

    `first_alarm`, `delay` and `credit` stand once for each kind of threshold.
    """
    protocol, tables = crediting_protocol(evaluation.protocols), []
    for group in map(scores.group, scores.groups):
        test = group.test
        if not test.label.any():
            continue
        thresholds = {"": (test[MODEL].to_numpy(), group.fixed_threshold)}
        if can_deploy(evaluation.threshold_rule, group):
            thresholds[AT_VALIDATION] = deploy(evaluation.threshold_rule, group, MODEL)
        columns: dict[str, object] = {}
        for suffix, (values, threshold) in thresholds.items():
            found = segment_table(values, test.label, protocol, threshold, joins=group.joins())
            starts, delays = test.iloc[found["start"]], pd.array(found["delay"], dtype="Int64")
            columns |= {"entity": starts.entity.to_numpy(), "start": starts.step.to_numpy(), "length": found["length"]}
            columns |= {key: starts[x].to_numpy() for key, x in ((FILE, FILE), ("start_time", TIME)) if x in starts}
            columns[f"first_alarm{suffix}"] = delays + starts.step.to_numpy()
            columns |= {f"delay{suffix}": delays, f"credit{suffix}": found["credit"]}
        tables.append(pd.DataFrame(columns).assign(protocol=protocol.prefix))
    return pd.concat(tables, ignore_index=True)
