"""The senders that one receiver listens to."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._framing.frame_format import FrameFormat
from .._waveform.allocation import as_ranges
from .air_format import AirFormat

MAX_USERS = 16


def users_of(formats: FrameFormat | Sequence[FrameFormat] | None) -> list[AirFormat]:
    """From one format, or a list of them that can share a band."""
    if not isinstance(formats, list | tuple):
        return [AirFormat(formats)]  # type: ignore[arg-type]
    if not 1 <= len(formats) <= MAX_USERS:
        raise ValueError(f"frame_format lists {len(formats)} users; it must list 1 to {MAX_USERS}")
    users = []
    for index, frame_format in enumerate(formats):
        try:
            users.append(AirFormat(frame_format))
        except ValueError as error:
            raise ValueError(f"user {index}: {error}") from None
    for (first, one), (second, other) in itertools.combinations(enumerate(users), 2):
        if one.bank.subcarriers != other.bank.subcarriers:
            raise ValueError(
                f"users {first} and {second} have {one.bank.subcarriers} and "
                f"{other.bank.subcarriers} subcarriers; users of one band need the same number"
            )
        shared = np.intersect1d(one.bank.frequencies, other.bank.frequencies)
        if len(shared):
            raise ValueError(
                f"users {first} and {second} overlap: both have the subcarriers {as_ranges(shared)}"
            )
    return users
