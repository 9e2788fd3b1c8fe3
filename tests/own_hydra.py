"""A user's own Hydra program over our configs, which prints what it reads. Arguments: WAY CONF_FOLDER OVERRIDE..."""

import json
import sys

import hydra
from omegaconf import OmegaConf


def show(config):
    whole = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    found = {
        "window": config.model.window,
        "max_epochs": config.trainer.max_epochs,
        "instantiated": hydra.utils.instantiate(config.model, _target_="builtins.dict")["latent"],
        "model": {key: whole["model"][key] for key in ("window", "latent", "alpha", "least_widths", "schedule")},
        "data": {key: whole["data"][key] for key in ("batch_size", "train_stride", "scaler")},
    }
    print(json.dumps(found | {key: whole[key] for key in ("epoch_windows", "score_stride", "early_stopping")}))


if __name__ == "__main__":
    way, folder = sys.argv.pop(1), sys.argv.pop(1)
    if way == "after_fit":
        from tsadlab.pipeline import fit

        fit("sensor_range", [0, 1, 2, 1, 0])
    if way == "main":
        hydra.main("pkg://tsadlab.conf", "train", version_base="1.3")(show)()
    elif way == "folder":
        with hydra.initialize_config_dir(folder, version_base="1.3"):
            show(hydra.compose("train", sys.argv[1:]))
    else:
        with hydra.initialize_config_module("tsadlab.conf", version_base="1.3"):
            show(hydra.compose("train", sys.argv[1:]))
