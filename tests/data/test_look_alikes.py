"""Each form in circulation loads to its known counts, sums and segments."""

import json
from pathlib import Path

import numpy as np
import pytest

from tsadlab.data import load

EXPECTED = json.loads(Path(__file__).with_name("look_alikes.json").read_text())


@pytest.mark.parametrize("folder", EXPECTED)
def test_a_form_is_read_right(look_alikes, folder):
    expected = dict(EXPECTED[folder])
    series = expected.pop("series")
    files = sorted((look_alikes / folder).rglob("*"))
    dataset = load(folder.split("/")[0], look_alikes / folder)
    assert dataset.summary().items() >= expected.items()
    assert len(dataset.entities) == len(series)
    for entity in dataset.entities:
        known = series.get("*") or series[entity.name]
        edges = np.flatnonzero(np.diff(entity.labels, prepend=False, append=False))
        assert edges.reshape(-1, 2).tolist() == known["segments"]
        assert np.nansum(entity.test) == pytest.approx(known["test_value_sum"], rel=1e-5)
    assert sorted((look_alikes / folder).rglob("*")) == files
