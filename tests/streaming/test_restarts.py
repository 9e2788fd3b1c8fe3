"""A setting or a header that differs at a restart takes effect, or is refused and leaves the state alone."""

import json

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.streaming.reading.columns import Wanted
from tsadlab.pipeline.streaming.reading.options import InputOptions, RowError
from tsadlab.pipeline.streaming.reading.rows import RowReader

NAMED, BARE, OBJECT = "time,a,b,c\n1,10,20,30", "10,20,30", '{"time": 1, "a": 10, "b": 20, "c": 30}'
AB = {"features": ["a", "b"]}


def restarted(before, first, then, text, wanted=None):
    """The rows of `text`, read with the options `then` after `before` was read with the options `first`."""
    earlier, later = RowReader(InputOptions(**first), wanted), RowReader(InputOptions(**then), wanted)
    *_, row = map(earlier.read, before.splitlines())
    later.recall(json.loads(json.dumps(earlier.memory())), len(row.values))
    return list(filter(None, map(later.read, text.splitlines())))


SAME_CHANNELS = {
    "other_order": (NAMED, AB, {"features": ["b", "a"]}, "time,a,b,c\n2,11,21,31"),
    "other_order_below_the_header": (NAMED, AB, {"features": ["b", "a"]}, "2,11,21,31"),
    "same_positions_other_header": (NAMED, {"features": [1, 2]}, {"features": [1, 2]}, "time,b,a,c\n2,21,11,31"),
    "option_left_out": (NAMED, {"ignore": "c"}, {}, "2,11,21,31"),
    "said_another_way": (NAMED, AB, {"ignore": "c"}, "2,11,21,31"),
    "renamed": (NAMED, AB, {"features": ["b", "flow"]}, "time,flow,b,c\n2,11,21,31"),
    "renamed_key": (OBJECT, AB, {"features": ["b", "flow"]}, '{"time": 2, "flow": 11, "b": 21}'),
    "other_order_of_keys": (OBJECT, AB, {"features": ["b", "a"]}, '{"b": 21, "a": 11}'),
    "other_separator": (NAMED, AB, {"separator": ":"}, "2:11:21:31"),
}


@pytest.mark.parametrize("name", SAME_CHANNELS)
def test_each_channel_keeps_its_place(name):
    assert [row.values for row in restarted(*SAME_CHANNELS[name])] == [[11, 21]]


OTHER_CHANNELS = {
    "other_feature": (NAMED, AB, {"features": ["a", "c"]}, "time,a,b,c\n2,11,21,31"),
    "other_feature_below_the_header": (NAMED, AB, {"features": ["a", "c"]}, "2,11,21,31"),
    "other_key": (OBJECT, AB, {"features": ["a", "c"]}, OBJECT),
    "old_column_for_a_lost_one": (NAMED, AB, {"features": ["a", "c"]}, "time,a,c\n2,11,31"),
    "one_more": (NAMED, AB, {"features": ["a", "b", "c"]}, "2,11,21,31"),
    "ignored": (NAMED, {}, {"ignore": "b"}, "time,a,b,c\n2,11,21,31"),
    "ignored_below_the_header": (NAMED, {}, {"ignore": "b"}, "2,11,21,31"),
    "no_longer_ignored": (NAMED, {"ignore": ["b", "c"]}, {"ignore": "c"}, "2,11,21,31"),
    "other_order_without_names": (BARE, {"features": [0, 1]}, {"features": [1, 0]}, BARE),
    "other_order_for_a_checkpoint": (NAMED, AB, {"features": ["b", "a"]}, NAMED, Wanted(2, [0, 1], ["x", "y"])),
}


@pytest.mark.parametrize("name", OTHER_CHANNELS)
def test_other_channels_are_refused(name):
    with pytest.raises(DataError, match=r"input\.(features|ignore).*another .*state file") as refusal:
        restarted(*OTHER_CHANNELS[name])
    assert not isinstance(refusal.value, RowError)


@pytest.mark.parametrize(("column", "time"), [(None, "2"), ("none", None), ("c", "31")])
def test_another_time_column_takes_effect(column, time):
    assert restarted(NAMED, AB, {"time_column": column}, "2,11,21,31") == [([11, 21], time)]


def test_a_new_header_does_not_hide_another_unit():
    with pytest.raises(RowError, match="the rows before were in °C"):
        restarted("a,b\n20 °C,5", {}, {}, "b,a\n5,70 °F")


def test_rows_that_input_skip_drops_are_told_of(caplog):
    titled = f"Plant 7, hall 2\n{NAMED}"
    assert len(restarted(titled, {"skip": 1}, {"skip": 1}, titled)) == 1 and "input.skip" not in caplog.text
    restarted(titled, {"skip": 1}, {"skip": 1}, "2,11,21,31")
    assert "input.skip drops line 1" in caplog.text


def test_the_command_goes_on_as_if_unbroken_and_a_refusal_changes_nothing(run_stream, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal([0, 50, 9], size=(40, 3)), columns=["a", "b", "c"])
    first, rest = (part.to_csv(index=False) for part in (table[:30], table[30:]))
    path, model = tmp_path / "state.npz", ("model=loda", "model.window=10", "model.projections=5")
    answers = run_stream(first, *model, "seed=1", "input.features=[a,b]", f"state={path}")
    saved = path.read_bytes()
    for other, message in {"input.features=[a,c]": "'a', 'c'", "seed=2": "seed is 1", "+model.seed=2": "seed"}.items():
        with pytest.raises((DataError, RunError), match=message):
            run_stream(rest, *model, other, f"state={path}")
    assert path.read_bytes() == saved
    answers += run_stream(rest, *model, "input.features=[b,a]", f"state={path}")
    assert answers == run_stream(table.to_csv(index=False), *model, "seed=1", "input.features=[a,b]")
