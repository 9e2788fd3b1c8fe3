"""A detector whose process is killed, in a module that a sweep's jobs can import."""

import os
import signal

from tsadlab.models import Detector


class KilledAtWindow2(Detector):
    def __init__(self, features, window):
        super().__init__(features, window)
        if window == 2:
            os.kill(os.getpid(), signal.SIGKILL)

    def score(self, windows):
        return windows.flatten(1).norm(dim=1)
