"""Write the manual's tables and pictures from results.csv: `python docs/generate_results.py [SWEEP ...]`.

The results of the experiments in each SWEEP are first added to results.csv. The pages in `tables/` are written whole.
In results.md and the README, a table stands between a comment such as `<!-- findings -->` and `<!-- end -->`.
"""

import argparse
import re
from pathlib import Path

from omegaconf import OmegaConf

from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.experiments import published_cells
from tsadlab.pipeline.experiments.papers.detectors import BASELINES, METRICS
from tsadlab.pipeline.experiments.report import RESULTS_FILE, STUDIES
from tsadlab.pipeline.experiments.results import MetricTable, RowLabel, plain_name
from tsadlab.pipeline.experiments.verdicts import FINDING, finding, interval
from tsadlab.pipeline.files import write_whole
from tsadlab.pipeline.reports.charts import draw
from tsadlab.pipeline.reports.tables import Table, estimate_text, markdown_text
from tsadlab.pipeline.settings import CONF

DOCS = Path(__file__).parent
# Run under an experiment's name, though its preset does not list them.
FURTHER_MODELS = {
    "detectors": ("telemanom", "tranad", "mtad_gat", "timesnet", "axon_ad", "stream_vae", "paano", "lstm_ae", "kmeans"),
    "telemanom": ("ridge_forecaster", "position"),
}
HEADLINE_DATA = {"msl": "MSL", "smap": "SMAP", "smd": "SMD"}
HEADLINE_MODELS = {"usad": "USAD", "lstm_vae": "LSTM-VAE", "gdn": "GDN", "anomaly_transformer": "Anomaly Transformer"}
HEADLINE_MODELS |= {"ridge_forecaster": "A linear forecast", "standard_norm": "A z-score", "position": "A clock"}
GENERATED = "`make results` writes this page from [results.csv](../results.csv). [Results](../results.md) explains it."


def swept(experiment: str, group: str) -> list[str]:
    """The datasets or models (`group`) that the experiment's preset runs."""
    preset = CONF / "experiment" / f"{experiment}.yaml"
    return OmegaConf.load(preset).hydra.sweeper.params[group].split(",") if preset.exists() else []


def results_of(experiment: str, results: MetricTable) -> MetricTable:
    """The part of `results` that the experiment's preset makes."""
    datasets = swept(experiment, "data")
    models = [*swept(experiment, "model"), *STUDIES[experiment].baselines, *FURTHER_MODELS.get(experiment, ())]

    def belongs(label: RowLabel) -> bool:
        if plain_name(label.dataset) in STUDIES[experiment].without_runs:
            return True
        is_listed = plain_name(label.dataset).partition("/")[0] in datasets and plain_name(label.model) in models
        # A baseline is the same under either budget.
        is_repeat = label.budget == "paper" and label.model in BASELINES
        return is_listed and not is_repeat and experiment in _may_show(label)

    return results.where(belongs)


def _may_show(label: RowLabel) -> tuple[str, ...]:
    """The experiments whose pages may show the row. A variant stays with those that ran it."""
    if "[window=" in label.model:
        return ("kim_figure5",)
    if label.dataset == "smd[subset]":
        return ("kim_figure6", "streamad")
    if re.search(r"scaler=standard|^smd\[scaler=none|downsample=|\[joined=False]", label.dataset):
        return ("kim_table2",)
    if "targets=" in label.dataset:
        return ("telemanom",) if "scaler=none" in label.dataset else ("detectors",)
    return tuple(STUDIES)


def headline_table(results: MetricTable) -> Table:
    def cell(label: RowLabel) -> str:
        if not results.by_seed(label, FINDING):
            return "not run"
        return f"{estimate_text(interval(results, label), '{:.2f}')}, {finding(results, label)}"

    rows = [[name, *(cell(RowLabel(data, model)) for data in HEADLINE_DATA)] for model, name in HEADLINE_MODELS.items()]
    return Table("", ["", *HEADLINE_DATA.values()], rows, text_columns=1 + len(HEADLINE_DATA))


