"""The tags that Python blocks write and read. All sit on a frame's first item."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _native
from .._arrays import Array
from .._channel.fading import response_of
from .._receiver.estimate import ChannelEstimate

FRAME: str = _native.FRAME_TAG
TRUE_TAPS: str = _native.TRUE_TAPS_TAG
SYMBOL_ENERGY: str = _native.SYMBOL_ENERGY_TAG
SEQUENCE: str = _native.SEQUENCE_TAG
PAYLOAD = "oqam_payload"
QAM_SYMBOLS = "oqam_qam_symbols"
ESTIMATES: str = _native.ESTIMATES_TAG


def from_estimates(estimates: Sequence[ChannelEstimate]) -> Any:
    entries = pmt.make_vector(len(estimates), pmt.PMT_NIL)
    for index, estimate in enumerate(estimates):
        # From a list, because NumPy's scalars would be converted one by one, ten times slower.
        response = pmt.init_c32vector(estimate.response.size, estimate.response.ravel().tolist())
        variances = map(pmt.from_double, (estimate.error_variance, estimate.noise_variance))
        pmt.vector_set(entries, index, pmt.make_tuple(response, *variances))
    return entries


def to_estimates(value: Any, shape: tuple[int, int, int]) -> list[ChannelEstimate]:
    estimates = []
    for index in range(pmt.length(value)):
        response, *variances = (
            pmt.tuple_ref(pmt.vector_ref(value, index), part) for part in range(3)
        )
        if pmt.length(response) != np.prod(shape):
            raise ValueError(f"the estimate is not for [subcarrier, rx, tx] = {shape}")
        estimates.append(
            ChannelEstimate(complex_array(response).reshape(shape), *map(pmt.to_double, variances))
        )
    return estimates


def to_true_response(value: Any, shape: tuple[int, int, int], lateness: int = 0) -> Array:
    taps = complex_array(pmt.tuple_ref(value, 1)).reshape(shape[1], shape[2], -1)
    return response_of(taps, pmt.to_long(pmt.tuple_ref(value, 0)) - lateness, shape[0])


def complex_array(vector: Any) -> Array:
    return np.array(pmt.c32vector_elements(vector), np.complex64)
