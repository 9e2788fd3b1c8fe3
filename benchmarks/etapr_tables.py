"""Repeat eTaPR's Tables 2 and 3 from its authors' predictions: `python benchmarks/etapr_tables.py FOLDER`."""

import argparse
from pathlib import Path

from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.experiments.papers import etapr
from tsadlab.pipeline.experiments.report import publish


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the authors' CSV files, at any depth")
    parser.add_argument("--sweep", type=Path, default=Path("multirun/experiments"), help="where to write etapr/")
    given = parser.parse_args()
    try:
        publish("etapr", etapr.measure(given.folder), given.sweep)
    except RunError as error:
        raise SystemExit(f"Error: {error}") from None


if __name__ == "__main__":
    main()
