from functools import cache
from pathlib import Path

import contract_classical
import contract_online
import pytest
import torch
from commands import config
from tiny_networks import PRETRAINED, tiny_overrides

import tsadlab.conf

MODELS = sorted(path.stem for path in (Path(tsadlab.conf.__file__).parent / "model").glob("*.yaml"))
# One of each family, and the best known. `make test-slow` takes the others.
QUICK = ("usad", "lstm_vae", "gdn", "anomaly_transformer", "random", "ridge_forecaster", "lof", "zscore")
# Sizes that train in a second. A model that is not listed runs as it is configured.
SHRUNK = {
    "anomaly_transformer": "window=8 width=16 heads=2 layers=2 learning_rate=1e-2",
    "axon_ad": "window=6 width=16 heads=2 tail=2 learning_rate=1e-2",
    "mtad_gat": "lags=4 kernel=3 hidden=16 learning_rate=1e-2",
    "paano": "patch=8 widths=[16,16,16,16] projection=16",
    "stream_vae": "window=4 hidden=8 latent=8 learning_rate=1e-2",
    "telemanom": "lags=6 horizon=2 hidden=16 learning_rate=1e-2",
    "timesnet": "window=8 periods=2 kernels=2 learning_rate=1e-2",
    "tranad": "window=3 learning_rate=1e-2",
    "dagmm": "hidden=[16] code=3 components=2 learning_rate=1e-2",
    "ensemble": "members=[{name:usad,learning_rate:3e-3},{name:zscore,window:10},ridge_forecaster]",
    "estimator": "window=4",
    "gdn": "embedding=8 neighbors=4 learning_rate=1e-2",
    "input_norm": "window=4",
    "lstm_ae": "window=4 hidden=16 learning_rate=1e-2",
    "lstm_vae": "window=4 hidden=16 latent=4 learning_rate=1e-2",
    "mscred": "scales=[2,4] frames=2 gap=2 filters=2 learning_rate=1e-2",
    "omni_anomaly": "window=6 hidden=16 flows=2 learning_rate=1e-2",
    "standard_norm": "window=4",
    "thoc": "window=8 hidden=16 centers=[3,3,3] learning_rate=1e-2",
    "untrained_lstm_ae": "window=4",
    "usad": "learning_rate=3e-3",
}
SHRUNK |= contract_classical.SHRUNK | contract_online.SHRUNK
EXEMPT = contract_classical.EXEMPT | contract_online.EXEMPT
EXEMPT["estimator", contract_classical.LEVEL_SHIFT] = EXEMPT["iforest", contract_classical.LEVEL_SHIFT]
EXEMPT["estimator", "test_a_reloaded_checkpoint_gives_the_same_scores"] = "an estimator is never stored"

for name in PRETRAINED:
    EXEMPT[name, contract_classical.LEVEL_SHIFT] = "a new level that fills the context is forecast to stay"
EXEMPT["tspulse", "test_detection_on_synthetic_data_clears_a_floor_that_random_scores_miss"] = (
    "these weights are random, and test_pretrained.py has the real ones find a fault"
)
for name in ("paano", "timesnet"):
    EXEMPT[name, contract_classical.LEVEL_SHIFT] = EXEMPT["matrix_profile", contract_classical.LEVEL_SHIFT]


def pytest_collection_modifyitems(items):
    for item in items:
        name = getattr(item, "callspec", None) and item.callspec.params.get("model")
        if isinstance(name, str) and (reason := EXEMPT.get((name, getattr(item, "originalname", None)))):
            item.add_marker(pytest.mark.skip(reason=reason))


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow]) for name in MODELS]
)
def model(request):
    """Each name in conf/model in turn."""
    return request.param


@pytest.fixture(scope="session")
def device(pytestconfig):
    return torch.device(pytestconfig.getoption("device"))


@pytest.fixture(scope="session")
def shrunk():
    """`shrunk("gdn")` are the overrides that make that model small."""
    return lambda name: [f"model.{setting}" for setting in SHRUNK.get(name, "").split()] + tiny_overrides(name)


@pytest.fixture(scope="session")
def small_config(shrunk):
    """`small_config("gdn", *overrides)` is the train config of that model, shrunk and with no baselines."""

    @cache
    def compose(name, *overrides):
        return config("train", f"model={name}", "~baselines", "trainer=cpu", *shrunk(name), *overrides)

    return compose


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)
