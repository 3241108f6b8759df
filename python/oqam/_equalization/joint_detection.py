"""Detection of what two antennas sent, where QAM symbols are orthogonal: y = H x + n in each cell.

Both detectors take y as [rx, row, subcarrier] and H as [row, subcarrier, rx, tx], scaled so that n
has a variance of 1. They give values and their variances, both as [stream, value].
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import ComplexArray, RealArray, power
from .._framing.modulation import Modulation
from .._framing.precoding.precoder import as_values, for_both_parts

JointDetector = Callable[[ComplexArray, ComplexArray], tuple[RealArray, RealArray]]
JointDemapper = Callable[[ComplexArray, ComplexArray], RealArray]
"""It gives LLRs [stream, bit] instead."""

# Candidates that are held at once.
_BATCH = 2**18
_TINY = 1e-30


def whitened(
    received: ComplexArray, responses: ComplexArray, noise: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """y and H for noise of the variance `noise`, which broadcasts to [row, subcarrier, rx]."""
    scale = np.broadcast_to(noise**-0.5, responses.shape[:3])
    return received * scale.transpose(2, 0, 1), responses * scale[..., None]


def combine_alamouti(
    received: ComplexArray, responses: ComplexArray
) -> tuple[RealArray, RealArray]:
    """A pair of rows brings y0 = h0 a - h1 b* and y1 = h0 b + h1 a*. So, summed over the rx,

    a = (h0* y0 + h1 y1*) / (|h0|^2 + |h1|^2)    b = (h0* y1 - h1 y0*) / (|h0|^2 + |h1|^2)
    """
    h0, h1 = (responses[::2] + responses[1::2]).transpose(3, 2, 0, 1) / 2
    y0, y1 = received[:, ::2], received[:, 1::2]
    gain = np.maximum((power(h0) + power(h1)).sum(axis=0), _TINY).repeat(2, axis=0)
    symbols = np.empty((1, *received.shape[1:]), complex)
    symbols[0, ::2] = (h0.conj() * y0 + h1 * y1.conj()).sum(axis=0)
    symbols[0, 1::2] = (h0.conj() * y1 - h1 * y0.conj()).sum(axis=0)
    return as_values(symbols / gain), for_both_parts(0.5 / gain, symbols)


def most_likely(
    levels: RealArray, received: ComplexArray, responses: ComplexArray
) -> tuple[RealArray, RealArray]:
    """The two QAM symbols with the least |y - H x|^2, with I and Q from `levels`.

    Each value is a level. Its variance is the one that gives its runner-up the right likelihood.
    """
    levels = np.sort(levels).astype(float)
    batches = [_best_level(levels, each) for each in _level_distances(levels, received, responses)]
    values, variances = np.concatenate(batches, axis=2, dtype=np.float32)
    return values, variances


def joint_llrs(
    modulation: Modulation, received: ComplexArray, responses: ComplexArray
) -> RealArray:
    """Each level has the likelihood exp(-|y - H x|^2) of the best pair x that holds it."""
    rising = np.argsort(modulation.levels)
    batches = _level_distances(modulation.levels[rising].astype(float), received, responses)
    by_label = (np.moveaxis(each, -1, 0)[np.argsort(rising)] for each in batches)
    return np.concatenate([modulation.bit_llrs(-each) for each in by_label], axis=1)


def _level_distances(
    levels: RealArray, received: ComplexArray, responses: ComplexArray
) -> Iterator[RealArray]:
    """The least distance with which each level can have been sent, as [stream, value, level].

    The levels must rise. The values come in batches.
    """
    channels = responses.reshape(-1, *responses.shape[2:])
    # All that |y - H x|^2 depends on: H^H y as [cell, tx], and H^H H as [cell, tx, tx].
    matched = np.einsum("crt,rc->ct", channels.conj(), received.reshape(len(received), -1))
    gram = np.einsum("crs,crt->cst", channels.conj(), channels)
    step = _BATCH // len(levels) ** 2
    for first in range(0, len(channels), step):
        cells = slice(first, first + step)
        distances = (_distances(levels, matched[cells], gram[cells], stream) for stream in (0, 1))
        by_part = [np.stack([each.min(axis=2), each.min(axis=1)], axis=1) for each in distances]
        yield np.reshape(by_part, (2, -1, len(levels)))


def _distances(
    levels: RealArray, matched: ComplexArray, gram: ComplexArray, stream: int
) -> RealArray:
    """|y - H x|^2 - |y|^2 for each symbol of `stream`, as [cell, level of I, level of Q].

    The other stream's best symbol is then simply the nearest, so it needs no search.
    """
    other, tried = 1 - stream, np.add.outer(levels, 1j * levels).ravel()
    own_gain, other_gain = (gram[:, each, each, None].real for each in (stream, other))
    distances = own_gain * power(tried) - 2 * (matched[:, stream, None] * tried.conj()).real
    rest = matched[:, other, None] - gram[:, other, stream, None] * tried
    spacing = levels[1] - levels[0]
    for part in (rest.real, rest.imag):
        steps = np.round((part / np.maximum(other_gain, _TINY) - levels[0]) / spacing)
        nearest = levels[0] + spacing * steps.clip(0, len(levels) - 1)
        distances += nearest * (other_gain * nearest - 2 * part)
    return np.asarray(distances.reshape(-1, len(levels), len(levels)))


def _best_level(levels: RealArray, distances: RealArray) -> tuple[RealArray, RealArray]:
    """From the least distance [..., level] with which each level can have been sent."""
    order = np.argsort(distances, axis=-1)[..., :2]
    best, runner_up = np.moveaxis(levels[order], -1, 0)
    margin = np.diff(np.take_along_axis(distances, order, axis=-1))[..., 0]
    return best, (best - runner_up) ** 2 / (2 * np.maximum(margin, _TINY))
