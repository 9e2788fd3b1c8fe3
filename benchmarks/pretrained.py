"""The pretrained detectors beside `ridge_forecaster` and `auto`: `python benchmarks/pretrained.py PART`.

`evaluation` prints mean VUS-PR on UCR's 41 evaluation series and on TSB-AD's 14 from MSL, which are its shortest.
`one_step` does so for a forecast at every step, as under `budget=paper`, on the 20 shortest of those from UCR.
`tuning` does so for the settings that the defaults were chosen from, on stretches of the tuning sets. All keep their
scores in `--folder`, so that a second call repeats none. Intervals hold 95%, and come from resampling the series.
None of these detectors draws random numbers. CPU seconds are those of fitting and scoring, on one thread.

`agreement` compares `tspulse` under `recipe=reference` with its makers' pipeline. `speed` compares our loop with the
bare forward passes that it makes.
"""

import argparse
import logging
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from families import resampled_means

from tsadlab.data import Entity, load
from tsadlab.evaluation import VUS, evaluate
from tsadlab.models.pretrained import Chronos2, ChronosBolt, TSPulse
from tsadlab.models.states import Striding
from tsadlab.pipeline import fit
from tsadlab.pipeline.detection.preparing import describe_data
from tsadlab.pipeline.reports.tables import SIGNED, Table, estimate_text

PRETRAINED = {"tspulse": TSPulse, "chronos_bolt": ChronosBolt, "chronos_2": Chronos2}
RIDGE = "ridge_forecaster"
# A row of a table is a model's name, and then its overrides.
EVALUATED = [
    RIDGE,
    "auto",
    *(f"{name}{recipe}" for name in PRETRAINED for recipe in ("", " recipe=reference")),
    "standard_norm",
    "position",
]
ONE_STEP = [RIDGE, "auto", *(f"{x}{budget}" for x in ("chronos_bolt", "tspulse") for budget in ("", " budget=paper"))]
TRIED = [
    RIDGE,
    "auto",
    *(f"{name}{tail}" for name in ("tspulse", "chronos_bolt") for tail in ("", " model.tail=4", " model.tail=64")),
    "chronos_bolt model.horizon=64",
    "chronos_bolt model.horizon=64 model.checkpoint=amazon/chronos-bolt-small",
    # A member would earn a place in `auto` if the interval of this lead over it were above 0.
    *(f"ensemble model.members=[auto,{name}]" for name in ("tspulse", "chronos_bolt")),
]
TUNING_BUFFER, SHORTEST = 20, 20


class Series(NamedTuple):
    """A series with the buffer of its VUS."""

    entity: Entity
    buffer: int


def evaluation_sets() -> dict[str, list[Series]]:
    found = {}
    for family, dataset in {"UCR": load("ucr"), "TSB-AD": load("tsb_ad")}.items():
        periods = describe_data(dataset)["periods"]
        found[family] = [Series(e, periods[e.name]) for e in dataset.entities if family == "UCR" or "MSL" in e.name]
    return found


