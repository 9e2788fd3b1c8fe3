"""Look for what gives two published results on MSL and SMAP: `python benchmarks/published_gaps.py`.

Kim et al.'s case 2 is the norm of the input, and their paper leaves its preparation open, so a grid is tried. Gim and
Min's Anomaly Transformer is set beside a pulse that never looks at the data. Prints Markdown tables.

The grid has 13 scalings, all columns or the telemetry alone, six windows, five ways to give a window's score to its
steps, and windows that cross joins or not. MSL's published PA F1 is reached only at windows of 2 to 10, since a long
window smooths away the peaks that PA pays for. The pulse's PAdf depends on where its spikes happen to fall, and so
does Anomaly Transformer's: a run that lands near the published one does so by luck.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from tsadlab.data import Dataset, load
from tsadlab.evaluation import PA, PAK, PAdf, PointWise, evaluate
from tsadlab.pipeline.experiments.results import GIM_MIN, KIM, published
from tsadlab.pipeline.reports.tables import Table

SCALERS = {"min-max": MinMaxScaler, "standard": StandardScaler}
WINDOWS = (1, 2, 5, 10, 30, 120)
PLACES = ("last step", "middle step", "first step", "whole block", "last step, with widened labels")
KIM_MEASURES = ("pointwise/f1", "pa/f1")
# A setting reproduces a figure if it comes this near.
TOLERANCE = 0.01
PULSE_PERIOD = 100


def scalings(data: Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """The joined test rows (T, features) under each scaling."""
    by_channel = [(entity.train.astype(float), entity.test.astype(float)) for entity in data.entities]
    joined = tuple(map(np.concatenate, zip(*by_channel, strict=True)))
    yield "unscaled", joined[1]
    for (name, scaler), (scope, parts) in product(
        SCALERS.items(), {"joined": [joined], "by channel": by_channel}.items()
    ):
        for source, chosen in {"train": slice(1), "test": slice(1, 2), "both": slice(2)}.items():
            scaled = [scaler().fit(np.concatenate(part[chosen])).transform(part[1]) for part in parts]
            yield f"{name} on {source}, {scope}", np.concatenate(scaled)


def over_windows(values: np.ndarray, window: int, place: str) -> np.ndarray:
    """(T,) the mean of `values` over each window, at the window's `place`. The ends have shorter windows."""
    if place == "whole block":
        return pd.Series(values).groupby(np.arange(len(values)) // window).transform("mean").to_numpy()
    direction = -1 if place == "first step" else 1
    means = pd.Series(values[::direction]).rolling(window, min_periods=1, center=place == "middle step").mean()
    # A running sum leaves rounding errors, which would break ties at random.
    return means.to_numpy()[::direction].astype(np.float32)


def case_2_grid(data: Dataset) -> pd.DataFrame:
    """The best F1s of the input's norm, with a row for each setting."""
    labels, joins = _labels_and_joins(data)
    rows = []
    for scaling, test in scalings(data):
        squares = {"all columns": (test**2).sum(1), "telemetry": test[:, 0] ** 2}
        for columns, window, place, crosses in product(squares, WINDOWS, PLACES, (False, True)):
            if window == 1 and (crosses or place != PLACES[0]):
                continue
            cuts = [] if crosses else joins
            scores = np.concatenate([over_windows(x, window, place) for x in np.split(squares[columns], cuts)])
            truth = labels
            if "widened" in place:
                truth = np.concatenate([over_windows(x + 0.0, window, place) for x in np.split(labels, cuts)]) > 1e-6
            found = evaluate(scores, truth, [PointWise(), PA()], joins=cuts)
            setting = f"{scaling}; {columns}; {place}; {'across' if crosses else 'within'} joins"
            rows.append({"window": window, "setting": setting} | {key: found[key] for key in KIM_MEASURES})
    return pd.DataFrame(rows).set_index(["window", "setting"])


def case_2_tables(datasets: list[Dataset]) -> Iterator[Table]:
    theirs = published(KIM)
    ours = pd.concat({data.name: case_2_grid(data) for data in datasets}, axis=1)
    gaps = (ours - [theirs[name, "input_norm", key] for name, key in ours.columns]).abs()
    rows = []
    for name, window in product(ours.columns.unique(0), WINDOWS):
        pa, is_near = ours.loc[window][name, "pa/f1"], gaps.loc[window][name] <= TOLERANCE
        counts = len(pa), is_near["pa/f1"].sum(), is_near.all(axis=1).sum()
        rows.append([name, str(window), f"{pa.min():.3f} to {pa.max():.3f}", *map(str, counts)])
    header = ["Dataset", "Window", "PA F1", "Settings", "Give the published PA F1", "Give both published F1s"]
    yield Table(f"Kim et al.'s case 2, to within {TOLERANCE}", header, rows)

    nearest = ours.loc[gaps.max(axis=1).nsmallest(5).index]
    rows = [[setting, str(window), *(f"{x:.3f}" for x in row)] for (window, setting), row in nearest.iterrows()]
    rows.append(["published", "120", *(f"{theirs[name, 'input_norm', key]:.3f}" for name, key in ours.columns)])
    yield Table("The settings nearest to all four figures", ["Setting", "Window", *map(" ".join, ours.columns)], rows)


def pulse_table(datasets: list[Dataset]) -> Table:
    theirs, rows = published(GIM_MIN), []
    keys = ["pointwise/f1", "pa/f1", "pak_20/f1", "padf_0.9/f1"]
    for data in datasets:
        labels, joins = _labels_and_joins(data)
        pulses = (np.arange(len(labels)) % PULSE_PERIOD == phase for phase in range(PULSE_PERIOD))
        protocols = [PointWise(), PA(), PAK(20), PAdf(0.9)]
        found = pd.DataFrame(evaluate(pulse + 0.0, labels, protocols, joins=joins) for pulse in pulses)
        rows.append([data.name, "pulse", *(f"{found[key].min():.3f} to {found[key].max():.3f}" for key in keys)])
        rows.append([data.name, "published", *(f"{theirs[data.name, 'anomaly_transformer', key]:.3f}" for key in keys)])
    caption = f"A pulse every {PULSE_PERIOD} steps, over all phases, beside Anomaly Transformer"
    return Table(caption, ["Dataset", "Scores", *keys], rows, text_columns=2)


def _labels_and_joins(data: Dataset) -> tuple[np.ndarray, list[int]]:
    labels = [entity.labels for entity in data.entities]
    return np.concatenate(labels), np.cumsum(list(map(len, labels)))[:-1].tolist()


if __name__ == "__main__":
    nasa = [load("msl"), load("smap")]
    print(*(table.markdown() for table in (pulse_table(nasa), *case_2_tables(nasa))), sep="\n\n")
