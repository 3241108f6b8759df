"""What GRC calls while a flowgraph is edited: checks of each block's settings, and its shapes."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any

from ... import _checks
from ..._equalization.equalized import check_separable
from ..._equalization.equalizers import EQUALIZERS, equalization_step
from ..._estimation.estimators import ESTIMATORS, with_channel_length
from ..._framing.frame_format import FrameFormat
from ..._framing.modulation import MODULATIONS, modulation_name
from ..._framing.preambles import PREAMBLES
from ..._framing.precoding import MIMO_MODES, PILOTS, SPREADINGS, Precoding
from ..._framing.precoding.pilot_pattern import PILOT_PATTERNS
from ..._framing.tails import TAIL_METHODS
from ..._link.air_format import AirFormat
from ..._link.crest import borne_coding, checked_crest_db
from ..._link.formats import version_numbered
from ..._link.methods import link_estimators
from ..._link.receiver import ReceiverSettings, checked_max_cfo
from ..._link.transmitter import checked_sender
from ..._link.users import users_of
from ..._ofdm import cp_ofdm
from ..._propagation.fading import FadingChannel
from ..._propagation.profiles import PROFILES
from ..._propagation.radio import EmulatedRadio
from ..._sensing import Sensor
from ..._stages.sync.burst_format import BurstFormat
from ..._waveform.prototypes import PROTOTYPES
from ..._waveform.waveform import Waveform
from ..channel import relative_noise
from ..link.files import checked_sending
from ..link.modem import checked_max_delay
from ..link.tunnel import checked_driver
from ..measuring.error_rate import checked_sizes
from ..measuring.monitor import checked_interval, formats_to_monitor
from ..measuring.pilot_grid import SURROUNDINGS, PilotGrid
from ..measuring.probe import checked_average, response_shape
from ..measuring.readout import checked_table
from ..measuring.sensor import reading_length
from ..stages.cp_ofdm import cp_ofdm_for, smoother_for
from ..stages.estimation import stage_estimator
from ..stages.modems import FIRST_ESTIMATE_PORT
from . import canvas
from .canvas import reported

Options = dict[str, Any]
_NAMES: dict[str, Collection[str]] = {
    "prototype": PROTOTYPES,
    "preamble": PREAMBLES,
    "tail_method": TAIL_METHODS,
    "modulation": MODULATIONS,
    "profile": PROFILES,
    "estimator": [*ESTIMATORS, *cp_ofdm.ESTIMATORS],
    "equalizer": EQUALIZERS,
    "active": (),
    "pilots": ["none", *PILOTS],
    "pilot_pattern": PILOT_PATTERNS,
    "spreading": ["none", *SPREADINGS],
    "mimo": MIMO_MODES,
    "around": SURROUNDINGS,
}


def type_of(block: Any, key: str) -> str:
    return canvas.type_of(block, key, _NAMES[key])


@reported(fallback=lambda: FrameFormat().waveform)
def waveform(*arguments: Any, shape: float | None) -> Waveform:
    """A wrong variable turns red alone: the blocks that name it get the default meanwhile."""
    return Waveform(*arguments, shape=shape)


@reported(fallback=FrameFormat)
def frame_format(*arguments: Any, options: Options, **keywords: Any) -> FrameFormat:
    """Settings at their defaults are left out, as a user's preamble may have the same names."""
    usual = asdict(Precoding(pilots="none", spreading="none"))
    keywords = {k: v for k, v in keywords.items() if k not in usual or v != usual[k]} | options
    return FrameFormat(*arguments, **keywords)


@reported()
def stage(frame_format: FrameFormat, rx_antennas: int = 1) -> None:
    response_shape(frame_format, rx_antennas)


@reported()
def whole_number(name: str, value: Any, low: int, high: int) -> None:
    _checks.integer(name, value, low, high)


@reported()
def file_sender(piece_bytes: int, repair: float, passes: int) -> None:
    checked_sending(piece_bytes, repair, passes)


@reported()
def mapper(modulation: str) -> None:
    modulation_name(modulation)


@reported()
def channel(profile: Any, sample_rate: float, snr_db: float, seed: Any, **settings: Any) -> None:
    FadingChannel(
        profile, sample_rate, noise_variance=relative_noise(snr_db), seed=seed or 0, **settings
    )


@reported()
def radio(seed: Any, **settings: Any) -> None:
    EmulatedRadio(seed=seed or 0, **settings)


def _name_links(ports: Any, frame_format: FrameFormat, rx_antennas: int, *kinds: str) -> None:
    _, rx, tx = response_shape(frame_format, rx_antennas)
    links = [f" rx{r} tx{t}" for r in range(rx) for t in range(tx)] if rx * tx > 1 else [""]
    canvas.name_ports(ports, [kind + link for link in links for kind in kinds])


@reported(takes_block=True)
def estimator(
    block: Any,
    frame_format: FrameFormat,
    rx_antennas: int,
    method: Any,
    channel_length: int,
    options: Options,
) -> None:
    _name_links(block.sources[rx_antennas:], frame_format, rx_antennas, "estimate")
    stage_estimator(frame_format, method, channel_length, **options)


