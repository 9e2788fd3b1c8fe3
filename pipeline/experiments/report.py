"""The end of an experiment: gather its runs, print its tables, and write them with its pictures."""

from collections.abc import Collection, Sequence
from importlib.util import find_spec
from pathlib import Path

from ..console import show
from ..csv_text import one_line
from ..errors import RunError
from ..files import write_whole
from ..reports.charts import draw
from ..reports.sweep.buffers import buffer_text
from ..reports.tables import markdown_text, some_of
from ..settings.overrides import typed_values
from .collect import collect
from .genuine import NOT_RUN
from .papers import detectors, etapr, gim_min, gim_min_search, kim, streamad, telemanom, tsb_ad, vus
from .results import MetricTable

STUDIES = {
    "detectors": detectors.STUDY,
    "kim_table2": kim.TABLE_2,
    "kim_figure5": kim.FIGURE_5,
    "kim_figure6": kim.FIGURE_6,
    "gim_min": gim_min.MAIN,
    "gim_min_appendix_f": gim_min.APPENDIX_F,
    "streamad": streamad.STUDY,
    "telemanom": telemanom.STUDY,
    "tsb_ad": tsb_ad.STUDY,
    "vus": vus.STUDY,
    # These have no preset: benchmarks/NAME_tables.py makes each.
    "gim_min_search": gim_min_search.STUDY,
    "etapr": etapr.STUDY,
}
RESULTS_FILE = "results.csv"


def report(name: str, sweep: Path, planned: list[list[str]]) -> None:
    """Print and write the study `name` from the jobs with the `planned` overrides. Then raise if any failed."""
    study = STUDIES[name]
    results, absent = collect(study, sweep, planned)
    if study.simulate:
        study.simulate(results)
    reasons = [f"{some_of(dict.fromkeys(jobs), 3)}: {why}" for why, jobs in absent.items()]
    publish(name, results, sweep, {typed_values(overrides)["data"] for overrides in planned}, reasons)
    if failed := sum(len(jobs) for why, jobs in absent.items() if not why.startswith(NOT_RUN)):
        raise RunError(
            f"{failed} of {len(planned)} jobs failed. The same command runs them again and keeps the others."
        )


def publish(
    name: str, results: MetricTable, sweep: Path, asked_for: Collection[str] = (), reasons: Sequence[str] = ()
) -> None:
    """Print and write the study `name`. `reasons` say why jobs on the datasets that were `asked_for` have no result."""
    study, folder = STUDIES[name], sweep / name
    results.write(folder / RESULTS_FILE)
    tables = study.shown_tables(results, asked_for)
    charts = [chart for chart in study.charts(results) if chart.panels]
    buffers = [f"VUS on {dataset}: {buffer_text(steps)}." for dataset, steps in results.buffers().items()]
    notes = [*study.notes, *buffers, *reasons]
    if charts and not find_spec("matplotlib"):
        charts = []
        notes.append("To get the pictures too, run: pip install matplotlib")
    pictures = [f"![{markdown_text(chart.title)}]({draw(chart, folder).name})" for chart in charts]
    page = [f"# {markdown_text(name)}", *(table.markdown() for table in tables), *pictures, *map(markdown_text, notes)]
    write_whole(folder / "results.md", ("\n\n".join(page) + "\n").encode())
    shown = [*(table.text() for table in tables), "\n".join(map(one_line, notes)), f"Saved in {folder}"]
    show("\n" + "\n\n".join(shown))
