"""Each published figure gets the state that its distance from ours, and the known causes, call for."""

import numpy as np
import pandas as pd
import pytest

from tsadlab.pipeline.experiments.known_causes import KNOWN_CAUSES
from tsadlab.pipeline.experiments.papers import gim_min_search, tsb_ad
from tsadlab.pipeline.experiments.published_cells import (
    CAUSE_SHOWN,
    CAUSE_UNKNOWN,
    HUNDMAN,
    LACKS_DATA,
    LACKS_TIME,
    TSB_AD,
    UCR_TABLE,
    WITHIN_NOISE,
    PublishedCell,
    agreement,
    agreements,
    control_table,
    count_table,
    published_cells,
)
from tsadlab.pipeline.experiments.results import GIM_MIN, KIM, PUBLISHED_FILE, MetricTable, RowLabel

USAD = RowLabel("msl", "usad")


def table(runs, metric="pa/f1"):
    results = MetricTable()
    for label, values in runs.items():
        for seed, value in enumerate(values):
            results.add(label, seed, {metric: value})
    return results


def cell(value, dataset="msl"):
    return PublishedCell("A paper", dataset, "usad", "pa/f1", value)


@pytest.mark.parametrize(
    ("runs", "published", "state", "why"),
    [
        ({}, 0.8, LACKS_TIME, ""),
        ({USAD: [0.8]}, 0.809, WITHIN_NOISE, ""),
        ({USAD: [0.8]}, 0.82, CAUSE_UNKNOWN, ""),
        ({USAD: [0.79, 0.8, 0.81]}, 0.84, WITHIN_NOISE, ""),
        ({USAD: [0.79, 0.8, 0.81]}, 0.86, CAUSE_UNKNOWN, ""),
        ({USAD: [0.8], USAD._replace(budget="paper"): [0.9]}, 0.905, CAUSE_SHOWN, "budget=paper gives 0.900"),
        ({USAD: [0.8], USAD._replace(recipe="reference"): [0.85]}, 0.905, CAUSE_UNKNOWN, ""),
        # The change reaches the published figure, but moves ours by no more than a seed does.
        ({USAD: [0.79, 0.8, 0.81], USAD._replace(budget="paper"): [0.848]}, 0.855, CAUSE_UNKNOWN, ""),
        ({USAD: [0.8]}, 0.15, CAUSE_SHOWN, "not at the best threshold: flagging every step gives more"),
    ],
)
def test_the_state_of_a_cell(runs, published, state, why):
    assert agreement(table(runs), cell(published))[1:] == (state, why)


def test_a_known_cause_is_of_one_published_figure_and_comes_before_our_changes():
    assert KNOWN_CAUSES.keys() <= {each[:4] for each in published_cells()}
    results, figure = table({USAD: [0.85], USAD._replace(recipe="reference"): [0.76]}), cell(0.76)
    assert "notebook" in agreement(results, figure._replace(source=GIM_MIN)).why
    assert agreement(results, figure._replace(source=KIM)).why == "recipe=reference gives 0.760"


def test_a_cell_on_data_that_we_cannot_have_does_not_lack_time():
    assert agreement(MetricTable(), cell(0.8, "swat")).state == LACKS_DATA


@pytest.mark.parametrize(
    ("whole", "thinned", "why"),
    [
        (0.2, 0.2, "scoring the whole series gives 0.200"),
        (0.8, 0.2, "the thinned search on the whole series gives 0.200"),
        (0.8, 0.25, ""),
    ],
)
def test_table_6_is_put_down_to_the_search_only_where_it_takes_that(whole, thinned, why):
    results = table({RowLabel("ucr/ECG2", "lof", "reference"): [0.9]})
    results.add(gim_min_search.row_label("ucr/ECG2", "lof"), 0, {"pa/f1": whole, "thinned/pa/f1": thinned})
    assert agreement(results, PublishedCell(UCR_TABLE, "ucr/ECG2", "lof", "pa/f1", 0.2)).why == why


