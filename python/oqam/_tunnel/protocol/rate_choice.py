"""Which mode a station asks its peer for.

The SNR gives the first rung of the ladder that is out of reach on AWGN. A fading channel or a poor
radio needs several steps below it. So the frames' fates are tallied by their steps below that rung,
and the choice is the step with the most goodput: the mode's rate times its share of whole frames.
A frame that was never heard is taken to have had the mode that was asked for.

At 12 dB, for example, 64qam 2/3 is out of reach: that is step 0, and 16qam 5/6 is step 1. If step 1
fails in a fifth of its frames, it carries 3.33 x 0.8 bits, and step 2 wins with the 3 bits of
16qam 3/4. Should the SNR then rise to 16 dB, step 2 still wins, and is now 64qam 2/3.
"""

import math
import statistics
from collections import deque

from .modes import LADDER, RUNGS, SAFEST_MODE, STURDY, Mode, place_of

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
# A rung may still pay so far below its SNR. The tallies then tell.
_DARING_DB = 0.4
# A sturdy mode takes its rung's place where the SNR has so much to spare.
_STURDY_SPARE_DB = 8
_RUNG_OF = {rung.mode: place_of(rung.mode) for rung in RUNGS}


def _first_out_of_reach(snr_db: float) -> int:
    return sum(rung.least_snr_db <= snr_db for rung in LADDER)


def _highest_to_try(snr_db: float) -> int:
    return max(0, _first_out_of_reach(snr_db + _DARING_DB) - 1)


class RateChoice:
    def __init__(self) -> None:
        self._snrs: deque[float] = deque(maxlen=_SNRS_KEPT)
        self._whole = [0.0] * (len(LADDER) + 1)
        self._damaged = [0.0] * (len(LADDER) + 1)
        self._surprises_in_a_row = [0] * (len(LADDER) + 1)

    @property
    def snr_db(self) -> float | None:
        return statistics.median_low(self._snrs) if self._snrs else None

    def observe(self, mode: Mode, snr_db: float, is_whole: bool) -> None:
        usual_db, rung = self.snr_db, _RUNG_OF.get(mode)
        # Frames that were sent before the peer learnt of a fall in the SNR say nothing new.
        if usual_db is not None and rung is not None and rung <= _highest_to_try(usual_db):
            steps = _first_out_of_reach(usual_db) - rung
            self._tally(steps, is_whole)
            if not is_whole and rung <= _highest_to_try(snr_db):
                self._note_surprise(steps)
        if math.isfinite(snr_db):
            self._snrs.append(snr_db)

    def observe_unheard(self, frames: int) -> None:
        if self.snr_db is not None:
            steps = _first_out_of_reach(self.snr_db) - _RUNG_OF[self.wanted_mode()]
            for _ in range(min(frames, _MOST_IN_A_ROW)):
                self._tally(steps, is_whole=False)
                # A frame or two may go unheard in any mode.
                if frames >= _MOST_IN_A_ROW:
                    self._note_surprise(steps)

    def wanted_mode(self) -> Mode:
        snr_db = self.snr_db
        if snr_db is None:
            return SAFEST_MODE
        top = _first_out_of_reach(snr_db)

        def goodput(rung: int) -> float:
            whole = self._whole[top - rung] + _BENEFIT_OF_DOUBT
            share = whole / (whole + self._damaged[top - rung])
            return share * LADDER[rung].mode.bits_per_symbol

        highest = min(_highest_to_try(snr_db), max(0, top - self._boldest_step()))
        best = max(range(highest + 1), key=goodput)
        sturdy = (each.mode for each in STURDY if each.least_snr_db + _STURDY_SPARE_DB <= snr_db)
        return next((mode for mode in sturdy if _RUNG_OF[mode] == best), LADDER[best].mode)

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
