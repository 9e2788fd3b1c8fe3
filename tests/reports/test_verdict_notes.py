"""What the console and the report say beside a verdict."""

import pytest

from tsadlab.pipeline.reports.verdict import headline, look_ahead_note


@pytest.mark.parametrize(
    ("covered", "words"),
    [
        (None, "in a stretch of 100 to 256 steps"),
        ((2, 2999, 3000), "at any distance within the 3,000 steps of the longest recording."),
        ((1, 255, 3000), "up to 255 steps; further could not be checked, in 1 of the 2 models."),
    ],
)
def test_the_note_on_look_ahead_says_what_was_covered(covered, words):
    record = {"recipe": {"look_ahead": 0}, "look_ahead_check": "passed", "groups": {"a": ["a"], "b": ["b"]}}
    if covered:
        record["look_ahead_coverage"] = dict(zip(("models", "horizon", "longest_recording"), covered, strict=True))
    assert words in look_ahead_note(record)


@pytest.mark.parametrize(
    ("stored", "is_marked"),
    [
        ({"finding": "beats_chance"}, True),
        ({"finding": "beats_chance", "has_times": False}, False),
        ({"finding": "no_evidence"}, False),
    ],
)
def test_a_pass_from_before_the_calendars_rivals_is_marked(stored, is_marked):
    assert ("judges it again" in headline({"verdict": {"sentence": "", "against": {}, **stored}})) == is_marked
