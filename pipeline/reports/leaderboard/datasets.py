"""Arrange the rows into a table for each set of test steps and labels, and name both."""

from dataclasses import dataclass

import numpy as np

from ...errors import RunError
from ...settings.overrides import typed_values
from ..sweep.jobs import LeftOut
from ..sweep.naming import differs, fingerprint, fingerprints, spelled_out, telling_apart
from ..sweep.result_rows import ResultRow, gather_rows, grouped
from ..sweep.significance import ranks
from ..sweep.sweep_results import SeedResult
from ..tables import some_of

# One choice here sets many other keys.
CHOICES = ("recipe.name", "budget.name", "threshold")
# The detector that needs neither labels nor tuning, and so sets the bar for any other.
TO_BEAT = "auto"


@dataclass(eq=False)
class DatasetRows:
    """The rows that were evaluated on the same test steps and labels, and so can be ranked. Models come first.

    The row in `focus` is set against each of the others.
    """

    rows: list[ResultRow]
    name: str = ""
    focus: ResultRow | None = None

    @property
    def groups(self) -> list[str]:
        return self.rows[0].groups

    @property
    def models(self) -> list[ResultRow]:
        return [row for row in self.rows if not row.is_baseline]

    def ranked(self, key: str, sign: int) -> list[ResultRow]:
        """The rows from the best in the metric `key`, which is better when higher if `sign` is 1."""
        places = dict(zip(self.rows, ranks(sign * np.array([row.mean(key) for row in self.rows])), strict=True))
        return sorted(self.rows, key=lambda row: (places[row], row.is_baseline, row.name))

    @property
    def row_to_beat(self) -> ResultRow | None:
        """The first row of `auto` without a leak, if there is one."""
        ours = (row for row in self.rows if not (row.caveats or row.first.run.is_foreign))
        return next((row for row in ours if row.first.detector.name == TO_BEAT), None)


def arrange(results: list[SeedResult]) -> tuple[list[DatasetRows], list[LeftOut]]:
    """The named rows of each dataset, and the jobs whose results cannot be used."""
    rows, left_out = gather_rows(results)
    datasets = []
    for models in grouped(rows, lambda row: (row.first.run.data, frozenset(row.labels.items()))):
        stored = [each for row in models for result in row.results for each in result.baselines]
        # Those beside another program's scores only stand in where no run of ours has them.
        ours = {each.detector.name for each in stored if not each.run.is_foreign}
        baselines, _ = gather_rows(each for each in stored if not (each.run.is_foreign and each.detector.name in ours))
        datasets.append(DatasetRows(models + [row for row in baselines if row.labels == models[0].labels]))
    typed = {key for result in results for key in typed_values(result.run.job.overrides or [])}
    of_data = sorted(key for key in typed if key.startswith("data."))
    # A rule's title already says what was typed for it.
    _name_rows(datasets, of_data, sorted(key for key in typed if not key.startswith(("data.", "threshold."))))
    for same_data in grouped(datasets, lambda dataset: dataset.rows[0].first.run.data):
        _name_variants(same_data, of_data)
    return datasets, left_out


def put_in_focus(datasets: list[DatasetRows], name: str) -> None:
    """Find the row `name` in each dataset that has it. A detector's name will do if it has only one row there."""
    for dataset in datasets:
        named = [row for row in dataset.rows if row.name == name]
        named = named or [row for row in dataset.models if row.first.detector.name == name]
        named = named or [row for row in dataset.rows if row.first.detector.name == name]
        if len(named) > 1:
            listed = "; ".join(row.name for row in named)
            raise RunError(f"{dataset.name} has several rows of {name}: {listed}. Give one as \"focus='ROW'\".")
        dataset.focus = named[0] if named else None
    if datasets and not any(dataset.focus for dataset in datasets):
        names = list(dict.fromkeys(row.name for dataset in datasets for row in dataset.models))
        raise RunError(f"focus={name} names no row. The models are: {some_of(names, 20)}.")


def variants_together(datasets: list[DatasetRows]) -> list[list[DatasetRows]]:
    """Group those that were read from the same source or have the same content, however they were prepared."""
    families: list[tuple[set[object], list[DatasetRows]]] = []
    for dataset in datasets:
        runs = [result.run for row in dataset.models for result in row.results]
        marks: set[object] = {run.data_source for run in runs}
        marks |= {(run.data, run.record["data"].get("source_hash", run.data_hash)) for run in runs}
        related = [family for family in families if family[0] & marks]
        families = [family for family in families if family not in related]
        members = [member for _, earlier in related for member in earlier]
        families.append((marks.union(*(known for known, _ in related)), [*members, dataset]))
    return [members for _, members in families]


def _name_rows(datasets: list[DatasetRows], typed_for_data: list[str], typed_otherwise: list[str]) -> None:
    """Give a method the same name on every dataset, since that is how it is followed across them."""
    rows = [row for dataset in datasets for row in dataset.rows]
    for_all = [key for key in CHOICES if differs(key, _trained(rows))]
    for_all += [key for dataset in datasets for key in typed_for_data if differs(key, _trained(dataset.rows))]
    for same in grouped(rows, lambda row: (row.first.detector.name, row.is_baseline)):
        # Tuning chooses anew on each dataset, and it is still one method.
        searched = [row.first.run.record["tuning"]["space"] for row in same if "tuning" in row.first.run.record]
        tuned = {f"model.{name}" for space in searched for name in space}
        keys = for_all + [key for key in typed_otherwise if key not in tuned and differs(key, same)]
        for dataset in datasets:
            keys = telling_apart([row for row in same if row in dataset.rows], keys)
        for row in same:
            blamed = ["recipe.name"] * bool(row.caveats and row.first.run.recipe != "strict")
            details = ["baseline"] * row.is_baseline + spelled_out(row.first.settings, blamed + keys)
            row.name = _with_details(row.first.detector.name, details)
    for dataset in datasets:
        for namesakes in grouped(dataset.rows, lambda row: row.name):
            for row in namesakes:
                row.name += "".join(f" [{kind} {digest}]" for kind, digest in fingerprints(row, namesakes).items())


def _trained(rows: list[ResultRow]) -> list[ResultRow]:
    return [row for row in rows if not (row.is_baseline or row.first.run.is_foreign)]


def _name_variants(datasets: list[DatasetRows], typed_for_data: list[str]) -> None:
    """Name `datasets`, which all have the same `data.name`."""
    firsts = [dataset.rows[0] for dataset in datasets]
    keys = [key for key in typed_for_data if differs(key, firsts)]
    selections = {frozenset(row.labels) for row in firsts}
    for dataset, row in zip(datasets, firsts, strict=True):
        selection = [some_of(sorted(row.labels), 3)] * (len(selections) > 1)
        dataset.name = _with_details(row.first.run.data, selection + spelled_out(row.first.settings, keys))
    for namesakes in grouped(datasets, lambda dataset: dataset.name):
        for dataset in namesakes if len(namesakes) > 1 else []:
            dataset.name += f" [labels {fingerprint(dataset.rows[0].labels.values())}]"


def _with_details(name: str, details: list[str]) -> str:
    return f"{name} ({', '.join(details)})" if details else name
