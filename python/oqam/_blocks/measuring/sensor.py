"""The band's power per subcarrier, and its free subcarriers, from a stream."""

from collections.abc import Sequence

import numpy as np
import pmt

from ... import _checks
from ..._arrays import Array, finite
from ..._sensing import SEGMENT_SYMBOLS, Sensor, Spectrum
from ..._waveform.waveform import Waveform
from ..base import PLOT_COPIES, PythonBlock

_MAX_READING_SAMPLES = 2**26
_LOWEST_POWER = 1e-20


def reading_length(sensor: Sensor, symbols: int) -> int:
    most = sensor.bank.symbols_in(_MAX_READING_SAMPLES)
    return sensor.bank.samples_for(_checks.integer("symbols", symbols, SEGMENT_SYMBOLS, most))


class SpectrumSensor(PythonBlock):
    """Runs oqam.sense_spectrum on each `symbols` symbols, and sends the free ones on `free`.

    log: prints the free subcarriers whenever they change.
    plot_ports: outputs for the power in dB, and for 1 where a subcarrier is free.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        *,
        symbols: int = 2048,
        threshold_db: float = 6.0,
        guard: int = 1,
        noise_floor: float | None = None,
        log: bool = False,
        plot_ports: bool = False,
    ) -> None:
        self._sensor = Sensor(waveform, threshold_db, guard, noise_floor)
        self._samples = np.zeros(reading_length(self._sensor, symbols), np.complex64)
        vector = (np.float32, self._sensor.bank.subcarriers)
        super().__init__("spectrum_sensor", [np.complex64], [vector] * 2 if plot_ports else [])
        self._enlarge_output_buffers()
        self._filled, self._log = 0, log
        self._spectrum: Spectrum | None = None
        self.message_port_register_out(pmt.intern("free"))

    @property
    def spectrum(self) -> Spectrum | None:
        """The latest reading."""
        return self._spectrum

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        if outputs and len(outputs[0]) < PLOT_COPIES:
            return 0
        taken = inputs[0][: len(self._samples) - self._filled]
        self._samples[self._filled : self._filled + len(taken)] = taken
        self._filled += len(taken)
        self.consume_each(len(taken))
        if self._filled < len(self._samples):
            return 0
        self._filled = 0
        spectrum = self._sensor.sense(finite(self._samples)[None])
        self._publish(spectrum)
        if not outputs:
            return 0
        is_free = np.zeros(len(spectrum.power))
        is_free[spectrum.active] = 1
        power_db = 10 * np.log10(np.maximum(spectrum.power, _LOWEST_POWER))
        outputs[0][:PLOT_COPIES] = np.fft.fftshift(power_db)
        outputs[1][:PLOT_COPIES] = np.fft.fftshift(is_free)
        return PLOT_COPIES

    def _publish(self, spectrum: Spectrum) -> None:
        is_new = self._spectrum is None or spectrum.ranges != self._spectrum.ranges
        self._spectrum = spectrum
        if self._log and is_new:
            print(f"free subcarriers: {spectrum.ranges or 'none'}", flush=True)
        metadata = {"power": spectrum.power.astype(np.float32), "noise_floor": spectrum.noise_floor}
        active = pmt.init_s32vector(len(spectrum.active), spectrum.active.tolist())
        self.message_port_pub(pmt.intern("free"), pmt.cons(pmt.to_pmt(metadata), active))
