"""The threshold rule of a run that names none. A model's file declares its own in a first line, `# @threshold budget`.

That is a header like Hydra's `# @package`, because a key would be an argument of the detector. An entry in the file's
defaults would also change the rule of a run that has the model as a baseline.
"""

from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

from . import CONF

USUAL_RULE = "quantile"


def default_rule(model: str) -> str:
    """The option of `threshold` for the option `model`, whose file is ours or in the command's `--config-dir`."""
    running, path = GlobalHydra.instance(), f"model/{model}"
    sources = running.config_loader().get_sources() if running.is_initialized() else []
    for source in (*sources, FileConfigSource("tsadlab", f"file://{CONF}")):
        if source.available() and source.is_config(path):
            return source.load_config(path).header.get("threshold") or USUAL_RULE
    return USUAL_RULE


def class_of_rule(rule: str) -> str | None:
    """The `_target_` of the option `rule` of `threshold`, if it is one of ours."""
    return OmegaConf.load(path)["_target_"] if (path := CONF / f"threshold/{rule}.yaml").exists() else None  # type: ignore[index]
