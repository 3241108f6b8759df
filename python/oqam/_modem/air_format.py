"""Frame format 1 for a FrameFormat: the sync field, and the tables that the kernels work from.

docs/frame-format.md specifies what goes on air. Nothing here may change that.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks, _native
from .._arrays import Array, padded, power
from .._framing.frame_format import FrameFormat
from .._framing.sequences import known_qpsk, known_signs
from .._framing.tones import steady_tones

# The order gives each one's number in the header.
CODE_RATES = ("1", "1/2", "2/3", "3/4")
SEQUENCE_NUMBERS = 65_536
_LEAST_SYNC_SAMPLES = 1024
_LEAST_SYNC_TONES = 6
_SEQUENCE_LENGTH = 32_749  # a prime, so that no symbol size falls into step with it
_FAINT_ENERGY = 1e-6


def packets_between(previous: int, sequence: int) -> int:
    """How many packets a step of the sequence number skips. It wraps around."""
    return (sequence - previous - 1) % SEQUENCE_NUMBERS


def code_rate_name(value: object) -> str:
    spelt = {"none": "1", "uncoded": "1", 1: "1", 1 / 2: "1/2", 2 / 3: "2/3", 3 / 4: "3/4"}
    key = _checks.spelling(value) if isinstance(value, str) else value
    known = spelt.get(key, value) if isinstance(key, str | int | float) else value
    return _checks.choice("code_rate", known, CODE_RATES)


def check_for_link(frame_format: FrameFormat) -> None:
    _checks.instance("frame_format", frame_format, FrameFormat)
    waveform = frame_format.waveform
    if frame_format._carrying or frame_format._period or frame_format._cut:
        raise ValueError(
            "the packet link has its own pilots and keeps its ramps: its format can have no "
            "midambles, no tail and no preamble that carries data"
        )
    if np.count_nonzero(waveform.active % 2 == 0) < _LEAST_SYNC_TONES:
        raise ValueError(
            f"the packet link needs {_LEAST_SYNC_TONES} active subcarriers of even index for its "
            f"sync field; {waveform!r} has fewer"
        )
    if len(waveform.taps) < 2 * waveform.subcarriers - 1:
        raise ValueError(f"the packet link needs an overlap of 2 or more; {waveform!r} has less")


class AirFormat:
    def __init__(self, frame_format: FrameFormat) -> None:
        check_for_link(frame_format)
        self.format = frame_format
        self.waveform = waveform = frame_format.waveform
        size, antennas = waveform.subcarriers, frame_format.tx_antennas
        # A multiple of 4, so that the preamble has the phases that it has at symbol 0.
        self.sync_symbols = max(8, 4 * -(-_LEAST_SYNC_SAMPLES // (2 * size)))
        self._tones = np.zeros((antennas, size), complex)
        self._tones[:, ::2] = known_qpsk("sync", antennas * size // 2).reshape(antennas, -1)
        self._tones *= waveform._mask() * max(1, frame_format._gain)
        self.sync_grid = steady_tones(waveform, self._tones, self.sync_symbols)
        preamble = frame_format._preamble
        grid = np.concatenate([self.sync_grid, preamble.grid], axis=1)
        symbols = [self.sync_symbols + symbol for symbol in preamble.pilot_symbols]
        self.training = FrameFormat(
            waveform, replace(preamble, grid=grid, pilot_symbols=symbols), antennas
        )
        """The sync field and the preamble as one preamble."""

    def frame_design(self) -> Any:
        waveform = self.waveform
        return _native.FrameDesign(
            waveform.subcarriers,
            self.format.tx_antennas,
            waveform.taps,
            np.sort(waveform._signed(waveform.active)) % waveform.subcarriers,
            self.training.preamble_grid,
            known_signs("scrambler", _SEQUENCE_LENGTH),
            known_signs("pilots", _SEQUENCE_LENGTH),
        )

    def sync_design(self) -> Any:
        waveform, symbols = self.waveform, self.sync_symbols
        hop, taps = waveform._hop, waveform.taps
        length = (symbols + min(2, self.format.preamble_grid.shape[1])) * hop + len(taps) // 2
        window = sum(padded(taps, n * hop, length) for n in range(symbols))
        window = np.asarray(window) / np.max(window)

        following = np.ones(length // hop) * 2 * len(waveform.active)
        sent = power(self.format.preamble_grid).sum(axis=2).max(axis=0)[: len(following)]
        following[: len(sent)] = sent
        others = sum(
            energy * padded(taps**2, (symbols + n) * hop, length)
            for n, energy in enumerate(following)
        )
        sync_power = power(self._tones[0]).sum() / hop * 2
        envelope = np.maximum(window, 0) / (1 + 100 * others / sync_power)

        # Echoes and a small frequency error add the window's slope and a ramp to the window.
        start = hop // 4
        shapes = np.array([window, np.gradient(window), window * np.linspace(-1, 1, length)])
        columns = shapes[:, start : start + symbols * hop].reshape(3, symbols, hop).T
        basis = np.array([np.linalg.qr(column)[0] for column in columns]).T
        centre = waveform._samples_for(symbols) // 2
        opening = padded(self.training._training, 0, length)
        return _native.SyncDesign(
            hop, symbols, centre, self._tones[:, ::2], opening, envelope, start, basis
        )

    def training_leak(self) -> Array:
        """What the training puts on the symbols after it, as [symbol, tx, subcarrier]."""
        samples = self.training._training
        extended = padded(samples, 0, samples.shape[1] + len(self.waveform.taps) - 1)
        return self.waveform.analyze(extended)[:, self.training.preamble_grid.shape[1] :].transpose(
            1, 0, 2
        )

    def faint_tail(self) -> int:
        """How many samples at a burst's end hold too little to wait for."""
        return int(np.searchsorted(np.cumsum(self.waveform.taps**2), _FAINT_ENERGY))
