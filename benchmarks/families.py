"""The tuning and the evaluation sets, as overrides by family, with $TSADLAB_DATA set. Defaults come from the first."""

import os
from collections.abc import Iterable

import numpy as np
import pandas as pd

DRAWS = 2000


def smd(machines: str) -> list[str]:
    return ["data=smd", f"data.entities=[{','.join(f'machine-{name}' for name in machines.split())}]"]


TUNING = {
    "SMD": smd("1-3 1-4 1-6 1-8 2-4 2-5 2-9 3-2 3-3 3-5"),
    "WSD": ["data=wsd"],
    "NAB": ["data=nab"],
    "UCR": ["data=ucr", f"data.root={os.environ.get('TSADLAB_DATA')}/ucr_tuning"],
    "MGAB": ["data=mgab"],
}
EVALUATION = {
    "TSB-AD": ["data=tsb_ad"],
    "SKAB": ["data=skab"],
    "BATADAL": ["data=batadal"],
    "mscloud": ["data=mscloud"],
    "MSL": ["data=msl", "data.joined=false"],
    "SMAP": ["data=smap", "data.joined=false"],
    "SMD": smd("1-2 1-5 1-7 2-1 2-2 2-3 2-7 2-8 3-4 3-7 3-8 3-10 3-11"),
    "UCR": ["data=ucr"],
    "AIOps": ["data=aiops_kpi"],
}


def resampled_means(tables: Iterable[pd.DataFrame]) -> np.ndarray:
    """(DRAWS, columns) means over the families' `tables` (series, columns), with each one's series drawn anew."""
    rng = np.random.default_rng(0)
    return np.mean([x.to_numpy()[rng.integers(len(x), size=(DRAWS, len(x)))].mean(1) for x in tables], 0)
