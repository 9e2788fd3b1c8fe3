"""Import paths of earlier releases. Each gives the very module that now stands elsewhere, when it is first asked for.

>>> from tsadlab.evaluation.protocol import Protocol
>>> Protocol.__module__
'tsadlab.evaluation.core.protocol'
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType


def _into(package: str, folder: str, names: str) -> dict[str, str]:
    return {f"tsadlab.{package}.{name}": f"tsadlab.{folder}.{name}" for name in names.split()}


MOVED = {
    **_into("evaluation", "evaluation.alarms", "dynamic_threshold thresholds"),
    **_into("evaluation", "evaluation.core", "fetching hits inputs memory period protocol ranking runs"),
    **_into("evaluation", "evaluation.core", "scored_series segments sums"),
    **_into("evaluation", "evaluation.protocols", "affiliation ambiguous auc balanced_pa buffers causes"),
    **_into("evaluation", "evaluation.protocols", "corrected_event delay etapr event_f1 nab normalised_affiliation"),
    **_into("evaluation", "evaluation.protocols", "pa padf padf_area pak pak_area pate pointwise range_based sets"),
    **_into("evaluation", "evaluation.protocols", "tapr timesead ucr_accuracy vus"),
    **_into("evaluation", "evaluation.verdict", "batched chance"),
    **_into("evaluation.verdict", "evaluation.verdict.resampling", "blocks counts dependence draws resampler"),
    **_into("evaluation.verdict", "evaluation.verdict.resampling", "weighted_hits weighted_ranges"),
    **_into("evaluation.verdict", "evaluation.verdict.resampling", "weighted_recent weighted_volume"),
    **_into("data", "data.own", "alignment arrays custom recording"),
    **_into("data", "data.own.labels", "causes ranges"),
    **_into("data", "data.own.shapes", "long_tables"),
    **_into("data", "data.preparation", "channels datamodule scaling windows"),
    **_into("data", "data.published", "synthetic"),
    **_into("data.published", "data.published.common", "plants series triplets"),
    **_into("data.published", "data.published.kpis", "aiops_kpi gaia micro"),
    **_into("data", "data.published.downloading", "download transfer"),
    **_into("data", "data.reading", "columns evidence roles"),
    "tsadlab.data.own_file": "tsadlab.data.own.file",
    "tsadlab.data.own_labels": "tsadlab.data.own.labels.files",
    "tsadlab.data.own_paths": "tsadlab.data.own.paths",
}


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever stands under its name afterwards.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_Finder())


def as_attributes(package: str, **late: str) -> Callable[[str], object]:
    """A `__getattr__` for `package`, under which its modules are its attributes, the moved ones too.

    `late` has the names that it exports without importing them at once, each with its module.
    """

    def attribute(name: str) -> object:
        if name in late:
            return getattr(import_module(f"{package}.{late[name]}"), name)
        if not name.isidentifier() or find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return attribute
