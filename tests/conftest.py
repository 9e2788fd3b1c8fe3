import gc
import logging
import os
import sys
from copy import copy
from importlib import import_module
from pathlib import Path

import pytest
from hydra.core.hydra_config import HydraConfig
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# The tensors are tiny, and test processes that run side by side would fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

REAL_DATA = os.environ.get("TSADLAB_DATA")


def pytest_addoption(parser):
    parser.addoption("--device", default="cpu", help="where the detectors' contract is tested: cpu, cuda or mps")


def pytest_configure(config):
    # Hugging Face's client reads these when it is imported. Only a run of all tests, or of the downloads, may reach it.
    if config.option.markexpr not in ("", "download"):
        os.environ.update(HF_HUB_OFFLINE="1", HF_HUB_CACHE=str(Path(os.devnull, "hub")))


def pytest_collection_finish():
    # Each full collection of garbage would go through all of PyTorch's objects again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Keep every test off the network and out of the user's folders."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("WANDB_", "TSADLAB_"))]:
            patch.delenv(name)
        patch.setenv("TSADLAB_CACHE", str(home / "cache"))
        # A download that a test has not pointed at its own server finds an empty folder.
        patch.setenv("TSADLAB_MIRROR", (home / "no-mirror").as_uri())
        patch.setenv("NETRC", str(home / "netrc"))
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        for kind in ("DATA", "CACHE", "CONFIG"):
            patch.setenv(f"WANDB_{kind}_DIR", str(home / "wandb"))
        yield


@pytest.fixture(autouse=True)
def without_earlier_baseline_metrics():
    """What a test measures must not depend on the tests before it."""
    if kept := sys.modules.get("tsadlab.pipeline.metrics.baseline_metrics"):
        kept.forget()


@pytest.fixture(scope="session")
def real_data():
    """`real_data("nasa")` is that folder of $TSADLAB_DATA. Without it the test is skipped."""

    def folder(name):
        if not REAL_DATA or not Path(REAL_DATA, name).exists():
            pytest.skip(f"needs {name} under $TSADLAB_DATA")
        return Path(REAL_DATA, name)

    return folder


@pytest.fixture
def typed(tmp_path, monkeypatch, capsys):
    """`typed("train", *arguments)` runs a command as typed in an empty folder, without a new process's imports.

    Returns its exit status, and what it printed.
    """
    monkeypatch.chdir(tmp_path)
    # The commands set up logging for a process of their own.
    for logger in map(logging.getLogger, (None, "tsadlab")):
        for name in ("handlers", "level", "propagate"):
            monkeypatch.setattr(logger, name, copy(getattr(logger, name)))
    monkeypatch.setattr(HydraConfig.instance(), "cfg", None)

    def run(command, *arguments):
        monkeypatch.setattr(sys, "argv", [f"{command}.py", *arguments])
        try:
            import_module(f"tsadlab.{command}").main()
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return run