def test_the_control_counts_the_other_detectors_figures_that_a_change_would_also_give():
    results = table({USAD: [0.8], USAD._replace(budget="paper"): [0.89, 0.9, 0.91]})
    # Beside USAD's: one that the change gives and one that it does not, then its own again and one within noise.
    figures = {"usad": 0.9, "gdn": 0.93, "thoc": 0.5, "dagmm": 0.905, "mscred": 0.8}
    cells = [cell(value)._replace(model=model) for model, value in figures.items()]
    assert control_table(results, {x: agreement(results, x) for x in cells}).rows == [["A paper", "1 of 1", "1 of 2"]]


def test_the_guards_are_a_cause_where_their_counts_give_the_figure():
    counts = {"events/found": 20, "events/false": 20, "events/all": 40}
    guarded = {"guarded/events/found": 18, "guarded/events/false": 2, "guarded/events/all": 40}
    results = MetricTable()
    results.add(RowLabel("msl[joined=False scaler=none targets=0]", "telemanom"), 0, counts | guarded)
    for metric, value in {"events/precision": 0.9, "events/recall": 0.45}.items():
        found = agreement(results, PublishedCell(HUNDMAN, "msl", "telemanom", metric, value))
        assert found.why == f"the rule with the authors' guards gives {value:.3f}"


def test_an_adjusted_figure_below_its_own_pointwise_one_is_not_at_the_best_threshold():
    found = agreement(table({USAD: [0.8]}), cell(0.3), published_pointwise=0.4)
    assert found.state == CAUSE_SHOWN and "below its own point-wise" in found.why


def test_another_seed_is_within_noise_19_times_in_20():
    draws = np.random.default_rng(0).normal(0.5, 0.04, (1000, 4))
    states = [agreement(table({USAD: ours}), cell(theirs)).state for *ours, theirs in draws]
    assert states.count(WITHIN_NOISE) == pytest.approx(950, abs=20)


def test_the_mean_of_all_machines_is_within_noise_of_that_of_a_part_19_times_in_20():
    label, states = RowLabel("smd", "usad"), []
    for machines in np.random.default_rng(0).normal(0.5, 0.2, (1000, 28)):
        results, ours = MetricTable(), machines[:23]
        counts = {"entities": 23, "entities_in_dataset": 28}
        results.add(label, 0, {"pa/f1": ours.mean(), "pa/f1_entity_sd": ours.std(ddof=1), **counts})
        states.append(agreement(results, cell(machines.mean(), "smd")).state)
    assert states.count(WITHIN_NOISE) == pytest.approx(950, abs=20)


def test_events_and_series_are_pooled_as_their_sources_pool_them():
    results, theirs = MetricTable(), tsb_ad.published_series().pca
    events = {"events/found": 25, "events/false": 2, "events/all": 36}
    results.add(RowLabel("msl[joined=False scaler=none targets=0]", "telemanom"), 0, events)
    series = {tsb_ad.WHOLE + name: value for name, value in theirs.items() if "_SMAP_" not in name}
    results.add(RowLabel("tsb_ad", "pca", tsb_ad.CONVENTION), 0, series)
    found = {cell[:4]: each.state for cell, each in agreements(results).items() if each.ours}
    assert found == {
        (HUNDMAN, "msl", "telemanom", "events/precision"): WITHIN_NOISE,
        (HUNDMAN, "msl", "telemanom", "events/recall"): WITHIN_NOISE,
        (TSB_AD, "MSL", "pca", "vus/pr"): WITHIN_NOISE,
        (TSB_AD, "SMD", "pca", "vus/pr"): WITHIN_NOISE,
    }


def test_every_published_figure_is_counted_once():
    published = len(pd.read_csv(PUBLISHED_FILE)) + 3 * len(tsb_ad.published_series().columns)
    counts = count_table(agreements(table({USAD: [0.927]})))
    # One run stands beside both Kim's figure and Gim and Min's.
    assert counts.rows[-1][:4] == ["All", "1", "1", "0"] and sum(map(int, counts.rows[-1][4:])) == published - 2
