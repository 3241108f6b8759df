"""OFDM symbols as samples and back: with a cyclic prefix, windowed (WOLA), or filtered."""

import numpy as np

from .._arrays import BoolArray, ComplexArray, RealArray, padded

# Between a Hann window and its root, as in the f-OFDM that was proposed for 5G.
_FILTER_WINDOW_EXPONENT = 0.6


class OfdmSymbols:
    """Symbol n starts at sample `lead + n * period`, and has `prefix + M + suffix` samples.

    advance: the receiver's FFT starts so many samples before the prefix ends.
    ramp: both ends taper each symbol over so many samples, with a raised cosine, and add the part
        that overlaps. That is weighted overlap and add (WOLA). It uses up 2 * ramp of the prefix.
    """

    lead = 0

    def __init__(
        self, subcarriers: int, prefix: int, suffix: int = 0, *, advance: int = 0, ramp: int = 0
    ) -> None:
        self.subcarriers, self.prefix, self.ramp = subcarriers, prefix, ramp
        self.period = prefix + subcarriers + suffix
        self._advance = advance
        self._fft_start = prefix - advance
        self._rise = np.sin(np.pi / 2 * (np.arange(ramp) + 0.5) / max(ramp, 1)) ** 2

    @property
    def sent_window(self) -> RealArray:
        """From the symbol's start on. It reaches `ramp` samples into the next symbol."""
        return self._tapered(self.period)

    @property
    def received_window(self) -> RealArray:
        """The receiver's weights on the same samples."""
        window = self._tapered(self.subcarriers)
        return padded(window, self._fft_start - self.ramp, self.period + self.ramp)

    def samples_for(self, symbols: int) -> int:
        return symbols * self.period + self.ramp + 2 * self.lead

    def synthesize(self, grid: ComplexArray) -> ComplexArray:
        """[antenna, symbol, subcarrier] as [antenna, sample]."""
        antennas, count, size = grid.shape
        cyclic = (np.arange(self.period + self.ramp) - self.prefix) % size
        symbols = np.fft.ifft(grid, norm="ortho")[..., cyclic]
        if not self.ramp:
            return np.asarray(symbols.reshape(antennas, -1))
        symbols *= self.sent_window
        slots = np.zeros((antennas, count + 1, self.period), complex)
        slots[:, :-1] = symbols[..., : self.period]
        slots[:, 1:, : self.ramp] += symbols[..., self.period :]
        return slots.reshape(antennas, -1)[:, : count * self.period + self.ramp]

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        """The whole symbols of [rx, sample], as [rx, symbol, subcarrier]."""
        count, size, start = samples.shape[1] // self.period, self.subcarriers, self._fft_start
        symbols = samples[:, : count * self.period].reshape(len(samples), count, self.period)
        windows = symbols[..., start : start + size]
        if self.ramp:
            # The window's end repeats what stands before its start, so the two are blended.
            windows = windows.copy()
            windows[..., -self.ramp :] *= self._rise[::-1]
            windows[..., -self.ramp :] += self._rise * symbols[..., start - self.ramp : start]
        if self._advance:
            windows = np.roll(windows, -self._advance, axis=-1)
        return np.fft.fft(windows, norm="ortho")

    def _tapered(self, length: int) -> RealArray:
        return np.asarray(np.r_[self._rise, np.ones(length - self.ramp), self._rise[::-1]])


class FilteredSymbols(OfdmSymbols):
    """f-OFDM: both ends filter the whole signal to the used subcarriers, with a windowed sinc.

    length: of the filter, odd. excess: subcarriers by which its passband is wider on each side.
    """

    def __init__(
        self, mask: BoolArray, prefix: int, *, advance: int, length: int, excess: int
    ) -> None:
        size = len(mask)
        super().__init__(size, prefix, advance=advance)
        self.lead = length // 2
        passband = np.any([np.roll(mask, shift) for shift in range(-excess, excess + 1)], axis=0)
        delays = np.arange(-self.lead, self.lead + 1)
        # Each subcarrier of the passband is a rectangle 1 / M wide, and so a modulated sinc.
        ideal = np.fft.ifft(passband)[delays % size] * np.sinc(delays / size)
        self._taps = ideal * np.hanning(length + 2)[1:-1] ** _FILTER_WINDOW_EXPONENT
        wrapped = np.zeros(size, complex)
        np.add.at(wrapped, delays % size, self._taps)
        # Each end undoes its own filter's droop on the used subcarriers.
        self._flattening = 1 / np.where(mask, np.fft.fft(wrapped), 1)

    def synthesize(self, grid: ComplexArray) -> ComplexArray:
        return self._filtered(super().synthesize(grid * self._flattening))

    def analyze(self, samples: ComplexArray) -> ComplexArray:
        aligned = self._filtered(samples)[:, 2 * self.lead : samples.shape[1]]
        return super().analyze(aligned) * self._flattening

    def _filtered(self, samples: ComplexArray) -> ComplexArray:
        length = samples.shape[1] + len(self._taps) - 1
        size = 1 << (length - 1).bit_length()
        spectrum = np.fft.fft(samples, size) * np.fft.fft(self._taps, size)
        return np.fft.ifft(spectrum)[:, :length]
