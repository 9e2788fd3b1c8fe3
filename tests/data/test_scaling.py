import numpy as np
import pytest

from tsadlab.data import DataError, load
from tsadlab.data.preparation.scaling import Scaler

TRAIN = np.array([[0.0, 0.1], [2.0, 0.1], [4.0, 0.1]])


@pytest.mark.parametrize(("kind", "expected"), [("minmax", 2), ("standard", 6 / (8 / 3) ** 0.5), ("none", 8)])
def test_values_beyond_the_training_range_are_kept(kind, expected):
    assert Scaler.fit(kind, TRAIN)(np.array([[8.0, 0.1]]))[0, 0].item() == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["minmax", "standard"])
def test_a_constant_channel_stays_finite_and_shows_a_later_move(kind):
    scaled = Scaler.fit(kind, TRAIN)(np.array([[0.0, 0.1], [0.0, 1.1]]))
    assert scaled[:, 1].tolist() == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize("kind", ["minmax", "standard"])
def test_the_constant_channels_of_real_msl_scale_to_finite_values(real_data, kind):
    entities = load("msl", real_data("nasa")).entities
    train = np.concatenate([entity.train for entity in entities])
    assert (np.ptp(train, axis=0) == 0).sum() == 22
    assert Scaler.fit(kind, train)(np.concatenate([entity.test for entity in entities])).isfinite().all()


def test_an_unknown_scaler_is_refused():
    with pytest.raises(DataError, match="no scaler 'log'"):
        Scaler.fit("log", TRAIN)
