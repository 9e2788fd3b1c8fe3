"""Tell from the digests in two runs whether one detector's source code was the same in both."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from ...errors import RunError

BUILT_IN = "tsadlab.models."


@dataclass(frozen=True)
class SourceVersion:
    """The class `target`, in a run whose detectors were `all_targets` and whose `digests` cover all their modules.

    `members` are the classes within an ensemble.
    """

    target: str
    all_targets: list[str]
    digests: dict[str, str]
    members: tuple[str, ...] = ()

    def matches(self, other: "SourceVersion") -> bool:
        """Whether no module of this detector is known to differ. Runs of the first release have no digests."""
        changed = [name for name, digest in self.digests.items() if other.digests.get(name, digest) != digest]
        return not any(map(self._uses, changed))

    def own_digests(self) -> list[str]:
        return [digest for name, digest in self.digests.items() if self._uses(name)]

    def _uses(self, module: str) -> bool:
        return any(self._is_used_by(target, module) for target in (self.target, *self.members))

    def _is_used_by(self, own: str, module: str) -> bool:
        if module in _known_modules(own):
            return True
        # A user's detector may have taken code from any module that no other detector accounts for.
        is_claimed = any(module in _known_modules(target) for target in self.all_targets)
        return not is_claimed and not (own.startswith(BUILT_IN) and _known_modules(own))


@cache
def _known_modules(target: str) -> frozenset[str]:
    """The modules behind one of our detectors. A user's is never imported, so only its own module is known."""
    if not target.startswith(BUILT_IN):
        return frozenset([target.rpartition(".")[0]])
    # The detectors need Lightning, which takes seconds to import.
    from ...detection.checks.source_code import source_digests
    from ...settings.model import detector_class

    with suppress(RunError):  # It needs an extra that is not installed.
        return frozenset(source_digests([detector_class(target)]))
    return frozenset()
