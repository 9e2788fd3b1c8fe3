"""Print pip constraints that hold each dependency at its lower bound in pyproject.toml.

Arguments such as `torch==2.13.0` replace a package's line.
"""

import re
import sys
import tomllib
from itertools import chain
from pathlib import Path


def lowest_versions():
    """By package, the lower bound of each dependency of the core and of the extras that users install."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [packages for name, packages in project["optional-dependencies"].items() if name not in ("dev", "docs")]
    versions = {}
    for requirement in chain(project["dependencies"], *extras):
        if not (bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
            raise SystemExit(f"pyproject.toml must give {requirement} a lower bound, as in NAME>=VERSION.")
        versions[bound[1]] = bound[2]
    return versions


if __name__ == "__main__":
    for name, version in (lowest_versions() | dict(pin.split("==") for pin in sys.argv[1:])).items():
        print(f"{name}=={version}")
