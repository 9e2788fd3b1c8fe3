"""A paper's folder, its references, and the bundle for reviewers."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train
from omegaconf import OmegaConf

from tsadlab.data.registry import LOADERS
from tsadlab.pipeline.commands.evaluate import evaluate
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.files import file_digest
from tsadlab.pipeline.reports.paper.citations import OF_CLASSES, OF_DATASETS, entries
from tsadlab.pipeline.runs.sweeps import Launch
from tsadlab.pipeline.settings.config import compose_config

CHECKOUT = Path(__file__).parents[2]
CHOSEN = ("protocols=[vus,padf]", "protocols.padf.decay=0.8", "verdict.draws=99", "verdict.shifts=19", "focus=mine")
ODD_NAME = "温度 Größe ą"


pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


def test_every_detector_dataset_and_protocol_has_its_references_or_is_known_to_have_none():
    configs = "".join(path.read_text() for group in ("model", "protocols") for path in CHECKOUT.glob(f"conf/{group}/*"))
    classes = set(re.findall(r"_target_: tsadlab[a-z_.]*\.([A-Z]\w*)", configs))
    assert classes <= OF_CLASSES.keys() and LOADERS.keys() == OF_DATASETS.keys(), "add it to paper/citations.py"
    cited = {key for keys in (*OF_CLASSES.values(), *OF_DATASETS.values()) for key in keys.split(",") if key}
    assert (
        entries().keys() - cited == {"akiba2019", "benavoli2016", "demsar2006", "tsadlab"} and cited < entries().keys()
    )


def compiled(folder):
    """Compile `paper.tex` as its first line says, and return the last log."""
    assert shutil.which("pdflatex"), "This test needs TeX. On Debian: apt-get install texlive-latex-recommended"
    command = (folder / "paper.tex").read_text("utf-8").splitlines()[0].removeprefix("% ")
    done = subprocess.run(command, shell=True, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    log = (folder / "paper.log").read_text("latin-1")
    assert done.returncode == 0 and (folder / "paper.pdf").stat().st_size > 10_000, done.stdout[-2000:]
    assert "Warning--" not in (folder / "paper.blg").read_text()
    assert not re.search(r"undefined|multiply defined|Float too large|Overfull \\hbox \(\d\d", log), log
    return log


def contents(folder, pattern):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob(pattern) if path.is_file()}


@pytest.fixture(scope="module")
def written(contest, tmp_path_factory, markup):
    """The paper of a sweep that has awkward names and a failed job, and is gone afterwards."""
    folder = tmp_path_factory.mktemp("paper")
    sweep = shutil.copytree(contest, folder / "sweep", ignore=shutil.ignore_patterns("auto*"))
    for run, name in {"once #0": markup, "lucky #0": ODD_NAME}.items():
        path = sweep / run / "metrics.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"model": name}))
    (sweep / "failed").mkdir()
    (sweep / "failed/job.json").write_text(json.dumps({"overrides": ["model=gdn"], "error": "out of memory"}))
    run_evaluate(folder / "out", f"run={sweep}", *CHOSEN, f"paper={folder / 'paper'}")
    shutil.rmtree(sweep)
    return folder


@pytest.fixture
def paper(written, tmp_path):
    return shutil.copytree(written / "paper", tmp_path / "paper")


def review(path, out, *overrides):
    """As a reviewer types it, without the `verdict.draws=0` of other tests."""
    typed = [f"run='{path}'", "logger=none", "report=false", *overrides]
    return evaluate(compose_config("evaluate", typed), out, Launch(typed))


@pytest.mark.slow
def test_it_compiles_with_every_table_figure_and_reference(written, paper):
    (paper / "references.bib").write_text("\n\n".join(entries().values()))
    with (paper / "methods.tex").open("a") as methods:
        methods.write(r"\nocite{*}")
    log = compiled(paper)
    assert (paper / "paper.bbl").read_text().count(r"\bibitem") == len(entries())
    assert all(path.name in log.replace("\n", "") for path in (*paper.glob("tables/*"), *paper.glob("figures/*")))
    figures = contents(paper, "figures/*.pdf")
    assert len(figures) == 4 and not any(b"/Subtype /Image" in pdf or b"/Type3" in pdf for pdf in figures.values())
    mine = pd.read_csv(written / "out/leaderboard.csv").query("model == 'mine' and is_lead").iloc[0]
    table = (paper / "tables/methods_by_datasets.tex").read_text("utf-8")
    assert rf"mine & {mine['mean']:.3f} $\pm$ {mine['std']:.3f}" in table and ODD_NAME in table


@pytest.mark.slow
def test_the_methods_have_the_true_settings_and_the_references_only_what_they_cite(tmp_path):
    common = (*SMALL, "~baselines", "protocols=vus", "threshold=pot", "data.downsample=2", "data.period=7")
    for seed in (3, 5):
        run_train(
            tmp_path / f"sweep/{seed}", *common, "model=usad", "model.name=mine", "model.latent=7", f"seed={seed}"
        )
    record = run_train(tmp_path / "sweep/gdn", *common, "model=gdn", "recipe=reference")
    run_evaluate(tmp_path / "out", f"run={tmp_path / 'sweep'}", *CHOSEN, f"paper={tmp_path / 'paper'}")
    methods, references = ((tmp_path / "paper" / name).read_text() for name in ("methods.tex", "references.bib"))
    (mine,), (gdn,) = ([line for line in methods.splitlines() if line.startswith(name)] for name in ("mine", "gdn"))
    assert all(x in mine for x in (r"\cite{audibert2020}", "latent 7", "the seeds 3 and 5", "under the strict recipe"))
    assert record["recipe"]["leaks"][0] in gdn and "strict" not in gdn
    expected = ["on blocks of 2 rows", "at most 1 epoch", "The 200 test steps", "decay 0.8", "a buffer of 7 steps"]
    expected += [
        "99 bootstrap draws",
        file_digest(tmp_path / "paper/bundle/SHA256SUMS")[:16],
        record["versions"]["torch"],
    ]
    assert [text for text in expected if text not in methods] == []
    keys = {"audibert2020", "deng2021", "gim2023", "paparrizos2022vus", "siffer2017", "tsadlab"}
    assert set(re.findall(r"@\w+\{(\w+),", references)) == set(re.findall(r"\\cite\{(\w+)\}", methods)) == keys


@pytest.mark.slow
def test_the_bundle_alone_gives_the_same_tables(written, tmp_path, capsys):
    bundle = shutil.copytree(written / "paper/bundle", tmp_path / "elsewhere")
    review(bundle, tmp_path / "out", f"paper={tmp_path / 'again'}")
    assert "The tables are the same as its authors'." in capsys.readouterr().out
    assert contents(tmp_path / "out", "*.csv") == contents(written / "out", "*.csv") != {}
    assert contents(tmp_path / "again", "**/*") == contents(written / "paper", "**/*")
    names = {path.name for path in bundle.rglob("*")}
    assert not names & {"signals.parquet", "checkpoints"} and len(list(bundle.rglob("baseline_scores.parquet"))) == 1
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=bundle, check=True)


@pytest.mark.slow
def test_a_reviewer_can_change_one_setting_or_take_one_run(paper, tmp_path, capsys):
    rows = pd.DataFrame(review(paper, tmp_path / "out", "protocols.vus.window=9")["leaderboard"])
    assert "padf_0.8/f1" in set(rows.key) and set(rows[rows.is_lead].buffer) == {"9"}
    assert "The tables have your settings" in capsys.readouterr().out
    assert "random" in review(paper / "bundle/runs/mine #2", tmp_path / "one", "verdict.draws=0")["baselines"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("runs/mine #1/scores.parquet", b"x", "changed: runs/mine #1/scores.parquet"),
        ("runs/mine #1/metrics.json", b" ", "changed: runs/mine #1/metrics.json"),
        ("bundle.json", b" ", "changed: bundle.json"),
        ("runs/more/metrics.json", b"{}", "added: runs/more/metrics.json"),
        ("runs/lucky #1/metrics.json", None, "missing: runs/lucky #1/metrics.json"),
        ("bundle.json", None, "missing: bundle.json"),
        ("SHA256SUMS", None, "SHA256SUMS is missing"),
    ],
)
def test_a_changed_file_is_noticed(paper, tmp_path, name, content, message):
    (path := paper / "bundle" / name).parent.mkdir(exist_ok=True)
    if content is None:
        path.unlink()
    else:
        path.write_bytes((path.read_bytes() if path.exists() else b"") + content)
    for given in (paper, paper / "bundle", paper / "bundle/runs/mine #0"):
        with pytest.raises(RunError, match=message):
            review(given, tmp_path / "out")


@pytest.mark.slow
@pytest.mark.parametrize("key", ["threshold", "protocols.padf", "protocols.padf.decay"])
def test_a_bundle_never_calls_code(paper, tmp_path, key):
    manifest, digests = paper / "bundle/bundle.json", paper / "bundle/SHA256SUMS"
    before, stored = file_digest(manifest), OmegaConf.create(json.loads(manifest.read_text()))
    OmegaConf.update(stored, f"settings.{key}", {"_target_": "os.mkdir", "path": str(tmp_path / "called")}, merge=False)
    manifest.write_text(json.dumps(OmegaConf.to_container(stored)))
    digests.write_text(digests.read_text().replace(before, file_digest(manifest)))
    with pytest.raises(RunError, match="never calls code"):
        review(paper, tmp_path / "out")
    assert not (tmp_path / "called").exists()


@pytest.mark.slow
def test_writing_again_removes_what_is_stale_and_keeps_what_is_yours(contest, paper, tmp_path):
    def write(folder=paper):
        run_evaluate(tmp_path / "out", f"run='{contest}'", "protocols=vus", f"paper='{folder}'")

    (paper / "figures/mine.pdf").write_text("mine")
    write()
    assert (paper / "figures/mine.pdf").exists() and not (paper / "tables/missing_runs.tex").exists()
    assert len(review(paper, tmp_path / "out")["costs"]) == 4
    (paper / "methods.tex").write_text("My own words.")
    before = contents(paper, "**/*")
    with pytest.raises(RunError, match="would replace methods.tex, which you wrote or edited"):
        write()
    assert contents(paper, "**/*") == before
    for folder, message in {contest / "paper": "would mix", paper / "methods.tex": "is a file"}.items():
        with pytest.raises(RunError, match=message):
            write(folder)


@pytest.mark.slow
def test_the_manuals_commands_take_a_new_detector_to_a_paper(tmp_path):
    page = (CHECKOUT / "docs/paper.md").read_text("utf-8")
    (code,), (model,), (commands,) = (
        re.findall(rf"(?ms)^```{kind}\n(.*?)^```", page) for kind in ("python", "yaml", "sh")
    )
    assert len(code.splitlines()) <= 30 and len(commands.splitlines()) <= 5
    (tmp_path / "my_conf/model").mkdir(parents=True)
    (tmp_path / "my_detectors.py").write_text(code)
    (tmp_path / "my_conf/model/mine.yaml").write_text(model)
    # The installed commands may belong to another checkout.
    start = f"import sys; sys.path[1:1] = {sys.path!r}; from tsadlab.NAME import main; main()"
    (tmp_path / "bin").mkdir()
    for name in set(re.findall(r"tsadlab-(\w+)", commands)):
        (script := tmp_path / f"bin/tsadlab-{name}").write_text(f"#!{sys.executable}\n{start.replace('NAME', name)}\n")
        script.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    for line in commands.splitlines():
        done = subprocess.run(line, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
    assert "The tables are the same as its authors'." in done.stdout
    assert re.search(r"(?m)^mine has window \d+, hidden", (tmp_path / "paper/methods.tex").read_text())
    compiled(tmp_path / "paper")
