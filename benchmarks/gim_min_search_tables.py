"""Repeat Gim and Min's Table 6 as we take them to have made it: `python benchmarks/gim_min_search_tables.py`.

Each of their five UCR series is scored whole, as TSB-UAD's notebook does, and searched as `thinned_search.py` says. The
runs are kept, so the same command resumes. Needs the extra `classical`.
"""

import argparse
import logging
from pathlib import Path

import numpy as np
import pandas as pd

from tsadlab.data import DataError, Entity, load
from tsadlab.pipeline import run
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.experiments.papers import gim_min_search
from tsadlab.pipeline.experiments.report import publish
from tsadlab.pipeline.experiments.results import MetricTable, present_commit
from tsadlab.pipeline.runs.folder import is_finished

NAME = "gim_min_search"
# TSB-UAD holds out no rows, and fits every window where `budget=laptop` takes a sample.
AS_TSB_UAD = ("recipe=reference", "budget=paper", "data=tsb", "data.score_training_rows=true", "data.validation=0.001")
ONLY_SCORES = ("baselines=null", "protocols=pointwise", "chance.shifts=0", "verdict.draws=0", "report=false")


def as_tsb_file(series: Entity, folder: Path) -> Path:
    """Write all of `series` under a name that has `data=tsb` train on its first tenth."""
    labels = gim_min_search.whole_labels(series).astype(int)
    path = folder / f"{series.name[:3]}_tr_{len(labels) // 10}_1st_{labels.argmax()}.csv"
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"Data": np.concatenate([series.train, series.test])[:, 0], "Label": labels}).to_csv(path, index=False)
    return path


def whole_scores(file: Path, model: str, seed: int) -> np.ndarray:
    """(T,) the score of every row of `file`."""
    folder = file.with_name(f"{file.stem}_{model}_seed{seed}")
    if not is_finished(folder):
        run(f"model={model}", f"seed={seed}", f"data.root='{file}'", *AS_TSB_UAD, *ONLY_SCORES, folder=folder)
    return pd.read_parquet(folder / "scores.parquet").score.to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweep", type=Path, default=Path("multirun/experiments"), help=f"where to write {NAME}/")
    sweep, results = parser.parse_args().sweep, MetricTable()
    # Every run would warn that it is tested on its training rows, which is the point here.
    logging.disable(logging.WARNING)
    for name, number in gim_min_search.NUMBERS.items():
        (series,) = load("ucr", entities=[number]).entities
        file, labels = as_tsb_file(series, sweep / NAME), gim_min_search.whole_labels(series)
        for model, seeds in gim_min_search.SEEDS.items():
            for seed in range(seeds):
                metrics = gim_min_search.measure(name, whole_scores(file, model, seed), labels)
                results.add(gim_min_search.row_label(name, model), seed, metrics, present_commit())
    publish(NAME, results, sweep)


if __name__ == "__main__":
    try:
        main()
    except (DataError, RunError) as error:
        raise SystemExit(f"Error: {error}") from None
