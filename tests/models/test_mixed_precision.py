"""Recurrent layers stay in float32 under mixed precision, in a user's own detector too."""

import pytest
import torch
from lightning import Trainer
from torch import nn
from torch.nn.utils.rnn import pack_sequence, pad_packed_sequence
from torch.utils.data import DataLoader

from tsadlab import models
from tsadlab.models import classical

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")


class OwnDetector(models.Detector):
    """Gives its recurrent layers what autocast has made bfloat16: packed steps, and a pair of states by keyword."""

    def __init__(self, features, window):
        super().__init__(features, window)
        self.embed = nn.Linear(features, features)
        self.layers = nn.ModuleList()
        self.layers.extend([nn.GRU(features, features), nn.LSTM(features, features)])

    def losses(self, windows):
        embedded = self.embed(windows)
        assert embedded.dtype == torch.bfloat16
        steps, _ = pad_packed_sequence(self.layers[0](pack_sequence(list(embedded)))[0])
        state = embedded[None, :, 0]
        return {"loss": self.layers[1](steps, hx=(state, state))[0].square().mean()}


@pytest.mark.parametrize(
    "kind", [models.LSTMAE, models.LSTMVAE, models.OmniAnomaly, models.THOC, classical.LSTMForecaster, OwnDetector]
)
def test_recurrent_layers_train_in_float32_under_bf16(kind):
    detector, types = kind(features=3, window=6), set()
    layers = [layer for layer in detector.modules() if isinstance(layer, nn.RNNBase)]
    before = [layer.weight_ih_l0.clone() for layer in layers]
    for layer in layers:
        layer.register_forward_hook(lambda _, inputs, outputs: types.add(outputs[0].data.dtype))
    batches = DataLoader(torch.rand(4, detector.window, 3), batch_size=4)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    Trainer(accelerator="cpu", precision="bf16-mixed", max_epochs=1, **quiet).fit(detector, batches, batches)

    assert types == {torch.float32}
    assert not any(layer.weight_ih_l0.equal(weight) for layer, weight in zip(layers, before, strict=True))