def budget_table(results: MetricTable) -> Table:
    """Each run on a paper's schedule, under the range of the same detector's seeds on the short one."""
    keys = ("pointwise/f1", "pa/f1", "padf_0.9/f1", "vus/pr")

    def row(label: RowLabel) -> list[str]:
        seeds = [sorted(results.by_seed(label, key).values()) for key in keys]
        ranges = [f"{x[0]:.3f}" + f" to {x[-1]:.3f}" * (len(x) > 1) for x in seeds]
        names = HEADLINE_DATA.get(label.dataset, label.dataset), label.model, label.budget
        return [*names, finding(results, label), str(len(seeds[0])), *ranges]

    long_runs = [label for label in results.row_labels(FINDING) if label.budget == "paper"]
    rows = [row(label._replace(budget=budget)) for label in long_runs for budget in ("laptop", "paper")]
    header = ["Dataset", "Model", "Budget", "Finding", "Seeds", *map(METRICS.__getitem__, keys)]
    return Table("", header, rows, text_columns=4)


def study_page(experiment: str, results: MetricTable) -> str:
    study, own = STUDIES[experiment], results_of(experiment, results)
    command = f"experiment={experiment}" if swept(experiment, "data") else f"benchmarks/{experiment}_tables.py"
    origin = f"The runs are those of `{command}` in [runs.sh](../runs.sh). "
    origin += f"Their commits: {', '.join(own.commits())}."
    tables = [table.markdown() for table in study.shown_tables(own, swept(experiment, "data"))]
    pictures = [f"![{markdown_text(x.title)}](../pictures/{x.name}.svg)" for x in study.charts(own) if x.panels]
    notes = "\n".join(f"- {markdown_text(note)}" for note in study.notes)
    return "\n\n".join([f"# Tables of {experiment}", f"{GENERATED}\n{origin}", notes, *tables, *pictures]) + "\n"


def pages(results: MetricTable) -> dict[Path, str]:
    """The text of every page that has something generated."""
    found = published_cells.agreements(results)
    counts = published_cells.count_table(found)
    control = published_cells.control_table(results, found)
    tables = [table.markdown() for table in (counts, control, *published_cells.cell_tables(found))]
    method = "Beside our figure is the 95% range in which [another run should fall](../experiments.md#agreement)."
    texts = {DOCS / "tables" / f"{name}.md": study_page(name, results) for name in STUDIES}
    texts[DOCS / "tables/published.md"] = "\n\n".join(["# Every published figure", f"{GENERATED}\n{method}", *tables])
    texts[DOCS / "tables/published.md"] += "\n"
    inserts = {
        "findings": headline_table(results),
        "counts": Table("", counts.header[1:], [counts.rows[-1][1:]], text_columns=0),
        "budgets": budget_table(results_of("detectors", results)),
    }

    def insert(marked: re.Match[str]) -> str:
        # The pages have headings of their own.
        body = inserts[marked[1]].markdown().partition("\n\n")[2]
        return f"<!-- {marked[1]} -->\n\n{body}\n\n<!-- end -->"

    for path in (DOCS / "results.md", DOCS.parent / "README.md"):
        texts[path] = re.sub(r"<!-- (\w+) -->.*?<!-- end -->", insert, path.read_text("utf-8"), flags=re.DOTALL)
    return texts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", type=Path, metavar="SWEEP")
    added = []
    for sweep in parser.parse_args().sweeps:
        if not (found := sorted(sweep.glob(f"*/{RESULTS_FILE}"))):
            raise RunError(f"{sweep} holds no experiment's {RESULTS_FILE}. Give the hydra.sweep.dir of one.")
        added += found
    results = MetricTable.read([DOCS / RESULTS_FILE, *added])
    if added:
        results.write(DOCS / RESULTS_FILE)
    for path, text in pages(results).items():
        write_whole(path, text.encode())
    for experiment, study in STUDIES.items():
        for chart in study.charts(results_of(experiment, results)):
            if chart.panels:
                draw(chart, DOCS / "pictures")


if __name__ == "__main__":
    try:
        main()
    except RunError as error:
        raise SystemExit(f"Error: {error}") from None
