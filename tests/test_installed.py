"""The built wheel, installed away from the checkout and run where the user has `models` and `data` of their own."""

import json
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from commands import SMALL

import tsadlab
from tsadlab.pipeline.runs.provenance import describe_software

CHECKOUT = Path(__file__).parents[1]
PACKAGES = ("conf", "data", "evaluation", "models", "pipeline")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for package in (*PACKAGES, "hydra_plugins"):
        shutil.copytree(CHECKOUT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ("pyproject.toml", "README.md", "LICENSE", *CHECKOUT.glob("*.py")):
        shutil.copy(CHECKOUT / path, source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    return site


def test_the_wheel_holds_every_source_file(site):
    def files(root):
        paths = (path for package in PACKAGES for path in (root / package).rglob("*.*"))
        return {path.relative_to(root) for path in paths if "__pycache__" not in path.parts and path.name[0] != "."}

    assert files(site / "tsadlab") == files(CHECKOUT)
    assert [path.name for path in (site / "hydra_plugins").iterdir()] == ["tsadlab_marker.py"]


def test_the_wheel_a_run_and_the_citation_have_the_packages_version_and_licence(site):
    (wheel,) = metadata.distributions(path=[str(site)])
    citation = yaml.safe_load((CHECKOUT / "CITATION.cff").read_text(encoding="utf-8"))
    ask = [sys.executable, "-S", "-c", "import tsadlab; print(tsadlab.__version__, end='')"]
    imported = subprocess.run(ask, cwd=site, capture_output=True, text=True, check=True).stdout
    recorded = describe_software()["versions"]["tsadlab"]
    assert tsadlab.__version__ == imported == wheel.version == recorded == citation["version"]
    assert wheel.metadata["License-Expression"] == citation["license"] == "MIT"
    assert wheel.read_text("licenses/LICENSE").startswith("MIT License")


@pytest.mark.slow
def test_the_commands_run_beside_the_users_own_packages(site, tmp_path):
    for package in PACKAGES:
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("raise ImportError('the wrong package')")

    def run(command, *arguments):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(site)])}
        command = [site / "bin" / command, "logger=none", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    trained = run("tsadlab-train", *SMALL, "hydra.run.dir=run")
    assert trained.returncode == 0, trained.stderr
    assert "Warning" not in trained.stderr
    # The checkout would have given its commit.
    assert json.loads((tmp_path / "run" / "metrics.json").read_text())["commit"] is None
    assert "PAdf(0.5) F1" in run("tsadlab-evaluate", "run=run", "protocols=padf", "protocols.padf.decay=0.5").stdout

    usage = subprocess.run([site / "bin/tsadlab-fetch", "--help"], env={"PYTHONPATH": str(site)}, capture_output=True)
    assert usage.returncode == 0 and b"--entities" in usage.stdout

    refused = run("tsadlab-evaluate", "run=nowhere")
    assert refused.returncode != 0
    assert "nowhere is not a folder" in refused.stderr
    assert "Traceback" not in refused.stderr
