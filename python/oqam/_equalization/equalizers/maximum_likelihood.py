"""Maximum-likelihood detection of two streams."""

from functools import partial

from ..._channel_state.estimate import ChannelEstimate
from ..._framing.frame_format import FrameFormat
from ..._framing.precoding.hadamard import HadamardSpreading
from ..burst import Burst
from ..deciding import Deciding
from ..equalized import Equalized
from ..equalizer import EqualizationStep
from ..joint_detection import (
    JointDemapper,
    JointDetector,
    combine_alamouti,
    joint_llrs,
    most_likely,
)


class MaximumLikelihoodDetector(EqualizationStep, Deciding):
    """It gives decisions, not soft values. `modulation` is the data's."""

    def __init__(self, frame_format: FrameFormat, *, modulation: str | None = None) -> None:
        super().__init__(frame_format)
        check_two_antennas(self._plan.tx_antennas)
        if not isinstance(self._plan.precoder, HadamardSpreading):
            raise ValueError(
                "the equalizer ml needs spreading=hadamard: without it, every cell holds its "
                "neighbours' interference, and no symbol can be tried alone"
            )
        self.set_modulation(modulation)

    @property
    def needs_samples(self) -> bool:
        return False

    def joint_detector(self) -> JointDetector:
        if self._plan.is_alamouti:
            return combine_alamouti
        return partial(most_likely, self._needed_modulation("the equalizer ml").levels)

    def joint_demapper(self) -> JointDemapper | None:
        if self._plan.is_alamouti:
            return None
        return partial(joint_llrs, self._needed_modulation("the equalizer ml"))

    def detect(self, burst: Burst, symbols: range, estimate: ChannelEstimate) -> Equalized:
        raise ValueError("the equalizer ml decides symbols and has no grid; use oqam.demodulate")


def check_two_antennas(tx_antennas: int) -> None:
    if tx_antennas != 2:
        raise ValueError(f"the equalizer ml is for 2 transmit antennas, not {tx_antennas}")
