"""Know a row that has come before, as brokers send them again, and keep the answer that it got."""

import hashlib
import struct
from array import array

import numpy as np

from ...models.online.toolkit.state import State

# At least this many rows are remembered, and at most twice as many.
REMEMBERED_ROWS = 10_000
# Two different rows with one time show that times are coarser than rows. That is trusted for this many further times.
COARSE_TIMES = 1_000
# The numbers in an answer: score, alarm, warm_up and calibrated.
ANSWER_SIZE = 4


def fingerprint(seconds: float, values: np.ndarray) -> int:
    """The same number for the same time and `values` (features,), in any process."""
    digest = hashlib.blake2b(struct.pack("<d", seconds) + values.tobytes(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


class Repeats:
    """The latest rows' fingerprints and answers, in the order in which they came."""

    _next: int

    def __init__(self) -> None:
        self.set_state({})

    @property
    def is_replaying(self) -> bool:
        return self._next < len(self._keys)

    def find(self, key: int, step: float) -> list[float] | None:
        """The answer that the row with the fingerprint `key` got, or None if it is new.

        `step` is its time less the latest one. A known row is new all the same where a signal can have the same
        time and values twice: ahead of a clock that was set back, and at the latest time if times are coarse.
        """
        at = self._positions.get(key)
        if at is None:
            if step == 0:
                self._coarse_for = COARSE_TIMES
        elif self.is_replaying and self._keys[self._next] == key:
            at = self._next  # A replay goes on.
        elif step > 0 or (step == 0 and self._coarse_for):
            at = None
        if at is None:
            self._coarse_for -= step > 0 and self._coarse_for > 0
            return None
        self._next = at + 1
        return self._answers[at * ANSWER_SIZE : (at + 1) * ANSWER_SIZE].tolist()

    def add(self, key: int, answer: list[float]) -> None:
        if len(self._keys) >= 2 * REMEMBERED_ROWS:
            del self._keys[:REMEMBERED_ROWS], self._answers[: REMEMBERED_ROWS * ANSWER_SIZE]
            self._index()
        self._positions[key] = len(self._keys)
        self._keys.append(key)
        self._answers.extend(answer)
        self._next = len(self._keys)

    def _index(self) -> None:
        self._positions = {key: at for at, key in enumerate(self._keys)}

    def get_state(self) -> State:
        counts = np.array([self._next, self._coarse_for])
        return {"keys": np.array(self._keys), "answers": np.array(self._answers), "counts": counts}

    def set_state(self, state: State) -> None:
        """An empty `state`, as in the files of earlier releases, knows no row."""
        self._keys, self._answers = array("q", state.get("keys", ())), array("d", state.get("answers", ()))
        self._next, self._coarse_for = map(int, state.get("counts", (0, 0)))
        self._index()
