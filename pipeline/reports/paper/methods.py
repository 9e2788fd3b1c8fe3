"""The methods in words, from what the runs recorded and from the settings that made the tables."""

import json
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import cast

from ....evaluation.core.protocol import Protocol
from ...records import Record
from ...settings.config.keys import is_within
from ..leaderboard.content.wording import buffers, short_title
from ..leaderboard.datasets import DatasetRows
from ..leaderboard.standings import Standings
from ..summary import NO_THRESHOLD
from ..sweep.result_rows import ResultRow, grouped
from ..tables import in_words, latex_text
from .citations import Citations

# Keys of a model's or a member's config that are no argument of its class.
NO_ARGUMENTS = ("name", "_target_", "default", "schedule", "reference", "search_space")
# For each setting of a run, its phrase and the value at which it does nothing.
OF_DATA: dict[str, tuple[str, object]] = {
    "data.trim": ("without the first {} training rows", 0),
    "data.drop": ("without the channels {}", []),
    "data.constant": ("without constant channels", "keep"),
    "data.targets": ("scoring only the channels {}", None),
    "data.downsample": ("on blocks of {} rows", 1),
    "data.scaler": ("with the scaler {}", "auto"),
    "data.clip": ("with values clipped at {}", None),
    "data.validation": ("with a share of {} of the training rows held out for validation", None),
    "score_stride": ("scoring every {} steps", 1),
    "smoothing": ("with scores smoothed over {} steps", None),
}
OF_TRAINING: dict[str, tuple[str, object]] = {
    "trainer.max_epochs": ("for at most {} epochs", None),
    "epoch_windows": ("on at most {} windows an epoch", None),
    "data.train_stride": ("with a stride of {}", 1),
    "data.batch_size": ("in batches of {}", None),
    "early_stopping.patience": ("stopping after {} epochs without a lower validation loss", None),
    "early_stopping.keep_best": ("keeping the epoch with the lowest validation loss", False),
    "trainer.precision": ("in the precision {}", "32-true"),
}
RECIPES = {
    "strict": "under the strict recipe, which keeps test data out of fitting and later steps out of each score",
    "reference": "with the handling of data and scores in the authors' code",
}


def methods_text(standings: Standings, citations: Citations, bundle_digest: str) -> str:
    """The LaTeX of `methods.tex`. What it cites is added to `citations`."""
    rows = [(dataset, row) for dataset in standings.datasets for row in dataset.rows]
    parts = {
        "Data": [_dataset(dataset, citations) for dataset in standings.datasets],
        "Detectors": _detectors([each for each in rows if not each[1].is_baseline], "Every detector", citations),
        "Baselines": _detectors([each for each in rows if each[1].is_baseline], "Every baseline", citations),
        "Evaluation": [*_metrics(standings, citations), *_tests(standings, citations)],
        "Software": _software(standings, citations, bundle_digest),
    }
    blocks = [rf"\paragraph{{{title}.}}" + "\n" + "\n".join(lines) for title, lines in parts.items() if lines]
    if untuned := [row.name for _, row in rows if not (row.is_baseline or _tuning(row))]:
        names = latex_text(in_words(list(dict.fromkeys(untuned))))
        blocks.insert(0, f"% The runs do not record how you chose the settings of {names}. Say that yourself.")
    return "\n\n".join(blocks)


def _dataset(dataset: DatasetRows, citations: Citations) -> str:
    row = min(dataset.models, key=lambda row: row.first_run.is_foreign)
    records = [result.run.record for result in next(iter(row.seeds.values()))]
    counts = [record["data"].get("prepared", record["data"]) for record in records]
    steps, segments = sum(each["test_rows"] for each in counts), sum(each["segments"] or 0 for each in counts)
    anomalous, entities = (
        sum(each["anomalous_rows"] or 0 for each in counts),
        sum(x["data"]["entities"] for x in records),
    )
    whole, release = records[0]["data"].get("entities_in_dataset", 0), records[0]["data"].get("release")
    text = f": {entities:,}{f' of {whole:,}' * (whole > entities)} series{f' of release {release}' * bool(release)}"
    if entities > 1:
        text += ", with a model each" if len(row.labels) == entities else f", with {_count(len(row.labels), 'model')}"
    text += f". The {steps:,} test steps hold {_count(segments, 'anomalous segment')}, {anomalous / steps:.1%} of them."
    if part := row.first.settings.get("data.test_range"):
        text += " They are the part from {:.0%} to {:.0%} of each series' test rows.".format(*cast(list[float], part))
    if row.first.settings.get("data.inject") is not None:
        text += " They are the validation rows, with anomalies injected."
    if unused := len(row.labels) - len(row.groups):
        text += f" The means leave out {unused} without an anomaly."
    return f"We use {latex_text(dataset.name)}{citations.of_data(row.first_run.data)}{latex_text(text)}"


