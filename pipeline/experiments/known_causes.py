"""The causes of gaps to published figures that no stored result of ours shows, each with what does show it."""

from .results import ETAPR_CASES, ETAPR_SWAT, GIM_MIN, GIM_MIN_RATIOS, KIM, TSB_AD, UCR_TABLE

# By source, dataset, model and metric.
Causes = dict[tuple[str, str, str, str], str]


def _of_row(source: str, dataset: str, model: str, cause: str, values: dict[str, float]) -> Causes:
    return {(source, dataset, model, metric): f"{cause} {value:.3f}" for metric, value in values.items()}


# All with manigalati/usad e25af45 and seed 0. Its notebook has a window of 12, a latent of 1,200, 100 epochs in batches
# of 7,919, and calls a window anomalous if any of its steps is. Gim and Min say that they kept such defaults.
_NOTEBOOK = "the authors' notebook, with its window of 12 and its labels by window, gives"
_USAD: Causes = {
    # By each window's last label it gives 0.224 and 0.769. Ours with `recipe=reference model.window=12` gives 0.223 and
    # 0.775 there, whatever the latent, and 0.229 and 0.813 with labels by window.
    **_of_row(GIM_MIN, "msl", "usad", _NOTEBOOK, {"pointwise/f1": 0.230, "pa/f1": 0.760}),
    **_of_row(GIM_MIN, "smap", "usad", _NOTEBOOK, {"pak_20/f1": 0.292, "padf_0.9/f1": 0.248}),
    **_of_row(GIM_MIN_RATIOS, "smap", "usad", _NOTEBOOK, {"padf_0.7/f1_over_0.9": 0.989}),
    # The thinned search meets this figure on our scores, but gives 0.335 on those that meet the rest of the row.
    (GIM_MIN, "smap", "usad", "pa/f1"): "the authors' notebook does not give it either, but 0.636",
    # With the paper's window, latent and epochs, and the notebook's batch. On medians of five rows it gives 0.702.
    (KIM, "smap", "usad", "pa/f1"): "the authors' code gives 0.819 with a model for each channel",
    # The same on the first eight of our machines, 1-2 to 2-1, gives 0.700 where ours has 0.674. The bound grants each
    # of the other twenty an F1 of 1. On medians of five rows, all 23 give 0.711.
    (KIM, "smd", "usad", "pa/f1"): "the authors' code does not give it either, but at most 0.914",
}

# All with d-ailin/GDN 9853899, the defaults of its main.py and seed 0. PyTorch stood in for torch_scatter.
_GDN: Causes = {
    (GIM_MIN, "smap", "gdn", "pa/f1"): "the authors' code gives 0.704, and 0.486 by the thinned search",
    # The first 14 of our machines, 1-2 to 2-8. The lowest has 0.788, and the other 14 would need a mean of 0.503.
    (KIM, "smd", "gdn", "pa/f1"): "the authors' code does not give it either, but 0.929 on 14 machines",
}

KNOWN_CAUSES: Causes = {
    **_USAD,
    **_GDN,
    # thuml/Anomaly-Transformer b0ee470, with its script for SMAP and seed 0. Our `recipe=reference` has 0.968 too.
    (GIM_MIN, "smap", "anomaly_transformer", "pa/f1"): (
        "the authors' code does not give it either, but 0.968, and 0.914 by the thinned search"
    ),
    # TSB-AD standardises each step across its channels, which there makes nearly all steps equal. scikit-learn then
    # gives 0.04 to 0.48, by the width of the floats and its search for neighbours. We have 0.02 and TSB-AD 0.51.
    (TSB_AD, "SMAP", "lof", "vus/pr"): "rounding decides on series 156",
    # benchmarks/stream_vae_gap.py shows it.
    **{(TSB_AD, data, "stream_vae", "vus/pr"): "theirs follows another scaling" for data in ("MSL", "SMAP", "SMD")},
    # Its forest (TSB-AD 82484f0) has the fixed seed 0, and with that gives each of the 13 series to three decimals.
    (
        TSB_AD,
        "SMD",
        "iforest",
        "vus/pr",
    ): "TSB-AD's code gives 0.282 with its seed, and 0.272 to 0.337 with four others",
    **dict.fromkeys(
        [
            (ETAPR_CASES, "etapr_hypothetical", "alpha_25K", "pointwise/f1"),
            (ETAPR_CASES, "etapr_hypothetical", "alpha_25K", "pa/f1"),
            (ETAPR_CASES, "etapr_hypothetical", "alpha_100K", "tapr/f1"),
        ],
        "it is the F1 of the rounded precision and recall",
    ),
    # Nothing is drawn at random here, so a move of 0.009 is no noise. The same setting gives all 12 range-based values.
    (ETAPR_SWAT, "etapr_swat", "rnn_v1", "range/precision"): "cardinality=reciprocal gives 0.494, which rounds to it",
    **_of_row(
        ETAPR_SWAT,
        "etapr_swat",
        "rnn_v1",
        "the authors' own code (eTaPR af9e7ae) on their own predictions gives",
        {"pa/recall": 0.970, "pa/f1": 0.901},
    ),
    # That is its offline SAND (4add7d7, with tslearn 0.11) on the whole series, with three seeds. Ours has 0.991 and
    # 0.962 there. Its online SAND fails on the first series.
    (UCR_TABLE, "ucr/DISTORTEDGP711MarkerLFM5z3", "sand", "pointwise/f1"): "TSB-UAD's own code gives 0.979 to 0.989",
    (UCR_TABLE, "ucr/GP711MarkerLFM5z4", "sand", "pointwise/f1"): "TSB-UAD's own code gives 0.956 to 0.960",
    # Our scores are float32, and their ties move the thresholds that the search tries.
    **_of_row(
        UCR_TABLE,
        "ucr/ECG2",
        "pca",
        "the thinned search on the float64 scores of TSB-UAD 4add7d7 gives",
        {"pa/f1": 0.166, "pak_20/f1": 0.166, "padf_0.9/f1": 0.061, "padf_0.99/f1": 0.151},
    ),
}
