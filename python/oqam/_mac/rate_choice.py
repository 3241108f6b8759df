"""Which mode a station asks its peer for.

The SNR gives the highest rung of the ladder that AWGN would allow. A fading channel or a poor radio
needs a lower one. So the frames' fates are tallied by their steps below that rung, and the choice
is the step with the most goodput: the mode's rate times its share of whole frames. A frame that is
never detected counts for nothing, as no mode would have saved it.
"""

import math
import statistics
from collections import deque

from .modes import LADDER, SAFEST_MODE, Mode

# The median of so many ignores a frame or two that a burst of interference spoilt.
_SNRS_KEPT = 5
# Tallies fade over so many frames, after which a step that failed is tried again.
_MEMORY_FRAMES = 100
# A step that has not been tried counts as if so many frames had come whole.
_BENEFIT_OF_DOUBT = 2.0
# A tally above this is recent.
_RECENT = 0.3
# Failures in a row mean that the channel has changed. Each leaves this share of the successes.
_TRUST_AFTER_REPEAT = 0.25
# However many frames were under way in a mode that failed, it is tried again as soon.
_MOST_IN_A_ROW = 4
_RUNG_OF = {rung.mode: index for index, rung in enumerate(LADDER)}


class RateChoice:
    def __init__(self) -> None:
        self._snrs: deque[float] = deque(maxlen=_SNRS_KEPT)
        self._whole = [0.0] * len(LADDER)
        self._damaged = [0.0] * len(LADDER)
        self._surprises_in_a_row = [0] * len(LADDER)

    @property
    def snr_db(self) -> float | None:
        return statistics.median_low(self._snrs) if self._snrs else None

    def observe(self, mode: Mode, snr_db: float, is_whole: bool) -> None:
        # Frames that were sent before the peer learnt of a fall in the SNR say nothing new.
        if mode in _RUNG_OF and self._snrs and _RUNG_OF[mode] <= self._highest_rung():
            steps = self._highest_rung() - _RUNG_OF[mode]
            self._tally(steps, is_whole)
            if not is_whole and snr_db >= LADDER[_RUNG_OF[mode]].least_snr_db:
                self._note_surprise(steps)
        if math.isfinite(snr_db):
            self._snrs.append(snr_db)

    def wanted_mode(self) -> Mode:
        if not self._snrs:
            return SAFEST_MODE
        highest = self._highest_rung()

        def goodput(steps: int) -> float:
            whole = self._whole[steps] + _BENEFIT_OF_DOUBT
            share = whole / (whole + self._damaged[steps])
            return share * LADDER[highest - steps].mode.bits_per_symbol

        best = max(range(min(self._boldest_step(), highest), highest + 1), key=goodput)
        return LADDER[highest - best].mode

    def _highest_rung(self) -> int:
        snr_db = statistics.median_low(self._snrs)
        return max(0, sum(rung.least_snr_db <= snr_db for rung in LADDER) - 1)

    def _boldest_step(self) -> int:
        """While frames fail, it climbs one rung at a time from the best one that works."""
        failing = [steps for steps, tally in enumerate(self._damaged) if tally > _RECENT]
        if not failing:
            return 0
        working = next((steps for steps, tally in enumerate(self._whole) if tally > _RECENT), 0)
        return max(0, min(working - 1, failing[-1]))

    def _tally(self, steps: int, is_whole: bool) -> None:
        kept = 1 - 1 / _MEMORY_FRAMES
        self._whole = [tally * kept for tally in self._whole]
        self._damaged = [tally * kept for tally in self._damaged]
        (self._whole if is_whole else self._damaged)[steps] += 1
        if is_whole:
            self._surprises_in_a_row[steps] = 0

    def _note_surprise(self, steps: int) -> None:
        """A frame has failed although its SNR was enough."""
        self._surprises_in_a_row[steps] += 1
        if self._surprises_in_a_row[steps] > 1:
            self._whole[steps] *= _TRUST_AFTER_REPEAT
        if self._surprises_in_a_row[steps] > _MOST_IN_A_ROW:
            self._damaged[steps] = min(self._damaged[steps], _MOST_IN_A_ROW)
