"""Repeat eTaPR's Tables 2 and 3 from its authors' predictions: `python benchmarks/etapr_tables.py FOLDER`.

It trains nothing. The files are in `Sample_Data/` of the repository saurf4ng/eTaPR on GitHub, and tsadlab does not
download them. FOLDER may be a copy of that, or any folder in which the predictions lie beside their labels. Each line
is -1 for an anomalous step and 1 for a normal one.

- Table 2 needs `hyp1_anomalies.csv`, and `hyp_predictions_alpha_25K.csv` and the same with 50K, 75K and 100K.
- Table 3 needs `SWaT_Attack_Stream.csv`, and `rnn_v1.csv`, `rnn_v2.csv`, `ocsvm.csv` and `iforest.csv`. These stop
  early, and the rest counts as normal.
"""

import argparse
from pathlib import Path

from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.experiments.papers import etapr
from tsadlab.pipeline.experiments.report import publish


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds the authors' CSV files, at any depth")
    parser.add_argument("--sweep", type=Path, default=Path("multirun/experiments"), help="where to write etapr/")
    given = parser.parse_args()
    try:
        publish("etapr", etapr.measure(given.folder), given.sweep)
    except RunError as error:
        raise SystemExit(f"Error: {error}") from None


if __name__ == "__main__":
    main()
