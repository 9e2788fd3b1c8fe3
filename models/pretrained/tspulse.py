"""IBM's TSPulse as a detector, through the package granite-tsfm."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any, ClassVar

import torch
from torch import Tensor
from torch.nn import functional

from ..detector import ModelError, require_flags, require_range
from ..extras import needs_extra
from ..states import RecentRows, RowScores
from .forecaster import Forecast, PretrainedForecaster
from .tspulse_pipeline import LEAKS, OUTPUTS, MakersPipeline
from .weights import find_weights, quiet_import

# That of the makers' benchmark script.
LEARNING_RATE = 1e-4
# From its card.
TSPULSE_DATA = {
    r"australian.?electricity": "Australian Electricity Demand",
    r"australian.?weather": "Australian Weather",
    r"bitcoin": "Bitcoin",
    r"kdd.?cup.?2018": "KDD Cup 2018",
    r"london.?smart": "London Smart Meters",
    r"saugeen": "Saugeen River Flow",
    r"solar.?(power|10.?min|4.?sec)": "Solar and Solar Power",
    r"sunspot": "Sunspots",
    r"\bus.?births": "US Births",
    r"wind.?(farms|power|4.?sec)": "Wind Farms and Wind Power",
    r"\bpems": "California's PEMS traffic",
    r"los.?loop": "Los Angeles' loop detectors",
}


class TSPulse(PretrainedForecaster):
    """TSPulse (Ekambaram et al. 2025) predicts each channel alone, with up to three `heads`.

    `checkpoint` is a hub id or a folder, and `revision` a commit of the hub. The head "forecast" continues the steps
    before a block of `horizon` steps. The heads "time" and "fft" reconstruct a window that ends with the block, in
    which zeros under a mask stand for the block, so they see no more than a forecast does. The score is the heads' mean
    error, each in units of its usual error, averaged over the last `tail` steps.

    `fine_tune` trains the decoder and the heads on those errors, and leaves the backbone frozen.
    `whole_series` scores as the makers' pipeline does, which looks ahead: see `tspulse_pipeline.py`.
    """

    pretraining_data: ClassVar[Mapping[str, str]] = TSPULSE_DATA
    network: Any

    def __init__(
        self,
        features: int,
        checkpoint: str = "ibm-granite/granite-timeseries-tspulse-r1",
        revision: str | None = None,
        heads: Sequence[str] = ("forecast", "time", "fft"),
        horizon: int = 16,
        tail: int = 16,
        fine_tune: bool = False,
        learning_rate: float | None = None,
        whole_series: bool = False,
    ) -> None:
        with needs_extra("tspulse"), quiet_import():
            from tsfm_public.models.tspulse import TSPulseForReconstruction

        if not isinstance(heads, list | tuple) or not heads or any(head not in list(OUTPUTS) for head in heads):
            raise ModelError(f"model.heads must be a list of {', '.join(OUTPUTS)}, not {heads!r}.")
        require_flags(fine_tune=fine_tune, whole_series=whole_series)
        if learning_rate is not None and not fine_tune:
            raise ModelError("model.learning_rate takes effect only with model.fine_tune=true.")
        require_range(0, 1, learning_rate=(learning_rate := LEARNING_RATE if learning_rate is None else learning_rate))
        weights = find_weights(checkpoint, revision)
        weights.require_architecture("tspulse")
        network = weights.load(TSPulseForReconstruction.from_pretrained, mask_type="user", dtype=torch.float32)
        heads, config = tuple(head for head in OUTPUTS if head in heads), network.config
        super().__init__(features, weights, config.context_length, horizon, tail, len(heads), "scaled")
        if config.num_input_channels != 1:
            raise ModelError(f"{checkpoint} was saved for {config.num_input_channels} channels. Give one for a single.")
        if "forecast" in heads and not config.fft_time_add_forecasting_pt_loss:
            raise ModelError(f"{checkpoint} has no forecast head. Set 'model.heads=[time,fft]'.")
        longest = config.prediction_length if "forecast" in heads else self.context // 2
        if horizon > longest:
            raise ModelError(f"model.horizon of {checkpoint} can be at most {longest} with these heads, not {horizon}.")
        self.heads, self.learning_rate, self.network = heads, learning_rate, network.requires_grad_(False)
        if fine_tune:
            self.network, self.window = deepcopy(network), self.context + horizon
            self.network.decoder_with_head.requires_grad_(True).train()
            self.frozen_weights = ("network.backbone",)  # type: ignore[misc]
        self.pipeline = MakersPipeline.checked(config, heads, horizon, tail) if whole_series else None
        if self.pipeline:
            self.leaks, self.look_ahead = LEAKS, self.context

    def forecast(self, series: Tensor, groups: Sequence[int]) -> Forecast:
        series, found = series.to(self.network.device), {}
        if "forecast" in self.heads:
            found["forecast"] = self._passed(series)[OUTPUTS["forecast"]][:, : self.horizon]
        if masked := [head for head in self.heads if head != "forecast"]:
            patch = self.network.config.patch_length
            hidden = patch * math.ceil(self.horizon / patch)
            outputs = self._passed(functional.pad(series[:, hidden:], (0, hidden), value=torch.nan))
            found |= {head: outputs[OUTPUTS[head]][:, -hidden:][:, : self.horizon] for head in masked}
        values = torch.cat([found[head] for head in self.heads], 2)
        return Forecast(values, torch.zeros_like(values))

    def initialise(self, train: Iterable[Tensor]) -> None:
        self.measure_channels(
            torch.cat([windows[:, -self.horizon :].flatten(0, 1)[:: self.horizon] for windows in train])
        )

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        series = ((self.of_targets((windows - self.center) / self.deviation)).mT).flatten(0, 1)
        values = self.forecast(series[:, : self.context], [1] * len(series)).values
        return {"loss": (values - series[:, self.context :, None]).square().mean()}

    @property
    def needs_whole_recording(self) -> bool:
        return self.pipeline is not None

    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        if self.pipeline is None:
            super().calibrate_series(recordings, fit_rows)
        self.is_calibrated = True

    def start(self) -> Any:
        return super().start() if self.pipeline is None else RecentRows(self.features, self.window, None)

    @torch.no_grad()
    def advance(self, rows: Tensor, state: Any) -> tuple[RowScores, Any]:
        if self.pipeline is None:
            return super().advance(rows, state)
        known = state.extend(rows.to(self.network.device))
        scores, of_targets = self.pipeline.score(
            self.network, self.of_targets(known), self.striding.batch_size, self.with_progress
        )
        channels = torch.full_like(known, -torch.inf)
        channels[:, self.targets or slice(None)] = of_targets
        return RowScores(scores[-len(rows) :], channels[-len(rows) :]), state

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        if self.pipeline is None:
            return super().score_validation(recordings, fit_rows)
        held_out = [(part, len(part) - rows) for part, rows in zip(recordings, fit_rows, strict=True)]
        return torch.cat([self.score_series(x[-rows - self.context :])[-rows:] for x, rows in held_out if rows])

    def _passed(self, series: Tensor) -> Any:
        """The network's outputs for `series` (N, context), with NaN masked. Zeros keep it from its own scaling too."""
        windows = series[..., None]
        return self.network(windows.nan_to_num(), past_observed_mask=~windows.isnan(), return_loss=False)
