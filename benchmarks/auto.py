"""`model=auto` beside the default baselines: `python benchmarks/auto.py tuning|evaluation|speed`.

The first two print Markdown tables of mean VUS-PR by family, and keep their runs in `--folder`, so that a second call
repeats none. Intervals hold 95%, and come from resampling each family's series.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from families import EVALUATION, TUNING, resampled_means
from scipy import stats

from tsadlab.data import load
from tsadlab.evaluation import VUS, evaluate
from tsadlab.pipeline import fit, run
from tsadlab.pipeline.metrics.score_table import MODEL, SHARE
from tsadlab.pipeline.reports.tables import SIGNED, Table, estimate_text
from tsadlab.pipeline.runs.folder import read_scores

PLAIN = ("model=auto", "protocols=vus", "verdict.draws=0", "chance.shifts=0", "baseline_seeds=1", "report=false")
TUNING_BUFFER, UPDATES = 20, 1000
WITHOUT = "without "


def by_series(folder: Path, overrides: list[str], buffer: int | None) -> pd.DataFrame:
    """(series, columns) VUS-PR of auto, of each baseline, and of auto less the share of each kind of member."""
    record = run(*PLAIN, *overrides, folder=folder).record
    scores, rows = read_scores(folder, record), []
    for name in record["entities"]:
        test, protocols = scores.group(name).test, [VUS(window=buffer or record["data"]["periods"][name])]
        columns = {"auto": test[MODEL]} | {baseline: test[own] for baseline, (own,) in scores.baselines.items()}
        columns |= {WITHOUT + x.removeprefix(SHARE): test[MODEL] - test[x] for x in test if x.startswith(SHARE)}
        joins = scores.inner_joins.get(name, [])
        rows.append({key: evaluate(x, test.label, protocols, joins=joins)["vus/pr"] for key, x in columns.items()})
    return pd.DataFrame(rows)


def lead(tables: list[pd.DataFrame], others: list[str]) -> str:
    """Auto's mean less that of the best of `others`, which is chosen anew in each draw."""
    tables = [table[["auto", *others]] for table in tables]
    means, drawn = np.mean([table.mean() for table in tables], 0), resampled_means(tables)
    ends = np.quantile(drawn[:, 0] - drawn[:, 1:].max(1), [0.025, 0.975])
    return estimate_text([means[0] - means[1:].max(), *ends], SIGNED)


