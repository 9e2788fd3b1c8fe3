"""Keep each channel with what the detector has learned of it, across a restart or a new header."""

import logging
from dataclasses import replace

from ....data import DataError
from ....data.reading.names import listed, matching
from ....data.reading.roles import STATE_MARK
from .columns import Columns

log = logging.getLogger(__name__)


def same_channels(before: Columns, now: Columns, may_reorder: bool) -> Columns:
    """Return the columns `now`, with their channels in the order that they had `before`. Refuse other channels.

    Channels are known by their names where both have names, and else by their positions. Another order is refused too,
    unless names show it and it `may_reorder`.
    """
    if channel_names(before) and channel_names(now):
        features = _by_name(before, now)
    elif before.most == now.most:
        features, may_reorder = before.features, False
    else:
        log.warning("The rows have other columns than before, without names to match, so channels go by their order.")
        return now
    if features != now.features and not (may_reorder and set(features) == set(now.features)):
        raise _other_channels(before, now)
    return replace(now, features=features, states=before.states)


def channel_names(columns: Columns) -> list[str] | None:
    """The channels' names in the detector's order, or None unless each has one of its own."""
    names = columns.names and [columns.names[at] for at in columns.features]
    if names and columns.states:
        names = [name + STATE_MARK + word if word else name for name, word in zip(names, columns.states, strict=True)]
    return names if names and all(names) and len(set(names)) == len(names) else None


def _by_name(before: Columns, now: Columns) -> list[int]:
    """Where each channel of `before` is `now`. One whose name is gone may be replaced by a column that is new."""
    old, new = dict(enumerate(before.names or ())), dict(enumerate(now.names or ()))
    unknown = [at for at in now.features if not matching(old, new[at])]
    features = []
    for name in (old[at] for at in before.features):
        if found := matching(new, name):
            features.append(next((at for at in found if at in now.features), found[0]))
        elif unknown:
            features.append(unknown.pop(0))
            log.warning("%s goes on as the channel that was named %r.", now.title(features[-1]), name)
        else:
            raise _other_channels(before, now)
    return features


def _other_channels(before: Columns, now: Columns) -> DataError:
    was, given = (listed(map(columns.title, columns.features)) for columns in (before, now))
    return DataError(
        f"the channels have been {was}, and would now be {given}. What was learned of one channel does not fit "
        "another. Choose the same ones with input.features, or name another state file."
    )
