"""`${from_tables:}`, the value of a setting that is left to the model's tables.

The commands fill all such settings in one pass. The resolver serves whoever reads a composed config directly: Hydra,
for a folder's name or `--cfg job --resolve`, and a user's own program.

`${default_rule:}` names the threshold rule that the model's file declares.
"""

from hydra.errors import CompactHydraException
from omegaconf import DictConfig, Node, OmegaConf
from omegaconf.errors import InterpolationResolutionError

from ..errors import RunError

RESOLVER = "from_tables"
OPEN = f"${{{RESOLVER}:}}"


class TableError(InterpolationResolutionError, CompactHydraException):
    """OmegaConf passes this kind on as it is, and Hydra prints it without a traceback."""


def register_marker() -> None:
    if not OmegaConf.has_resolver(RESOLVER):
        OmegaConf.register_new_resolver(RESOLVER, _from_tables)
        OmegaConf.register_new_resolver("default_rule", _default_rule)


def _default_rule(*, _root_: DictConfig) -> str:
    from .default_rule import default_rule  # Hydra imports this file while it is still looking for its plugins.

    # In a list of defaults, the root holds the choice of each config group.
    return default_rule(str(_root_.get("model")))


def _from_tables(*, _node_: Node, _root_: DictConfig) -> object:
    from .config.resolving import open_value  # It loads the data readers, which --help need not wait for.

    try:
        return open_value(_root_, _node_._get_full_key(None))
    except RunError as error:
        raise TableError(str(error)) from None
