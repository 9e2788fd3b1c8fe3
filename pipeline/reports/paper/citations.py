"""Which papers stand behind each detector, dataset, protocol and threshold rule, and their BibTeX."""

import logging
import re
from functools import cache
from importlib import resources

from ....evaluation.core.protocol import Protocol
from ...settings.config.identity import Settings
from ..sweep.made_with import ELSEWHERE
from ..tables import some_of

log = logging.getLogger(__name__)

# By a class of ours, the keys in references.bib. One that is ours or common knowledge has none.
OF_CLASSES = {
    # Detectors
    "AnomalyTransformer": "xu2022",
    "Auto": "",
    "Autoencoder": "paparrizos2022tsb",
    "AxonAD": "ozer2026axon",
    "CNNForecaster": "paparrizos2022tsb",
    "Chronos2": "ansari2025",
    "ChronosBolt": "ansari2024",
    "DAGMM": "zong2018",
    "Ensemble": "",
    "Estimator": "",
    "GDN": "deng2021",
    "HSTree": "tan2011",
    "IForest": "liu2008,paparrizos2022tsb",
    "InputNorm": "kim2022",
    "KMeans": "yairi2001,liu2024",
    "KNNCAD": "burnaev2016",
    "LODA": "pevny2016",
    "LOF": "breunig2000,paparrizos2022tsb",
    "LSTMAE": "kim2022",
    "LSTMForecaster": "paparrizos2022tsb",
    "LSTMVAE": "park2018",
    "MAD": "xu2023",
    "MSCRED": "zhang2019",
    "MTADGAT": "zhao2020",
    "MatrixProfile": "yeh2016,paparrizos2022tsb",
    "NearestNeighbor": "",
    "OCSVM": "scholkopf2001,paparrizos2022tsb",
    "OmniAnomaly": "su2019",
    "OnlineOCSVM": "scholkopf2001,xu2023",
    "PCA": "shyu2003,paparrizos2022tsb",
    "PCAError": "",
    "POLY": "paparrizos2022tsb",
    "PaAno": "park2026",
    "Position": "",
    "RRCF": "guha2016",
    "RSHash": "sathe2016",
    "RandomScores": "kim2022",
    "RidgeForecaster": "",
    "SAND": "boniol2021",
    "SPOT": "siffer2017",
    "SensorRange": "",
    "SpectralResidual": "ren2019",
    "StandardNorm": "",
    "StreamVAE": "ozer2026stream",
    "THOC": "shen2020",
    "TSPulse": "ekambaram2025",
    "Telemanom": "hundman2018",
    "TimesNet": "wu2023timesnet",
    "TranAD": "tuli2022",
    "USAD": "audibert2020",
    "UntrainedLSTMAE": "kim2022",
    "XStream": "manzoor2018",
    "ZScore": "xu2023",
    # Protocols
    "AUC": "",
    "Affiliation": "huet2022",
    "BalancedPA": "bhattacharya2024",
    "CorrectedEventF": "kotowski2024",
    "Delay": "",
    "ETaPR": "hwang2022",
    "EventF1": "garg2022",
    "NAB": "lavin2015",
    "NormalisedAffiliation": "zhong2024",
    "PA": "xu2018",
    "PAK": "kim2022",
    "PAKArea": "kim2022",
    "PATE": "ghorbani2024",
    "PAdf": "gim2023",
    "PAdfArea": "gim2023",
    "PAdfVolume": "gim2023",
    "PointWise": "",
    "RangeAUC": "paparrizos2022vus",
    "RangeBased": "tatbul2018",
    "TaPR": "hwang2019",
    "TimeSeAD": "wagner2023",
    "UCRAccuracy": "wu2023flawed",
    "VUS": "paparrizos2022vus",
    # Threshold rules
    "AlarmBudget": "",
    "DynamicThreshold": "hundman2018",
    "PeaksOverThreshold": "siffer2017",
}
OF_DATASETS = {
    "aiops_kpi": "li2022",
    "batadal": "taormina2018",
    "custom": "",
    "gaia": "gaia",
    "hai": "shin2020",
    "mgab": "thill2020",
    "micro": "li2022",
    "mscloud": "mscloud",
    "msl": "hundman2018",
    "nab": "lavin2015",
    "skab": "katser2020",
    "smap": "hundman2018",
    "smd": "su2019",
    "swat": "goh2017",
    "synthetic": "",
    "tsb": "paparrizos2022tsb,liu2024",
    "tsb_ad": "liu2024",
    "ucr": "wu2023flawed",
    "wadi": "ahmed2017",
    "wsd": "zhang2022",
}


@cache
def entries() -> dict[str, str]:
    """The BibTeX of every key."""
    text = (resources.files(__package__) / "references.bib").read_text("utf-8")
    return {found[1]: found[0] for found in re.finditer(r"(?ms)^@\w+\{(\w+),.*?^\}", text)}


class Citations:
    r"""Gives the `~\cite{...}` of each thing, or nothing, and keeps the keys that were used."""

    def __init__(self) -> None:
        self._used: set[str] = set()
        self._unknown: dict[str, None] = {}

    def of(self, *listed: str) -> str:
        keys = list(dict.fromkeys(key for each in listed for key in each.split(",") if key))
        self._used.update(keys)
        return rf"~\cite{{{','.join(keys)}}}" if keys else ""

    def of_data(self, name: str) -> str:
        return self.of(self._look_up(OF_DATASETS, name, name))

    def of_detector(self, name: str, settings: Settings) -> str:
        """It goes by the classes in the `settings`, those of any members too, since a name can be changed."""
        targets = [str(value) for key, value in settings.items() if re.fullmatch(r"model\.(.+\.)?_target_", key)]
        return self.of(*(self._of_class(target, name if target == ELSEWHERE else target) for target in targets))

    def of_protocol(self, protocol: Protocol) -> str:
        target = f"{type(protocol).__module__}.{type(protocol).__name__}"
        return self.of(self._of_class(target, target))

    def of_rule(self, kind: type) -> str:
        return self.of(OF_CLASSES.get(kind.__name__, "") if kind.__module__.startswith("tsadlab.") else "")

    def bibtex(self) -> str:
        if self._unknown:
            log.info("There is no reference for %s. Cite what is not your own.", some_of(self._unknown))
        return "\n\n".join(entries()[key] for key in sorted(self._used))

    def _of_class(self, target: str, title: str) -> str:
        return self._look_up(OF_CLASSES, target.rpartition(".")[2] if target.startswith("tsadlab.") else "", title)

    def _look_up(self, table: dict[str, str], name: str, title: str) -> str:
        if name not in table:
            self._unknown[title] = None
        return table.get(name, "")