@reported(takes_block=True)
def probe(block: Any, frame_format: FrameFormat, rx_antennas: int, average: int) -> None:
    _name_links(block.sources[1:], frame_format, rx_antennas, "estimated", "true")
    checked_average(average)


def _check_equalizer(
    frame_format: FrameFormat, rx_antennas: int, method: Any, options: Options
) -> None:
    _, rx, _ = response_shape(frame_format, rx_antennas)
    check_separable(frame_format.streams, rx)
    equalization_step(method, frame_format, options)


equalizer = reported()(_check_equalizer)


@reported(fallback=lambda: 1)
def equalizer_vector_length(frame_format: FrameFormat, method: Any) -> int:
    needs_samples = equalization_step(method, frame_format, {}).needs_samples
    return 1 if needs_samples else frame_format.waveform.subcarriers


@reported()
def sync_field(frame_format: FrameFormat, is_used: bool = True) -> None:
    if is_used:
        BurstFormat(frame_format)


@reported()
def synchronizer(
    frame_format: FrameFormat, rx_antennas: int, max_cfo: float, channel_length: int
) -> None:
    size, rx, _ = response_shape(frame_format, rx_antennas)
    check_separable(frame_format.streams, rx)
    checked_max_cfo(max_cfo)
    _checks.integer("channel_length", channel_length, 0, size)


@reported(takes_block=True)
def demodulator(block: Any, frame_format: FrameFormat, rx_antennas: int, nmse_average: int) -> None:
    _name_links(block.sources[FIRST_ESTIMATE_PORT:], frame_format, rx_antennas, "estimate")
    checked_average(nmse_average or 1)


@reported()
def methods(
    frame_format: FrameFormat,
    rx_antennas: int,
    estimating: Any,
    equalizing: Any,
    channel_length: int,
    options: Options,
) -> None:
    stage_estimator(frame_format, estimating, channel_length, **options)
    _check_equalizer(frame_format, rx_antennas, equalizing, {})


@reported()
def cp_ofdm_modulator(frame_format: FrameFormat, prefix: int | None) -> None:
    cp_ofdm_for(frame_format, prefix)


@reported()
def cp_ofdm_methods(
    frame_format: FrameFormat,
    rx_antennas: int,
    prefix: int | None,
    estimating: str,
    equalizing: str,
    channel_length: int,
) -> None:
    smoother_for(cp_ofdm_for(frame_format, prefix), estimating, channel_length)
    _checks.choice("equalizer", equalizing, cp_ofdm.RULES)
    check_separable(frame_format.tx_antennas, rx_antennas)


@reported()
def error_rate(links: int, window: int) -> None:
    checked_sizes(links, window)


@reported(takes_block=True)
def readout(block: Any, rows: Sequence[str], columns: dict[str, str]) -> None:
    checked_table(rows, columns)
    canvas.name_ports(
        block.sinks, [f"{row} {column}".strip() for column in columns for row in rows]
    )


@reported()
def pilot_grid(waveform: Waveform, around: str) -> None:
    PilotGrid(waveform, around)


@reported()
def transmitter(
    frame_format: FrameFormat,
    modulation: str,
    code_rate: str,
    frame_version: int,
    sender: int,
    crest_db: float | None,
) -> None:
    air = AirFormat(frame_format, version_numbered(frame_version))
    borne_coding(air, modulation, code_rate, checked_crest_db(crest_db))
    checked_sender(sender, air.version)


@reported()
def queue_delay(max_delay: float, stream_input: bool) -> None:
    checked_max_delay(max_delay, stream_input)


@reported()
def tunnel(*settings: Any) -> None:
    checked_driver(*settings)


@reported()
def receiver(
    frame_format: FrameFormat | Sequence[FrameFormat],
    rx_antennas: int,
    estimating: Any,
    equalizing: Any,
    channel_length: int,
    max_cfo: float,
    options: Options,
) -> None:
    users = users_of(frame_format)
    ReceiverSettings(users, rx_antennas, max_cfo, estimating, equalizing)
    options = options | with_channel_length(estimating, users[0].format, channel_length)
    for air in users:
        link_estimators([air], estimating, options)
        _check_equalizer(air.format, rx_antennas, equalizing, {})


@reported(fallback=FrameFormat)
def monitored_format(frame_format: FrameFormat | Sequence[FrameFormat], user: int) -> FrameFormat:
    return formats_to_monitor(frame_format, user)[user]


@reported(takes_block=True)
def monitor(block: Any, frame_format: Any, rx_antennas: int, user: int, interval: float) -> None:
    _name_links(
        block.sources[2:], formats_to_monitor(frame_format, user)[user], rx_antennas, "gain"
    )
    checked_interval(interval)


@reported()
def sensor(waveform: Any, symbols: int, threshold_db: float, guard: int, noise_floor: Any) -> None:
    reading_length(Sensor(waveform, threshold_db, guard, noise_floor), symbols)
