"""The air and the radios, simulated."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array, ComplexArray
from .._propagation import fading, radio
from .._propagation.interferer import Interferer
from . import native
from .base import PythonBlock
from .seeds import DefaultSeeds

_CHANNEL_SEEDS, _RADIO_SEEDS = DefaultSeeds(), DefaultSeeds()
_PUBLISHING = {
    False: native.Publishing.never,
    True: native.Publishing.always,
    None: native.Publishing.for_a_probe,
}
_PROFILE_SETTINGS = ("correlation", "fractional", "delay_spread_ns")


def relative_noise(snr_db: float | None) -> float:
    if snr_db is None or snr_db == math.inf:
        return 0.0
    return 10 ** (-_checks.number("snr_db", snr_db, -100, 300) / 10)


class FadingChannel(native.FadingBlock):
    """Takes the keywords of oqam.FadingChannel, with `snr_db` in place of the noise variance.

    snr_db: Es/N0 after our Synthesis Bank or Transmitter, and else relative to a power of 1.
        None adds no noise.
    publish: tags each frame with its true taps. None does so only for a Channel Probe downstream.
    independent_frames: each frame meets a new channel, even with Doppler, as a trial of the
        simulator does. Blocks with one seed then give their n-th frames the same channel.
    seed: None gives each block of a flowgraph its own, and the same one at every run.
    """

    def __init__(
        self,
        profile: Any = "veh-a",
        sample_rate: float = 5.6e6,
        snr_db: float | None = 25.0,
        *,
        publish: bool | None = False,
        independent_frames: bool = False,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        _checks.options_for("the fading channel", fading.FadingChannel, settings)
        seed = _CHANNEL_SEEDS.choose(seed)
        self._sample_rate, self._doppler = sample_rate, settings.pop("doppler", 0.0)
        self._settings = {**settings, "seed": seed}
        channel = fading.FadingChannel(
            profile,
            sample_rate,
            doppler=self._doppler,
            noise_variance=relative_noise(snr_db),
            **self._settings,
        )
        when = _PUBLISHING[publish if publish is None else bool(publish)]
        super().__init__(fading.settings_of(channel), when, bool(independent_frames))
        _CHANNEL_SEEDS.hold(self)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._set_relative_noise(relative_noise(snr_db))

    def set_doppler(self, doppler: float) -> None:
        self._set_normalized_doppler(fading.normalized_doppler(doppler, self._sample_rate))
        self._doppler = doppler

    def set_profile(self, profile: Any, sample_rate: float | None = None, **settings: Any) -> None:
        """From the next frame on. `settings` are correlation, fractional and delay_spread_ns."""
        for name in settings.keys() - _PROFILE_SETTINGS:
            raise _checks.refuse("a setting", name, "one of " + ", ".join(_PROFILE_SETTINGS))
        rate, changed = sample_rate or self._sample_rate, self._settings | settings
        channel = fading.FadingChannel(profile, rate, doppler=self._doppler, **changed)
        self._sample_rate, self._settings = rate, changed
        self.set_doppler(self._doppler)
        self._set_paths(fading.settings_of(channel))


class EmulatedRadio(PythonBlock):
    """Takes the keywords of oqam.EmulatedRadio. Like a real radio, it passes no tags.

    seed: None gives each block of a flowgraph its own, and the same one at every run.
    """

    def __init__(self, *, seed: int | None = None, **settings: Any) -> None:
        _checks.options_for("the emulated radio", radio.EmulatedRadio, settings)
        seed = _RADIO_SEEDS.choose(seed)
        self._settings = {**settings, "seed": seed}
        self._radio = radio.EmulatedRadio(**self._settings)
        self._lock = threading.Lock()
        ports = [np.complex64] * int(settings.get("antennas", 1))
        super().__init__("emulated_radio", ports, ports)
        _RADIO_SEEDS.hold(self)
        self._enlarge_output_buffers()
        self._waiting: ComplexArray = np.zeros((len(ports), 0), np.complex64)

    def set_interferers(self, interferers: Sequence[Interferer]) -> None:
        self.set_faults(interferers=interferers)

    def set_faults(self, **settings: Any) -> None:
        """Changes any settings but `antennas` and `seed`, with no jump of phase or timing."""
        _checks.options_for("the emulated radio", radio.EmulatedRadio, settings)
        for name in settings.keys() & {"antennas", "seed"}:
            raise ValueError(f"{name} cannot change once the block is made")
        changed = radio.EmulatedRadio(**self._settings | settings)
        with self._lock:
            radio.hand_over(self._radio, changed)
            self._radio = changed
            self._settings |= settings

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(not self._waiting.size)] * ninputs

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        if not self._waiting.size:
            count = min(map(len, inputs))
            with self._lock:
                self._waiting = self._radio.apply([port[:count] for port in inputs])
            self.consume_each(count)
        ready, self._waiting = np.split(self._waiting, [len(outputs[0])], axis=1)
        for port, row in zip(outputs, ready, strict=True):
            port[: len(row)] = row
        return int(ready.shape[1])
