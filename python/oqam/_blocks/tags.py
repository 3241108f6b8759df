"""The tags that Python blocks write and read. All sit on a frame's first item."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from .._arrays import ComplexArray
from .._channel_state.estimate import ChannelEstimate, MovingEstimate
from .._propagation.fading import response_of
from . import native

FRAME: str = native.FRAME_TAG
TRUE_TAPS: str = native.TRUE_TAPS_TAG
SYMBOL_ENERGY: str = native.SYMBOL_ENERGY_TAG
SEQUENCE: str = native.SEQUENCE_TAG
USER: str = native.USER_TAG
FORMAT: str = native.FORMAT_TAG
PAYLOAD: str = native.PAYLOAD_TAG
QAM_SYMBOLS: str = native.QAM_SYMBOLS_TAG
ESTIMATES: str = native.ESTIMATES_TAG
MOVING_ESTIMATE = "oqam_moving_estimate"
FILE_HEADER = "oqam_file_header"


def stamp_number(value: Any) -> int:
    """Of an `oqam_format` tag."""
    return int(pmt.to_long(pmt.car(value)))


def from_bytes(content: bytes) -> Any:
    return pmt.init_u8vector(len(content), list(content))


def to_bytes(value: Any) -> bytes:
    return bytes(pmt.u8vector_elements(value))


def from_payload(modulation: str, size: int) -> Any:
    return pmt.cons(pmt.intern(modulation), pmt.from_long(size))


def to_payload(value: Any) -> tuple[str, int]:
    """The modulation, and the number of bytes."""
    return pmt.symbol_to_string(pmt.car(value)), pmt.to_long(pmt.cdr(value))


def modulation_in(found: Mapping[str, Any]) -> str | None:
    return to_payload(found[PAYLOAD])[0] if PAYLOAD in found else None


def from_moving(estimate: MovingEstimate) -> Any:
    """What it has beyond its entry in `oqam_estimates`: responses, leakage, any interference."""
    parts = [native.to_c32vector(estimate.responses), pmt.from_double(estimate.leakage)]
    if estimate.interference is not None:
        parts.append(native.to_c32vector(estimate.interference))
    return pmt.make_tuple(*parts)


def to_moving(value: Any, first: ChannelEstimate) -> MovingEstimate:
    size, rx, tx = first.response.shape
    responses = complex_array(pmt.tuple_ref(value, 0)).reshape(-1, size, rx, tx)
    leakage, interference = pmt.to_double(pmt.tuple_ref(value, 1)), None
    if pmt.length(value) > 2:
        interference = complex_array(pmt.tuple_ref(value, 2)).reshape(rx, -1, size)
    return MovingEstimate(
        **vars(first), responses=responses, interference=interference, leakage=leakage
    )


def from_estimates(estimates: Sequence[ChannelEstimate]) -> Any:
    entries = pmt.make_vector(len(estimates), pmt.PMT_NIL)
    for index, estimate in enumerate(estimates):
        response = native.to_c32vector(estimate.response)
        variances = map(pmt.from_double, (estimate.error_variance, estimate.noise_variance))
        parts = [response, *variances]
        if estimate.noise is not None:
            parts.append(pmt.init_f32vector(estimate.noise.size, estimate.noise.ravel().tolist()))
        pmt.vector_set(entries, index, pmt.make_tuple(*parts))
    return entries


def to_estimates(value: Any, shape: tuple[int, int, int]) -> list[ChannelEstimate]:
    return [_to_estimate(pmt.vector_ref(value, index), shape) for index in range(pmt.length(value))]


def _to_estimate(entry: Any, shape: tuple[int, int, int]) -> ChannelEstimate:
    response, error_variance, noise_variance, *noise = (
        pmt.tuple_ref(entry, part) for part in range(pmt.length(entry))
    )
    if pmt.length(response) != np.prod(shape):
        raise ValueError(f"the estimate is not for [subcarrier, rx, tx] = {shape}")
    return ChannelEstimate(
        complex_array(response).reshape(shape),
        pmt.to_double(error_variance),
        pmt.to_double(noise_variance),
        np.reshape(pmt.f32vector_elements(noise[0]), shape[:2]) if noise else None,
    )


def to_true_response(value: Any, shape: tuple[int, int, int], lateness: int = 0) -> ComplexArray:
    taps = complex_array(pmt.tuple_ref(value, 1)).reshape(shape[1], shape[2], -1)
    return response_of(taps, pmt.to_long(pmt.tuple_ref(value, 0)) - lateness, shape[0])


def complex_array(vector: Any) -> ComplexArray:
    return native.from_c32vector(vector)
