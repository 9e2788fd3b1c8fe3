"""Amazon's Chronos forecasters as detectors, through the package chronos-forecasting."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor

from ..detector import ModelError
from ..extras import needs_extra
from .forecaster import Forecast, PretrainedForecaster
from .weights import find_weights, quiet_import

QUANTILES = [0.1, 0.5, 0.9]
# Between the outer two, a normal distribution has so many standard deviations.
DEVIATIONS = 2.563
# The sets that the makers' evaluation calls in-domain. Chronos-Bolt's card lists none of its own.
CHRONOS_DATA = {
    r"taxi": "New York's taxi rides",
    r"uber.?tlc": "Uber TLC",
    r"electricity.?(15|hourly|weekly)": "Electricity",
    r"kdd.?cup.?2018": "KDD Cup 2018",
    r"\bm4\b": "M4",
    r"pedestrian.?counts": "Pedestrian Counts",
    r"rideshare": "Rideshare",
    r"temperature.?rain": "Temperature-Rain",
    r"london.?smart": "London Smart Meters",
}
# The part of GIFT-Eval Pretrain that is like the data of anomaly detection.
CLUSTER_TRACES = {
    r"alibaba.?cluster": "Alibaba's cluster trace of 2018",
    r"azure.?vm": "Azure's VM traces of 2017",
    r"\bborg\b": "Google's Borg cluster data of 2011",
}


class _Chronos(PretrainedForecaster):
    def __init__(
        self, features: int, checkpoint: str, revision: str | None, context: int, horizon: int, tail: int, error: str
    ) -> None:
        with needs_extra("chronos"), quiet_import():
            from chronos import BaseChronosPipeline

        weights = find_weights(checkpoint, revision)
        super().__init__(features, weights, context, horizon, tail, 1, error)
        weights.require_architecture("chronos_2" if self.mixes_channels else "chronos_bolt")
        self.pipeline: Any = weights.load(BaseChronosPipeline.from_pretrained, dtype=torch.float32)
        self.network = self.pipeline.model.requires_grad_(False)
        limits = {"context": self.pipeline.model_context_length, "horizon": self.pipeline.model_prediction_length}
        for name, limit in limits.items():
            if getattr(self, name) > limit:
                raise ModelError(f"model.{name} of {checkpoint} can be at most {limit}, not {getattr(self, name)}.")

    def forecast(self, series: Tensor, groups: Sequence[int]) -> Forecast:
        low, median, high = self._quantiles(series, groups).split(1, 2)
        return Forecast(median, (high - low).abs() / DEVIATIONS)

    def _quantiles(self, series: Tensor, groups: Sequence[int]) -> Tensor:
        """(N, horizon, 3) the `QUANTILES` of each series' next steps."""
        raise NotImplementedError


class ChronosBolt(_Chronos):
    """Chronos-Bolt (Ansari et al., TMLR 2024) forecasts each channel alone, and is not trained here.

    `checkpoint` is a hub id or a folder, and `revision` a commit of the hub. Each block of `horizon` steps is forecast
    from the `context` steps before it. The score is the error of the median, in units of the predicted spread plus the
    channel's usual error, averaged over the last `tail` steps. `error="squared"` gives TSB-AD's plain squared error.
    """

    pretraining_data: ClassVar[Mapping[str, str]] = CHRONOS_DATA

    def __init__(
        self,
        features: int,
        checkpoint: str = "amazon/chronos-bolt-tiny",
        revision: str | None = None,
        context: int = 512,
        horizon: int = 16,
        tail: int = 16,
        error: str = "scaled",
    ) -> None:
        super().__init__(features, checkpoint, revision, context, horizon, tail, error)

    def _quantiles(self, series: Tensor, groups: Sequence[int]) -> Tensor:
        return self.pipeline.predict_quantiles(series, self.horizon, QUANTILES)[0]


class Chronos2(_Chronos):
    """Chronos-2 (Ansari et al. 2025) forecasts the channels together. It is otherwise used as `ChronosBolt` is."""

    mixes_channels = True
    pretraining_data: ClassVar[Mapping[str, str]] = CHRONOS_DATA | CLUSTER_TRACES

    def __init__(
        self,
        features: int,
        checkpoint: str = "amazon/chronos-2",
        revision: str | None = None,
        context: int = 512,
        horizon: int = 64,
        tail: int = 16,
        error: str = "scaled",
    ) -> None:
        super().__init__(features, checkpoint, revision, context, horizon, tail, error)

    def _quantiles(self, series: Tensor, groups: Sequence[int]) -> Tensor:
        # Its loader takes tensors on the CPU, and makes one batch of these.
        blocks = list(series.cpu().split(list(groups)))
        return torch.cat(self.pipeline.predict_quantiles(blocks, self.horizon, QUANTILES, batch_size=len(series))[0])