def _detectors(rows: list[tuple[DatasetRows, ResultRow]], every: str, citations: Citations) -> list[str]:
    """A sentence on what all `rows` share, and some on each method, with what differs between its datasets."""
    by_verb = {"has": _arguments, "was run": _run_phrases, "was trained": _training_phrases}
    phrases = {verb: {row: phrases_of(row) for _, row in rows} for verb, phrases_of in by_verb.items()}
    shared = _common(phrases["was run"].values()) if len({row.name for _, row in rows}) > 1 else []
    lines = [latex_text(f"{every} was run {', '.join(shared)}.")] if shared else []
    for same in grouped(rows, lambda each: each[1].name):
        first, said = same[0][1], []
        for verb, by_row in phrases.items():
            by_data = {dataset.name: [each for each in by_row[row] if each not in shared] for dataset, row in same}
            said += [f"{verb} {text}."] if (text := _by_dataset(by_data)) else []
        if first.first_run.is_foreign and not first.is_baseline:
            said.append("was scored by another program, and not checked for leaks or look-ahead.")
        more = dict.fromkeys(sentence for _, row in same for sentence in (*_tuning(row), *row.caveats))
        text = " ".join([" It ".join(said) or "has no settings.", *more])
        cited = citations.of_detector(first.name, first.first.detector.settings)
        lines.append(f"{latex_text(first.name)}{cited} {latex_text(text)}")
    return lines


def _by_dataset(phrases: dict[str, list[str]]) -> str:
    """The `phrases` that hold on all datasets, and then each one's own."""
    common = _common(phrases.values())
    own = {name: ", ".join(phrase for phrase in each if phrase not in common) for name, each in phrases.items()}
    return "; ".join(filter(None, [", ".join(common), *(f"{text} on {name}" for name, text in own.items() if text)]))


def _arguments(row: ResultRow) -> list[str]:
    settings = {
        key.removeprefix("model."): x for key, x in row.first.detector.settings.items() if is_within(key, "model")
    }
    own = {key: x for key, x in settings.items() if not set(key.split(".")) & set(NO_ARGUMENTS) and x is not None}
    # The class of an estimator is all that says which method it is.
    own |= {"estimator": settings["estimator._target_"]} if "estimator._target_" in settings else {}
    records = [result.run.record for results in row.seeds.values() for result in results]
    if own.get("window") == "auto" and not row.is_baseline:
        windows = sorted({steps for record in records for steps in record.get("windows", {}).values()})
        own["window"] = f"auto ({' to '.join(map(str, dict.fromkeys(windows[:1] + windows[-1:])))})"
    return [f"{key} {_value(value)}" for key, value in own.items()]


def _run_phrases(row: ResultRow) -> list[str]:
    run, seeds = row.first_run, [str(seed) for seed in sorted(row.seeds)]
    with_seeds = [f"with the seed{'s' * (len(seeds) > 1)} {in_words(seeds)}"]
    if row.is_baseline:
        # One that needs no seed is stored once, and random scores get a number of seeds for each metric.
        thinned = row.first.detector.settings.get("thinned")
        return with_seeds * (len(seeds) > 1 and not row.drawn) + [f"thinned for long data ({thinned})"] * bool(thinned)
    if run.is_foreign:
        return with_seeds * (len(seeds) > 1)
    recipe = f"under the recipe {run.recipe}"
    # A leak that was found despite the recipe has a sentence of its own.
    is_as_meant = run.recipe != "strict" or not row.caveats
    return [*with_seeds, RECIPES.get(run.recipe, recipe) if is_as_meant else recipe, *_phrases(OF_DATA, row)]


def _training_phrases(row: ResultRow) -> list[str]:
    record = row.first_run.record
    if row.is_baseline or not any(record.get("history", {}).values()):
        return []
    return _phrases(OF_TRAINING, row) + ["starting from an earlier checkpoint"] * ("started_from" in record)


def _phrases(wording: dict[str, tuple[str, object]], row: ResultRow) -> list[str]:
    settings = row.first.detector.settings
    used = [(phrase, settings[key]) for key, (phrase, idle) in wording.items() if settings.get(key) not in (None, idle)]
    phrases = [phrase.format(f"{value:,}" if type(value) is int else _value(value)) for phrase, value in used]
    return [re.sub(r"(?<= )1 (epoch|step|row)s", r"1 \1", phrase) for phrase in phrases]


def _tuning(row: ResultRow) -> list[str]:
    """What `tsadlab-tune` says of how it chose the settings."""
    records = [result.run.record for result in row.results if not row.is_baseline]
    return [record["tuning"]["sentence"] for record in records if "tuning" in record]


