"""The envelope stage."""

import math
from typing import Literal

from firgen.spec.base import MAX_TAPS, Positive, StageTable


class EnvelopeStage(StageTable):
    """The mean of |x| over a sliding window."""

    type: Literal["envelope"]
    window_ms: Positive = 100.0
    """The length of the window. It is rounded to whole samples, and delays by half of that."""

    def window(self, sample_rate: float) -> int:
        """In samples."""
        return math.floor(self.window_ms * sample_rate / 1000 + 0.5)

    def check_rate(self, sample_rate: float) -> None:
        samples = self.window_ms * sample_rate / 1000
        if not 0.5 <= samples < MAX_TAPS + 0.5:
            raise ValueError(
                f"window_ms = {self.window_ms:g} is {samples:.6g} samples, and a window has 1 to "
                f"{MAX_TAPS:,}. Give from {1000 / sample_rate:.4g} to "
                f"{1000 * MAX_TAPS / sample_rate:.6g} milliseconds."
            )
