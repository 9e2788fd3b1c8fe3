"""Set StreamVAE's published figures on TSB-AD beside a z-score: `python benchmarks/stream_vae_gap.py`.

TSB-AD's code standardises a file twice for StreamVAE: by its training rows, and then by itself, which undoes the first.
The z-score has no network, and shows which of the two scalings the published figures follow. Prints a Markdown table.
"""

import numpy as np
import pandas as pd

from tsadlab.data import Dataset, Entity, load
from tsadlab.evaluation import VUS, evaluate
from tsadlab.pipeline.detection.preparing import describe_data
from tsadlab.pipeline.experiments.papers.tsb_ad import published_series, source_of
from tsadlab.pipeline.reports.tables import Table

WINDOW = 100
# What TSB-AD's code divides a channel by if it is constant.
TINY = 1e-8


def z_scores(test: np.ndarray, reference: np.ndarray, if_constant: float) -> np.ndarray:
    """(T,) the mean squared z-score of each window of `test` (T, features), at the window's middle step."""
    test, reference = test.astype(float), reference.astype(float)
    deviations = np.where(np.ptp(reference, axis=0) == 0, if_constant, reference.std(0))
    squares = np.square((test - reference.mean(0)) / deviations).sum(1)
    means = np.lib.stride_tricks.sliding_window_view(squares, WINDOW).mean(1)
    return np.pad(means, (WINDOW // 2, (WINDOW - 1) // 2), "edge")


def by_scaling(series: Entity, period: int) -> dict[str, float]:
    """The z-score's VUS-PR on the whole file, under each scaling."""
    protocols = [VUS(period)]
    scores = {
        "the whole file": z_scores(series.test, series.test, TINY),
        "the training rows, and a constant channel by 1": z_scores(series.test, series.train, 1),
        f"the training rows, and a constant channel by {TINY}": z_scores(series.test, series.train, TINY),
    }
    return {f"z-score by {name}": evaluate(each, series.labels, protocols)["vus/pr"] for name, each in scores.items()}


def gap_table(data: Dataset) -> Table:
    theirs, periods = published_series().stream_vae, describe_data(data)["periods"]
    figures = pd.DataFrame({x.name: by_scaling(x, periods[x.name]) for x in data.entities if x.name in theirs}).T
    figures["StreamVAE, published"] = theirs
    columns = figures.groupby(source_of).mean().T
    columns["Correlation"] = figures.corrwith(theirs)
    columns["Median distance"] = figures.sub(theirs, axis=0).abs().median()
    rows = [[name, *(f"{x:.3f}" for x in row)] for name, row in columns.iterrows()]
    caption = f"Mean VUS-PR, and the agreement with the published figures over {len(figures)} series"
    return Table(caption, ["Scores", *columns], rows)


if __name__ == "__main__":
    print(gap_table(load("tsb_ad", score_training_rows=True)).markdown())
