"""Score rows as they arrive: `python stream.py model=spot < values.csv`. From Python, use `Stream`."""

import sys
from typing import TYPE_CHECKING, Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from tsadlab.pipeline.commands.entry import command, entry_point
from tsadlab.pipeline.commands.imports import lasting_imports
from tsadlab.pipeline.streaming.stopping import Stopping

if TYPE_CHECKING:
    from tsadlab.pipeline.streaming.stream import Stream
    from tsadlab.pipeline.streaming.verdict import Verdict

__all__ = ["Stream", "Verdict"]


def __getattr__(name: str) -> Any:
    """Load PyTorch only when it is needed, so that `--help` is quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tsadlab.pipeline.streaming import stream

    return getattr(stream, name)


@entry_point
@hydra.main(config_path="pkg://tsadlab.conf", config_name="stream", version_base="1.3")
def _run(config: DictConfig) -> None:
    with Stopping() as stopping, command():
        with lasting_imports():
            from tsadlab.pipeline.commands.stream import serve_standard_input

        serve_standard_input(config, HydraConfig.get().overrides.task, stopping)


def main() -> None:
    if {"-m", "--multirun"} & set(sys.argv):
        sys.exit("Error: a stream can be read only once, so there are no sweeps. Use 'members=[A,B]' or two commands.")
    _run()


if __name__ == "__main__":
    main()
