"""The preamble as a linear model of the channel's taps."""

import numpy as np

from .. import _checks
from .._arrays import ComplexArray, padded
from .._framing.frame_format import FrameFormat, plan_of

_MOST_VALUES = 2**27


def measurement_matrix(
    frame_format: FrameFormat, channel_length: int, *, first_tap: int = 0
) -> ComplexArray:
    """A [sample, tap], such that A @ taps is the preamble as one antenna receives it.

    A[n, t L + l] = s_t(n - first_tap - l), for antenna t's preamble s_t and L = channel_length.
    So several antennas' taps [tx, tap] go in one after the other. The rows run from the frame's
    first sample to the preamble's last echo. The later ones also hold the start of the data.
    """
    plan = plan_of(frame_format)
    taps = _checks.integer("channel_length", channel_length, 1, 16_384)
    first = _checks.integer("first_tap", first_tap, -16_384, 16_384)
    sent = plan.training[:, plan.cut :]
    rows = sent.shape[1] + max(0, first + taps - 1)
    if rows * len(sent) * taps > _MOST_VALUES:
        raise ValueError(
            f"the matrix would have {rows} x {len(sent) * taps} values; the limit is 2^27"
        )
    delayed = [padded(sent, first + tap, rows) for tap in range(taps)]
    return np.array(delayed, np.complex128).transpose(2, 1, 0).reshape(rows, -1)
