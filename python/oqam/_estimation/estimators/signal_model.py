"""The received preamble as r = S h + data + noise, with the data as coloured noise.

Each column of S is the training, delayed by one tap of h. With W the inverse covariance of data and
noise, generalised least squares gives h = (S^H W S)^-1 S^H W r.

Over all subcarriers, data correlates only samples a multiple of M apart. Its covariance therefore
splits into M small blocks, which is what makes it cheap. Sample t lies in row t // M of block
t mod M.
"""

import numpy as np
import scipy.fft

from ... import _native
from ..._arrays import ComplexArray, IntArray, RealArray, padded
from ..._framing.plan import FramePlan
from .tap_window import TapWindow

_VALUES_AT_ONCE = 2**18


class SignalModel:
    def __init__(self, plan: FramePlan, window: TapWindow, spread: range, after_data: bool) -> None:
        """The data is taken to arrive over the delays of `spread`."""
        self.window = window
        self.training = plan.training.astype(complex)
        size = window.subcarriers
        self.rows = -(-(self.training.shape[1] + max(0, spread.stop - 1)) // size)
        self.span = self.rows * size
        self.correlator = _native.TrainingCorrelator(
            subcarriers=size,
            training=self.training.tolist(),
            rows=self.rows,
            first_tap=window.first,
            taps=window.length,
        )
        covariance = _data_covariance(plan, self.rows, spread, after_data)
        values, self._vectors = np.linalg.eigh(covariance)
        self._values = np.maximum(values, 0)
        # A cut burst is not sent before this sample, and need not have been recorded.
        self._heard = (np.arange(self.span) >= plan.cut).reshape(self.rows, size)

    def weights(self, noise_to_data: float) -> RealArray:
        """The inverse covariance times the noise variance, as float32 [row, row, subcarrier]."""
        scaled = self._vectors / (1 + self._values / noise_to_data)[:, None, :]
        blocks = (scaled @ self._vectors.transpose(0, 2, 1)).transpose(1, 2, 0)
        return np.ascontiguousarray(blocks * self._heard * self._heard[:, None], np.float32)

    def gram(self, weights: RealArray) -> ComplexArray:
        """S^H W S, as [tx * tap]^2."""
        columns = self.gram_columns(weights, np.arange(self.window.length))
        return columns.reshape(self.window.antennas * self.window.length, -1)

    def gram_diagonal(self, weights: RealArray) -> RealArray:
        """That of S^H W S, as [tx * tap].

        It is the sum over lags of W(t, t - lag M), correlated with s(t) s*(t - lag M).
        """
        window, length = self.window, self.training.shape[1]
        size = scipy.fft.next_fast_len(self.span + length + window.length + abs(window.first))
        spectrum = np.zeros((window.antennas, size), complex)
        for lag in range(self.rows):
            shift = lag * window.subcarriers
            band = padded(np.diagonal(weights, lag).T.ravel().astype(float), shift, size)
            products = (self.training * padded(self.training, shift, length).conj()).real
            spectrum += (
                (2 if lag else 1) * scipy.fft.fft(band) * scipy.fft.fft(products, size).conj()
            )
        return np.asarray(scipy.fft.ifft(spectrum).real[:, window.delays].ravel())

    def interpolated_gram(self, weights: RealArray, nodes: int) -> ComplexArray:
        """The same, from about so many columns for each antenna.

        Were W the same at all times, each diagonal would be constant. W moves as slowly as the
        prototype, so each is nearly a polynomial in the column's index.
        """
        length, antennas = self.window.length, self.window.antennas
        taps = np.arange(length)
        places = (length - 1) * np.sin(np.linspace(0, np.pi / 2, nodes)) ** 2
        known = np.unique(np.round(places).astype(int))
        columns = self.gram_columns(weights, known, reach=length - 1)
        # [node, diagonal, tx, tx], from the diagonal that lies length - 1 above the main one
        rows = known[:, None] + np.arange(2 * length - 1)
        diagonals = columns[:, rows, :, np.arange(len(known))[:, None]]
        # [tap, degree]: Chebyshev's polynomials
        basis = np.cos(np.arccos(2 * taps / (length - 1) - 1)[:, None] * np.arange(len(known)))
        diagonals = np.tensordot(basis @ np.linalg.inv(basis[known]), diagonals, 1)
        gram = diagonals[taps, taps[:, None] - taps + length - 1].transpose(2, 0, 3, 1)
        gram = gram.reshape(antennas * length, -1)
        return np.asarray((gram + gram.conj().T) / 2)

    def gram_columns(self, weights: RealArray, taps: IntArray, reach: int = 0) -> ComplexArray:
        """Those of S^H W S for some taps, as [tx, row, tx, tap]. Rows go `reach` past both ends."""
        window = self.window
        delays = window.first + np.arange(-reach, window.length + reach)
        size = scipy.fft.next_fast_len(self.span + window.length + abs(window.first) + reach)
        templates = scipy.fft.fft(self.training, size).conj()
        last = window.first + window.length - 1
        extended = padded(self.training, last, self.span + window.length - 1)
        delayed = np.lib.stride_tricks.sliding_window_view(extended, self.span, axis=1)[:, ::-1]
        blocks = weights.transpose(2, 0, 1).astype(float)
        columns = np.empty((window.antennas, len(delays), window.antennas, len(taps)), complex)
        step = max(1, _VALUES_AT_ONCE // size)
        for tx in range(window.antennas):
            for start in range(0, len(taps), step):
                batch = delayed[tx, taps[start : start + step]]
                batch = batch.reshape(-1, self.rows, window.subcarriers)
                weighted = (blocks @ np.ascontiguousarray(batch.T).view(float)).view(complex).T
                spectra = scipy.fft.fft(weighted.reshape(len(batch), -1), size)
                for other, template in enumerate(templates):
                    lags = scipy.fft.ifft(spectra * template, overwrite_x=True)
                    columns[other, :, tx, start : start + step] = lags[:, delays].T
        return columns


def _data_covariance(plan: FramePlan, rows: int, spread: range, after_data: bool) -> RealArray:
    """[sample mod M, row, row], for channels of unit power.

    Each data symbol adds M g(t) g(t - lag M) to the covariance of two samples `lag` rows apart. The
    channel then smears that over the delays of `spread`.
    """
    size, hop, taps = plan.bank.subcarriers, plan.bank.hop, plan.bank.taps
    before = spread.stop - 1
    length = rows * size + len(spread) - 1
    symbols = list(range(plan.preamble_symbols, (length - before) // hop + 1))
    if after_data:
        symbols += range(-(len(taps) + before) // hop - 1, -plan.omits_guard)
    # Channels put most of their power near delay 0. Equal shares cost 2 dB on Veh-B at 40 dB SNR.
    shares = np.exp(-20 * np.abs(spread) / len(spread)) + 0.01
    covariance = np.zeros((size, rows, rows))
    for lag in range(min(rows, -(-len(taps) // size))):
        product = taps * padded(taps, lag * size, len(taps))
        sent = sum((padded(product, before + n * hop, length) for n in symbols), np.zeros(length))
        arrived = np.convolve(sent, shares, "valid").reshape(rows, size)
        for row in range(lag, rows):
            covariance[:, row, row - lag] = covariance[:, row - lag, row] = arrived[row]
    return covariance * size * plan.tx_antennas / shares.sum()