def accuracy(families: dict[str, pd.DataFrame]) -> None:
    """Print auto's lead, and what each kind of member adds. docs/auto.md has the lead on the evaluation sets.

    The buffer is each series' period there, and 20 steps on the tuning sets, whose figures are optimistic:

                          SMD (10)  WSD (54)  NAB (46)  UCR (44 others)  MGAB (3)
        auto              0.406     0.514     0.333     0.415            0.233
        ridge_forecaster  0.366     0.405     0.235     0.048            0.055

    A kind adds the mean VUS-PR that is lost without it. The kinds overlap, so these sum to less than the lead.

        Kind            On the tuning sets       On the evaluation sets   Most on
        window          0.024 (0.017 to 0.032)   0.022 (0.015 to 0.029)   mscloud, 0.058
        other_channels  0.000 (-0.003 to 0.004)  0.015 (-0.001 to 0.032)  BATADAL, 0.125
        forecast        0.004 (0.000 to 0.008)   0.010 (0.004 to 0.018)   UCR, 0.028
        shape           0.011 (0.006 to 0.017)   0.005 (-0.001 to 0.011)  UCR, 0.041
        level           0.004 (0.001 to 0.006)   0.004 (0.000 to 0.008)   mscloud, 0.047
        roughness       0.017 (0.008 to 0.027)   0.001 (-0.006 to 0.009)  AIOps, 0.019
        season          0.000 (0.000 to 0.001)   0.001 (0.000 to 0.002)   AIOps, 0.010

    In tuning, only synthetic faults spoke for `other_channels`. Two things make the evaluation sets less than unseen:

    - Averaging the positive logarithms comes from a prototype that was developed on their UCR and TSB-AD series and on
      six SMD machines, and then run on them twice more.
    - auto has been run on them twice, and on SMAP and AIOps once. Between the two came the discount of errors that stay
      high after an anomaly. It was chosen on the tuning sets and on the tutorial's invented pump, where 20 faulty steps
      gave 200 of alarm. It cost 0.031 on TSB-AD, 0.044 on UCR and under 0.005 elsewhere. It stays, since taking it back
      for that reason would be tuning on the evaluation sets.
    """
    tables, means = list(families.values()), pd.DataFrame({name: table.mean() for name, table in families.items()})
    ablations = [name for name in means.index if name.startswith(WITHOUT)]
    baselines = [name for name in means.index if name not in ("auto", *ablations)]
    means["Mean"], rows = means.mean(axis=1), []
    for name, own in means.items():
        best, scope = own[baselines].idxmax(), [families[name]] if name in families else tables
        values = [f"{own.auto:.3f}", f"{own.ridge_forecaster:.3f}", f"{own[best]:.3f} {best}"]
        rows.append([name, str(sum(map(len, scope))), *values, lead(scope, baselines)])
    print(Table("VUS-PR", ["Family", "Series", "auto", "ridge_forecaster", "Best baseline", "Lead"], rows).markdown())
    leads = (means.loc["auto"] - means.loc[means.Mean[baselines].idxmax()]).drop("Mean")
    ends = stats.ttest_1samp(leads, 0).confidence_interval()
    print(f"\nWith the families as the sample, Student's t gives {estimate_text([leads.mean(), *ends], SIGNED)}.\n")

    gains = means.loc["auto"] - means.loc[ablations].drop(columns="Mean")
    rows = [
        [x.removeprefix(WITHOUT), *map(SIGNED.format, gains.loc[x, list(families)]), lead(tables, [x])]
        for x in ablations
    ]
    print(Table("What each kind adds", ["Kind", *families, "Mean"], rows).markdown())


def speed() -> None:
    torch.set_num_threads(1)

    def seconds(train: np.ndarray, test: np.ndarray) -> float:
        started = time.process_time()
        fit("auto", train, overrides=["trainer=cpu"]).score(test)
        return time.process_time() - started

    (machine,) = load("smd", entities=["machine-1-6"]).entities
    train, test = machine.train, machine.test
    seconds(train[:300], test[:300])
    whole = seconds(train, test)
    print(f"Fitting on {train.shape} rows and scoring {test.shape}: {whole:.1f} CPU seconds.")
    frame = pd.DataFrame(test, pd.date_range("2024-01-01", periods=len(test), freq="min")).add_prefix("sensor_")
    monitor = fit("auto", pd.DataFrame(train).add_prefix("sensor_"), overrides=["trainer=cpu"]).monitor()
    monitor.update(frame[:-UPDATES])
    rows, started = [frame[row : row + 1] for row in range(len(frame) - UPDATES, len(frame))], time.process_time()
    for row in rows:
        monitor.update(row)
    print(f"One row through monitor().update: {1000 * (time.process_time() - started) / UPDATES:.1f} ms.")
    for name, shape in {"rows": (4, 1), "channels": (1, 4)}.items():
        longer = seconds(np.tile(train, shape), np.tile(test, shape))
        print(f"With four times the {name}: {longer / whole:.1f} times that.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["tuning", "evaluation", "speed"])
    parser.add_argument("--folder", type=Path, default=Path("multirun/auto"))
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    if given.part == "speed":
        return speed()
    # The untrained network takes longer than all the rest, so only the evaluation has it.
    tuning = {name: [*own, "~baselines.untrained_lstm_ae"] for name, own in TUNING.items()}
    families, buffer = (tuning, TUNING_BUFFER) if given.part == "tuning" else (EVALUATION, None)
    return accuracy({name: by_series(given.folder / given.part / name, own, buffer) for name, own in families.items()})


if __name__ == "__main__":
    main()
