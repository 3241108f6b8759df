"""The air and the radios, simulated."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array, ComplexArray
from .._channel import fading, radio
from .._channel.interferer import Interferer
from . import native
from .base import PythonBlock
from .seeds import DefaultSeeds

_CHANNEL_SEEDS, _RADIO_SEEDS = DefaultSeeds(), DefaultSeeds()


def relative_noise(snr_db: float | None) -> float:
    if snr_db is None or snr_db == math.inf:
        return 0.0
    return 10 ** (-_checks.number("snr_db", snr_db, -100, 300) / 10)


class FadingChannel(native.FadingBlock):
    """Takes the keywords of oqam.FadingChannel, with `snr_db` in place of the noise variance.

    snr_db: Es/N0 after our Synthesis Bank or Transmitter, and else relative to a power of 1.
        None adds no noise.
    publish: tags each frame with its true taps, for the Channel Probe.
    seed: None gives each block of a flowgraph its own, and the same one at every run.
    """

    def __init__(
        self,
        profile: Any = "veh-a",
        sample_rate: float = 5.6e6,
        snr_db: float | None = 25.0,
        *,
        publish: bool = False,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        _checks.options_for("the fading channel", fading.FadingChannel, settings)
        seed = _CHANNEL_SEEDS.choose(seed)
        self._sample_rate = sample_rate
        channel = fading.FadingChannel(
            profile, sample_rate, noise_variance=relative_noise(snr_db), seed=seed, **settings
        )
        super().__init__(fading.settings_of(channel), bool(publish))
        _CHANNEL_SEEDS.hold(seed, self)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._set_relative_noise(relative_noise(snr_db))

    def set_doppler(self, doppler: float) -> None:
        self._set_normalized_doppler(fading.normalized_doppler(doppler, self._sample_rate))


class EmulatedRadio(PythonBlock):
    """Takes the keywords of oqam.EmulatedRadio. Like a real radio, it passes no tags.

    seed: None gives each block of a flowgraph its own, and the same one at every run.
    """

    def __init__(self, *, seed: int | None = None, **settings: Any) -> None:
        _checks.options_for("the emulated radio", radio.EmulatedRadio, settings)
        seed = _RADIO_SEEDS.choose(seed)
        self._radio = radio.EmulatedRadio(seed=seed, **settings)
        ports = [np.complex64] * int(settings.get("antennas", 1))
        super().__init__("emulated_radio", ports, ports)
        _RADIO_SEEDS.hold(seed, self)
        self._enlarge_output_buffers()
        self._waiting: ComplexArray = np.zeros((len(ports), 0), np.complex64)

    def set_interferers(self, interferers: Sequence[Interferer]) -> None:
        self._radio.set_interferers(interferers)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(not self._waiting.size)] * ninputs

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        if not self._waiting.size:
            count = min(map(len, inputs))
            self._waiting = self._radio.apply([port[:count] for port in inputs])
            self.consume_each(count)
        ready, self._waiting = np.split(self._waiting, [len(outputs[0])], axis=1)
        for port, row in zip(outputs, ready, strict=True):
            port[: len(row)] = row
        return int(ready.shape[1])
