"""The causes of gaps to published figures that no stored result of ours shows, each with what does show it."""

Causes = dict[tuple[str, str, str], str]


def _of_row(dataset: str, model: str, cause: str, values: dict[str, float]) -> Causes:
    return {(dataset, model, metric): f"{cause} {value:.3f}" for metric, value in values.items()}


# By dataset, model and metric.
KNOWN_CAUSES: Causes = {
    # TSB-AD standardises each step across its channels, which there makes nearly all steps equal. scikit-learn then
    # gives 0.04 to 0.48, by the width of the floats and its search for neighbours. We have 0.02 and TSB-AD 0.51.
    ("SMAP", "lof", "vus/pr"): "rounding decides on series 156",
    # benchmarks/stream_vae_gap.py shows it.
    **{(source, "stream_vae", "vus/pr"): "theirs follows another scaling" for source in ("MSL", "SMAP", "SMD")},
    # Its forest (TSB-AD 82484f0) has the fixed seed 0, and with that gives each of the 13 series to three decimals.
    ("SMD", "iforest", "vus/pr"): "TSB-AD's code gives 0.282 with its seed, and 0.272 to 0.337 with four others",
    **dict.fromkeys(
        [
            ("etapr_hypothetical", "alpha_25K", "pointwise/f1"),
            ("etapr_hypothetical", "alpha_25K", "pa/f1"),
            ("etapr_hypothetical", "alpha_100K", "tapr/f1"),
        ],
        "it is the F1 of the rounded precision and recall",
    ),
    # Nothing is drawn at random here, so a move of 0.009 is no noise. The same setting gives all 12 range-based values.
    ("etapr_swat", "rnn_v1", "range/precision"): "cardinality=reciprocal gives 0.494, which rounds to it",
    **_of_row(
        "etapr_swat",
        "rnn_v1",
        "the authors' own code (eTaPR af9e7ae) on their own predictions gives",
        {"pa/recall": 0.970, "pa/f1": 0.901},
    ),
    # That is its offline SAND (4add7d7, with tslearn 0.11) on the whole series, with three seeds. Ours has 0.991 and
    # 0.962 there. Its online SAND fails on the first series.
    ("ucr/DISTORTEDGP711MarkerLFM5z3", "sand", "pointwise/f1"): "TSB-UAD's own code gives 0.979 to 0.989",
    ("ucr/GP711MarkerLFM5z4", "sand", "pointwise/f1"): "TSB-UAD's own code gives 0.956 to 0.960",
    # Our scores are float32, and their ties move the thresholds that the search tries.
    **_of_row(
        "ucr/ECG2",
        "pca",
        "the thinned search on the float64 scores of TSB-UAD 4add7d7 gives",
        {"pa/f1": 0.166, "pak_20/f1": 0.166, "padf_0.9/f1": 0.061, "padf_0.99/f1": 0.151},
    ),
}
