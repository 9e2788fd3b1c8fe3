"""The pretrained architectures, very small and with random weights, saved as their makers save them."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import torch

from tsadlab.models.pretrained.weights import quiet_import

PRETRAINED = ("chronos_bolt", "chronos_2", "tspulse")
T5 = {"d_model": 16, "d_ff": 16, "d_kv": 4, "num_heads": 2, "num_layers": 1}
PATCHES = {"context_length": 2048, "input_patch_size": 4, "input_patch_stride": 4, "use_reg_token": True}
PATCHES["quantiles"] = [tenths / 10 for tenths in range(1, 10)]
FOLDER = TemporaryDirectory()


@cache
def tiny(name, seed=0):
    """The folder of the network for the detector `name`. The test is skipped without its package."""
    pytest.importorskip("transformers")
    with quiet_import(), torch.random.fork_rng():
        pytest.importorskip("tsfm_public" if name == "tspulse" else "chronos")
        torch.manual_seed(seed)
        globals()[f"_{name}"]().save_pretrained(folder := Path(FOLDER.name, f"{name}_{seed}"))
    return folder


def tiny_settings(name):
    """The settings with which the pretrained detector `name` takes its tiny network."""
    return {"checkpoint": str(tiny(name)), "horizon": 4, "tail": 4} | ({} if name == "tspulse" else {"context": 32})


def tiny_overrides(name):
    """The same as overrides. There are none for any other detector."""
    return [f"model.{key}={value}" for key, value in tiny_settings(name).items()] if name in PRETRAINED else []


def _chronos_bolt():
    from chronos.chronos_bolt import ChronosBoltModelForForecasting
    from transformers import T5Config

    own = {"chronos_config": PATCHES | {"prediction_length": 8}, "chronos_pipeline_class": "ChronosBoltPipeline"}
    return ChronosBoltModelForForecasting(T5Config(**T5, **own, decoder_start_token_id=0, initializer_factor=0.5))


def _chronos_2():
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    own = PATCHES | {"output_patch_size": 4, "max_output_patches": 2}
    return Chronos2Model(
        Chronos2CoreConfig(**T5, chronos_config=own, chronos_pipeline_class="Chronos2Pipeline", initializer_factor=0.5)
    )


def _tspulse():
    from tsfm_public.models.tspulse import TSPulseConfig, TSPulseForReconstruction

    sizes = {"context_length": 32, "patch_length": 4, "patch_stride": 4, "mask_block_length": 4, "prediction_length": 8}
    layers = {"d_model": 8, "decoder_d_model": 8, "num_layers": 1, "decoder_num_layers": 1, "patch_register_tokens": 2}
    layers |= {"d_model_layerwise_scale": [1], "num_patches_layerwise_scale": [1], "num_channels_layerwise_scale": [1]}
    layers |= {f"decoder_{name}": [1] for name in layers if name.endswith("layerwise_scale")}
    heads = {"fuse_fft": True, "fft_time_add_forecasting_pt_loss": True, "fft_original_signal_loss_weight": 1}
    masks = {"mask_type": "user", "scaling": "revin", "fft_mask_ratio": None, "fft_time_consistent_masking": True}
    return TSPulseForReconstruction(TSPulseConfig(**sizes, **layers, **heads, **masks, num_input_channels=1))
