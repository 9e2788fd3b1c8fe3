import json

import pytest
from hydra import compose, initialize_config_module

from tsadlab.pipeline.commands.stream import serve


def refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


@pytest.fixture
def run_stream():
    """`run_stream(text, *overrides)` runs the command inside the test process, and gives its parsed lines."""

    def run(text, *overrides):
        written = []
        with initialize_config_module("tsadlab.conf", version_base="1.3"):
            serve(compose("stream", list(overrides)), overrides, [text.encode()], written.append)
        return [json.loads(line, parse_constant=refuse_constant) for line in written]

    return run
