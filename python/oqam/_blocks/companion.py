"""Checks that GRC runs while a flowgraph is edited. Each raises the reason, or returns None.

The block files call them as a port's `optional`: GRC shows the message of an error there, and not
of one in an assertion.
"""

from collections.abc import Sequence
from typing import Any

from .._channel.fading import FadingChannel
from .._channel.radio import EmulatedRadio
from .._framing.frame_format import FrameFormat
from .._framing.modulation import modulation_name
from .._modem.air_format import check_for_link, coding_of
from .._modem.formats import version_numbered
from .._modem.link_steps import link_estimator
from .._modem.receiver import USUAL_MAX_CFO, checked_max_cfo
from .._modem.transmitter import checked_sender
from .._modem.users import check_methods, users_of
from .._receiver.equalized import check_separable
from .._receiver.equalizers import equalization_step, make_equalizer
from .._receiver.estimators import with_channel_length
from .._receiver.spectrum import Sensor
from .channel import relative_noise
from .estimation import stage_estimator
from .monitor import formats_to_monitor
from .probe import response_shape
from .sensor import reading_length


def mapper(modulation: str) -> None:
    modulation_name(modulation)


def channel(profile: Any, sample_rate: float, snr_db: float, seed: Any, **settings: Any) -> None:
    FadingChannel(
        profile, sample_rate, noise_variance=relative_noise(snr_db), seed=seed or 0, **settings
    )


def radio(seed: Any, **settings: Any) -> None:
    EmulatedRadio(seed=seed or 0, **settings)


def estimator(frame_format: FrameFormat, rx_antennas: int, method: Any, **options: Any) -> None:
    response_shape(frame_format, rx_antennas)
    stage_estimator(frame_format, method, **options)


def equalizer(frame_format: FrameFormat, rx_antennas: int, method: Any, **options: Any) -> None:
    _, rx, tx = response_shape(frame_format, rx_antennas)
    check_separable(tx, rx)
    make_equalizer(method, frame_format, **options)


def equalizer_vector_length(frame_format: FrameFormat, method: Any) -> int:
    needs_samples = equalization_step(method, frame_format, {}).needs_samples
    return 1 if needs_samples else frame_format.waveform.subcarriers


def transmitter(
    frame_format: FrameFormat, modulation: str, code_rate: str, frame_version: int, sender: int
) -> None:
    check_for_link(frame_format)
    version = version_numbered(frame_version)
    coding_of(modulation, code_rate, version)
    checked_sender(sender, version)


def receiver(
    frame_format: FrameFormat | Sequence[FrameFormat],
    rx_antennas: int,
    estimating: Any,
    equalizing: Any,
    channel_length: int | None = None,
    max_cfo: float = USUAL_MAX_CFO,
    **options: Any,
) -> None:
    checked_max_cfo(max_cfo)
    users = users_of(frame_format)
    check_methods(users, estimating, equalizing)
    options |= with_channel_length(estimating, users[0].format, channel_length)
    for air in users:
        link_estimator(air, estimating, options)
        equalizer(air.format, rx_antennas, equalizing)


def monitored_format(frame_format: FrameFormat | Sequence[FrameFormat], user: int) -> FrameFormat:
    return formats_to_monitor(frame_format, user)[user]


def sensor(waveform: Any, symbols: int, threshold_db: float, guard: int, noise_floor: Any) -> None:
    reading_length(Sensor(waveform, threshold_db, guard, noise_floor), symbols)