def _metrics(standings: Standings, citations: Citations) -> list[str]:
    primary, evaluation = standings.primary, standings.settings.evaluation
    lines = [latex_text(f"The primary metric is {short_title(primary)}.")]
    for dataset in standings.datasets:
        buffered = [metric for metric in standings.metrics if standings.buffers(dataset, metric)]
        if text := buffers(standings, dataset, buffered):
            titles = in_words([metric.title for metric in buffered])
            lines.append(latex_text(f"On {dataset.name}, {titles} have {'a ' * ('buffer of' in text)}{text[2:-1]}."))
    described = [
        latex_text(" and ".join(protocol.headlines.values()))
        + citations.of_protocol(protocol)
        + latex_text(_protocol_settings(protocol))
        for protocol in evaluation.protocols
    ]
    lines.append(f"We report {'; '.join(described)}.")
    if thresholds := list(dict.fromkeys(each.section for each in standings.metrics if each.section != NO_THRESHOLD)):
        listed = ", and at the ".join(title[0].lower() + title[1:] for title in thresholds)
        rules = {row.first.rule.__class__: None for dataset in standings.datasets for row in dataset.rows}
        cited = "".join(map(citations.of_rule, rules))
        lines.append(latex_text(f"Metrics of alarms are given at the {listed}") + f"{cited}.")
    return [*lines, "A figure is the mean over seeds of the mean over a dataset's models."]


def _protocol_settings(protocol: Protocol) -> str:
    """The title has the beta of an F-score, and the buffers have a sentence of their own."""
    own = {x.name: getattr(protocol, x.name) for x in fields(protocol) if x.name not in ("name", "beta", "window")}
    listed = ", ".join(f"{key} {_value(value)}" for key, value in own.items() if value is not None)
    return f" ({listed})" if listed else ""


def _tests(standings: Standings, citations: Citations) -> list[str]:
    lines, verdict = [], standings.settings.evaluation.verdict
    if any(each.against for evidence in standings.evidence.values() for each in evidence.values()):
        family = "for all pairs of rows in a dataset"
        if focus := next((dataset.focus for dataset in standings.datasets if dataset.focus), None):
            family = f"for the pairs with {focus.name} where it is one of the two, and else {family}"
        lines.append(
            latex_text(
                f"Intervals and tests of the primary metric rest on {verdict.draws} bootstrap draws of whole series or "
                "of blocks of time, to which the spread over seeds is added. Differences are tested two-sided at the "
                f"5% level, with Bonferroni's correction {family}."
            )
        )
    if over := [tests.over for tests in standings.tests if tests.by_metric]:
        lines.append(
            f"Ranks over {latex_text(in_words(over))} are compared by Friedman's test{citations.of('demsar2006')}, and "
            f"then in pairs by Wilcoxon's signed-rank test with Holm's correction{citations.of('benavoli2016')}."
        )
    if standings.left_out:
        lines.append(f"Missing or left out: {_count(len(standings.left_out), 'run')}, which a table lists.")
    return lines


def _software(standings: Standings, citations: Citations, bundle_digest: str) -> list[str]:
    rows = [row for dataset in standings.datasets for row in dataset.models]
    records: list[Record] = [result.run.record for row in rows for results in row.seeds.values() for result in results]

    def versions(package: str) -> str:
        return latex_text(" or ".join(sorted({x.get("versions", {}).get(package, "unknown") for x in records})))

    commits = sorted({commit[:7] + commit[40:] for record in records if (commit := record.get("commit"))})
    devices = list(dict.fromkeys(device for row in rows if (device := standings.costs[row].device)))
    text = f"The runs used tsadlab {versions('tsadlab')}{citations.of('tsadlab')}"
    text += latex_text(f" at commit {' or '.join(commits)}") * bool(commits)
    text += f", PyTorch {versions('torch')} and Python {versions('python')}"
    lines = [text + latex_text(f", on {'; '.join(devices)}") * bool(devices) + "."]
    if any(map(_tuning, rows)):
        lines.append(f"Settings were searched with Optuna{citations.of('akiba2019')}.")
    return [
        *lines,
        "The supplementary bundle has each run's configuration, versions, data hash and scores, from which "
        r"\texttt{tsadlab-evaluate} makes these tables again.",
        rf"Its SHA-256 digest starts with \texttt{{{bundle_digest[:16]}}}.",
    ]


def _common(lists: Iterable[list[str]]) -> list[str]:
    first, *others = list(lists) or [[]]
    return [phrase for phrase in first if all(phrase in each for each in others)]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _value(value: object) -> str:
    if isinstance(value, Protocol):
        return value.prefix
    return (
        value if isinstance(value, str) else json.dumps(value, default=lambda each: getattr(each, "__name__", "custom"))
    )
