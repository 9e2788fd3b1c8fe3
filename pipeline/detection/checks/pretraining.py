"""Warn where the data may be among what a pretrained network was trained on."""

import logging
import re

from ..fitting import Fitted

log = logging.getLogger(__name__)


def warn_of_pretraining_data(fitted: Fitted) -> None:
    """It goes by the names of the dataset and its entities, since the makers' lists are all that we have."""
    names = [fitted.dataset.name, *(entity.name for entity in fitted.dataset.entities)]
    for part in fitted.members or [fitted]:
        for pattern, listed in part.detector.pretraining_data.items():
            if found := [name for name in names if re.search(pattern, name.replace("_", " "), re.IGNORECASE)]:
                log.warning(
                    "%s was pretrained on %s. By its name, %s may hold the same readings, and its results be too good.",
                    *(part.settings.model.name, listed, found[0]),
                )