def around_first_anomaly(entity: Entity, steps: int, train_steps: int = 5000) -> Entity:
    """So many test `steps` of `entity`, and the end of its training rows. Without any, its first half trains."""
    train, test, labels = entity.train, entity.test, entity.labels
    if not len(train):
        (train, test), labels = np.split(test, [len(test) // 2]), labels[len(test) // 2 :]
    first = int(np.clip(labels.argmax() - steps // 2, 0, max(len(test) - steps, 0)))
    return Entity(entity.name, train[-train_steps:], test[first : first + steps], labels[first : first + steps])


def tuning_sets() -> dict[str, list[Series]]:
    chosen = {
        "UCR": (load("ucr", f"{os.environ['TSADLAB_DATA']}/ucr_tuning").entities[::3], 5000),
        "WSD": (load("wsd").entities[::4], 5000),
        "NAB": (load("nab").entities[::3], 5000),
        "SMD": (load("smd", entities=["machine-1-3", "machine-2-4", "machine-3-2"]).entities, 1500),
    }
    parts = {family: [around_first_anomaly(e, steps) for e in entities] for family, (entities, steps) in chosen.items()}
    return {family: [Series(e, TUNING_BUFFER) for e in own if e.labels.any()] for family, own in parts.items()}


def scored(row: str, entity: Entity, folder: Path) -> tuple[np.ndarray, float]:
    """The test scores (T,) of that `row`'s detector, and their CPU seconds."""
    path = folder / row.replace("/", "_") / f"{entity.name.replace('/', '_')}.npz"
    if not path.exists():
        (name, *overrides), started = row.split(), time.process_time()
        scores = fit(name, entity.train, overrides=["trainer=cpu", *overrides]).score(entity.test)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(partial := path.with_suffix(".partial.npz"), scores=scores, seconds=time.process_time() - started)
        partial.replace(path)
    with np.load(path) as stored:
        return stored["scores"], float(stored["seconds"])


def compare(rows: list[str], families: dict[str, list[Series]], folder: Path) -> None:
    tables, seconds = {}, pd.Series(0.0, rows)
    for family, series in families.items():
        tables[family] = pd.DataFrame(index=range(len(series)), columns=rows, dtype=float)
        for row in rows:
            for at, (entity, buffer) in enumerate(series):
                scores, taken = scored(row, entity, folder / family)
                tables[family].loc[at, row] = evaluate(scores, entity.labels, [VUS(window=buffer)])["vus/pr"]
                seconds[row] += taken

    def estimate(scope: list[pd.DataFrame], row: str, less: str | None = None) -> str:
        values = [(table[row] - (table[less] if less else 0)).to_frame() for table in scope]
        ends = np.quantile(resampled_means(values), [0.025, 0.975])
        return estimate_text([np.mean([x.to_numpy().mean() for x in values]), *ends], *([SIGNED] if less else []))

    every, lines = list(tables.values()), []
    for row in rows:
        means = [estimate([table], row) for table in every]
        leads = [estimate(every, row, other) if other != row else "" for other in rows[:2]]
        lines.append([row, *means, *leads, f"{seconds[row]:,.0f}"])
    names = [f"{family} ({len(table)})" for family, table in tables.items()]
    print(Table("VUS-PR", ["", *names, *(f"Mean less {x}" for x in rows[:2]), "CPU seconds"], lines).markdown())
    for row in rows:
        if (name := row.split()[0]) != row and name in rows:
            print(f"{row} less {name}: {estimate(every, row, name)}")


def makers_scores(rows: np.ndarray) -> np.ndarray:
    """With the settings of their benchmark script for TSB-AD."""
    from tsfm_public.models.tspulse import TSPulseForReconstruction
    from tsfm_public.toolkit.time_series_anomaly_detection_pipeline import TimeSeriesAnomalyDetectionPipeline

    frame, pinned = pd.DataFrame(rows).add_prefix("x"), TSPulse(1).pinned_arguments
    network = TSPulseForReconstruction.from_pretrained(
        pinned["checkpoint"], revision=pinned["revision"], num_input_channels=rows.shape[1], mask_type="user"
    )
    settings = {"aggregation_length": 96, "least_significant_scale": 0.0, "least_significant_score": 1.0}
    pipeline = TimeSeriesAnomalyDetectionPipeline(
        network, target_columns=list(frame), prediction_mode=["forecast", "time", "fft"], device="cpu", **settings
    )
    frame["timestamp"] = pd.date_range("2002-01-01", periods=len(frame), freq="5s")
    return pipeline(frame, batch_size=4)["anomaly_score"].to_numpy()


def agreement() -> None:
    """On 1,536 steps, the fewest that the makers ask for, of one channel of UCR's and of two of SMD's."""
    ucr, smd = (
        around_first_anomaly(family[0].entity, 1536, 100) for family in (tuning_sets()[x] for x in ("UCR", "SMD"))
    )
    for entity, channels in ((ucr, [0]), (smd, [0, 1])):
        train, test = entity.train[:, channels], entity.test[:, channels]
        theirs = makers_scores(test)
        theirs = (theirs - theirs.min()) / np.ptp(theirs)
        for budget in ("paper", "laptop"):
            ours = fit("tspulse", train, overrides=["trainer=cpu", "recipe=reference", f"budget={budget}"]).score(test)
            areas = [evaluate(x, entity.labels, [VUS(window=TUNING_BUFFER)])["vus/pr"] for x in (ours, theirs)]
            print(
                f"{entity.name}, budget={budget}: the largest difference is {np.abs(ours - theirs).max():.1e}, the "
                f"correlation {np.corrcoef(ours, theirs)[0, 1]:.4f}, and VUS-PR {areas[0]:.3f} against {areas[1]:.3f}.",
                flush=True,
            )


def seconds_of(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


@torch.no_grad()
def speed(name: str, steps: int) -> None:
    (machine,) = load("smd", entities=["machine-1-6"]).entities
    rows, detector, calls = torch.tensor(machine.test[:steps, :4]).float(), PRETRAINED[name](4).eval(), []
    detector.striding = Striding(batch_size=32)
    detector.measure_channels(rows)
    with detector.network.register_forward_pre_hook(lambda _, *given: calls.append(given), with_kwargs=True):
        detector.score_series(rows)
    works = (lambda: detector.score_series(rows), lambda: [detector.network(*x, **named) for x, named in calls])
    ours, bare = np.min([list(map(seconds_of, works)) for _ in range(2)], 0)
    print(f"{name}: {1000 * ours / rows.numel():.2f} CPU s for 1,000 readings, {ours / bare:.2f} of the bare passes.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["evaluation", "one_step", "tuning", "agreement", "speed"])
    parser.add_argument("--rows", nargs="+", help="in place of the usual ones, such as 'tspulse model.tail=4'")
    parser.add_argument("--folder", type=Path, default=Path("multirun/pretrained"))
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    torch.set_num_threads(1)
    if given.part == "agreement":
        agreement()
    elif given.part == "speed":
        for name, steps in zip(PRETRAINED, (2048, 2048, 1088), strict=True):
            speed(name, steps)
    elif given.part == "one_step":
        shortest = sorted(evaluation_sets()["UCR"], key=lambda series: len(series.entity.test))[:SHORTEST]
        compare(given.rows or ONE_STEP, {"UCR": shortest}, given.folder / "evaluation")
    else:
        rows, families = (TRIED, tuning_sets()) if given.part == "tuning" else (EVALUATED, evaluation_sets())
        compare(given.rows or rows, families, given.folder / given.part)


if __name__ == "__main__":
    main()
