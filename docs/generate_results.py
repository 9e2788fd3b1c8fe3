"""Write the tables and pictures of results.md from results.csv: `python docs/generate_results.py [SWEEP ...]`.

The results of the experiments in each SWEEP are first added to results.csv. In the page, a table stands between a
comment `<!-- EXPERIMENT N -->`, for that experiment's N-th table, and `<!-- end -->`. The README's follows
`<!-- findings -->`.
"""

import argparse
import re
from pathlib import Path

from omegaconf import OmegaConf

from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.experiments.charts import draw
from tsadlab.pipeline.experiments.report import RESULTS_FILE, STUDIES
from tsadlab.pipeline.experiments.results import Results, Setup, plain_name
from tsadlab.pipeline.experiments.verdicts import FINDING, LADDER, MEASURE
from tsadlab.pipeline.files import write_whole
from tsadlab.pipeline.reports.verdict import FINDINGS
from tsadlab.pipeline.settings import CONF

DOCS = Path(__file__).parent
PAGE, README = DOCS / "results.md", DOCS.parent / "README.md"
# Run under an experiment's name, though its preset does not list them.
FURTHER_MODELS = {
    "detectors": ("telemanom", "tranad", "mtad_gat", "timesnet", "axon_ad", "stream_vae", "paano", "kmeans"),
    "telemanom": ("ridge_forecaster", "position"),
}
HEADLINE_DATA = {"msl": "MSL", "smap": "SMAP", "smd": "SMD, 6 machines"}
HEADLINE_MODELS = {"usad": "USAD", "lstm_vae": "LSTM-VAE", "gdn": "GDN"}
HEADLINE_MODELS |= {"ridge_forecaster": "A linear forecast", "standard_norm": "A z-score", "position": "A clock"}


def results_of(experiment: str, results: Results) -> Results:
    """The part of `results` that the experiment's preset makes."""
    swept = OmegaConf.load(CONF / "experiment" / f"{experiment}.yaml").hydra.sweeper.params
    datasets = [*swept.data.split(","), *["simulated"] * bool(STUDIES[experiment].simulate)]
    models = [*swept.model.split(","), *STUDIES[experiment].baselines, *FURTHER_MODELS.get(experiment, ())]
    changes_settings, by_channel = "model.window" in swept, "data.targets" in swept

    def belongs(setup: Setup) -> bool:
        is_listed = plain_name(setup.dataset).partition("/")[0] in datasets and plain_name(setup.model) in models
        is_by_channel = "targets=" in setup.dataset + setup.model
        return is_listed and ("[window=" in setup.model) == changes_settings and is_by_channel == by_channel

    return results.where(belongs)


def with_findings(readme: str, results: Results) -> str:
    def cell(dataset: str, model: str) -> str:
        keys = (MEASURE, "verdict/low", "verdict/high", FINDING)
        value, low, high, place = (results.by_seed(Setup(dataset, model), key)[0] for key in keys)
        return f"{value:.2f} ({low:.2f} to {high:.2f}), {FINDINGS[LADDER[int(place)]]}"

    rows = [["", *HEADLINE_DATA.values()], ["---"] * (1 + len(HEADLINE_DATA))]
    rows += [[title, *(cell(data, model) for data in HEADLINE_DATA)] for model, title in HEADLINE_MODELS.items()]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return re.sub(r"(?<=<!-- findings -->).*?(?=<!-- end -->)", f"\n\n{table}\n\n", readme, flags=re.DOTALL)


def with_tables(page: str, results: Results) -> str:
    def table(found: re.Match[str]) -> str:
        chosen = STUDIES[found[1]].tables(results_of(found[1], results))[int(found[2]) - 1]
        # The page has headings of its own.
        body = chosen.markdown().partition("\n\n")[2]
        return f"<!-- {found[1]} {found[2]} -->\n\n{body}\n\n<!-- end -->"

    return re.sub(r"<!-- (\w+) (\d+) -->.*?<!-- end -->", table, page, flags=re.DOTALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", type=Path, metavar="SWEEP")
    added = []
    for sweep in parser.parse_args().sweeps:
        if not (found := sorted(sweep.glob(f"*/{RESULTS_FILE}"))):
            raise RunError(f"{sweep} holds no experiment's {RESULTS_FILE}. Give the hydra.sweep.dir of one.")
        added += found
    results = Results.read([DOCS / RESULTS_FILE, *added])
    if added:
        results.write(DOCS / RESULTS_FILE)
    write_whole(PAGE, with_tables(PAGE.read_text(encoding="utf-8"), results).encode())
    write_whole(README, with_findings(README.read_text(encoding="utf-8"), results).encode())
    for experiment, study in STUDIES.items():
        for chart in study.charts(results_of(experiment, results)):
            if chart.panels:
                draw(chart, DOCS / "pictures")


if __name__ == "__main__":
    try:
        main()
    except RunError as error:
        raise SystemExit(f"Error: {error}") from None
