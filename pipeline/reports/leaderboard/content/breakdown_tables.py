"""The tables of methods by datasets, by series and by anomaly length, and those of their cost and their runs."""

import math

import numpy as np

from ...sweep.breakdowns import FALSE_ALARMS
from ...sweep.result_rows import ResultRow
from ...sweep.significance import ranks
from ...tables import Links, Table, best_of, number_text
from ..datasets import DatasetRows
from ..standings import Standings
from .wording import in_columns, mean_and_spread, primary_title, row_links, short_title

LENGTH_NOTE = (
    "The share of an anomaly's steps that are flagged, as a mean over anomalies and seeds. Each model has the "
    f"threshold that flags at most {FALSE_ALARMS:.0%} of its normal test steps, so random scores get about "
    f"{FALSE_ALARMS:g} at any length."
)
COST_NOTE = (
    "Parameters are the weights of one model, without fitted statistics or stored rows. Seconds are on the wall clock, "
    "for one seed on all entities; a resumed run counts only its last part. An empty cell was not recorded, "
    "and baselines are not timed one by one."
)


def dataset_tables(standings: Standings) -> list[Table]:
    """The primary metric of each method on each dataset. Those on the most datasets come first, by their mean rank."""
    key, places = standings.primary.key, dict[str, list[int]]()
    for dataset in standings.datasets:
        for place, row in enumerate(standings.ranked(dataset)):
            places.setdefault(row.name, []).append(place)
    names, tables = sorted(places, key=lambda name: (-len(places[name]), sum(places[name]), name)), []
    for part in in_columns(standings.datasets):
        cells, best = [[name, *[""] * len(part)] for name in names], set()
        links: Links = {}
        for j, dataset in enumerate(part, 1):
            top = best_of(standings.ranks[dataset][key])
            for index, row in enumerate(dataset.rows):
                i = names.index(row.name)
                cells[i][j], links[i, j] = mean_and_spread(row, key), row.first_run.job.folder
                best |= {(i, j)} if index in top else set()
        caption, header = f"{short_title(standings.primary)} by dataset", ["model", *(each.name for each in part)]
        tables.append(Table(caption, header, cells, best=frozenset(best), links=links))
    return tables


def series_tables(standings: Standings, dataset: DatasetRows) -> list[Table]:
    """The primary metric on each entity, if there are several. The best of all rows is in bold."""
    rows, found = standings.ranked(dataset), standings.series
    names = list(dict.fromkeys(name for row in rows for name in found[row]))
    if len(names) < 2:
        return []
    values = np.array([[found[row].get(name, (math.nan,))[0] for name in names] for row in rows])
    top = [[rows[index] for index in best_of(each)] for each in ranks(standings.primary.sign * values).T]
    tables = []
    for part in in_columns(rows):
        cells = [[name, *(number_text(values[rows.index(row), i]) for row in part)] for i, name in enumerate(names)]
        places = [(i, j, name, row) for i, name in enumerate(names) for j, row in enumerate(part, 1)]
        tables.append(
            Table(
                f"{dataset.name}: {primary_title(standings, dataset)} by series",
                ["series", *(row.name for row in part)],
                cells,
                best=frozenset((i, j) for i, j, _, row in places if row in top[i]),
                links={(i, j): found[row][name][1].job.folder for i, j, name, row in places if name in found[row]},
            )
        )
    return tables


def length_table(standings: Standings, dataset: DatasetRows) -> Table:
    rows = standings.ranked(dataset)
    counts = {length: count for length, (_, count) in standings.lengths[rows[0]].items()}
    recalls = np.array([[standings.lengths[row][length][0] for length in counts] for row in rows])
    return Table(
        f"{dataset.name}: Recall at {FALSE_ALARMS:.0%} false alarms, by the anomalies' length in steps",
        ["model", *(f"{length} (n={count:,})" for length, count in counts.items())],
        [[row.name, *map(number_text, own)] for row, own in zip(rows, recalls, strict=True)],
        best=frozenset((i, j) for j, column in enumerate(ranks(recalls).T, 1) for i in best_of(column)),
        links=row_links(rows, 1 + len(counts)),
    )


def cost_table(standings: Standings, dataset: DatasetRows) -> Table:
    rows, cells = _models(standings, dataset), []
    for row in rows:
        cost = standings.costs[row]
        figures = [(cost.parameters, ",.0f"), (cost.training_seconds, ",.2f"), (cost.scoring_seconds, ",.2f")]
        cells.append([row.name, cost.device, *("" if math.isnan(x) else format(x, form) for x, form in figures)])
    header = ["model", "device", "parameters", "training, s", "scoring, s"]
    return Table(f"{dataset.name}: Size and time", header, cells, 2, links=row_links(rows, len(header)))


def run_table(standings: Standings, dataset: DatasetRows) -> Table:
    """Every run behind the means, of which a cell leads only to the first."""
    header, key = ["model", "run", "seed", short_title(standings.primary)], standings.primary.key
    runs = [(row, result) for row in _models(standings, dataset) for seed in row.seeds.values() for result in seed]
    cells = [[row.name, result.run.job.name, str(result.seed), number_text(result.mean(key))] for row, result in runs]
    links = {(i, j): result.run.job.folder for i, (_, result) in enumerate(runs) for j in range(len(header))}
    return Table(f"{dataset.name}: Each run", header, cells, 2, links=links)


def _models(standings: Standings, dataset: DatasetRows) -> list[ResultRow]:
    return [row for row in standings.ranked(dataset) if not row.is_baseline]
