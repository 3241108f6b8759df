"""What Python and the scheduler add to the bare kernels, in samples per CPU-second."""

from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, oqam
from gnuradio.oqam import _native
from gnuradio.oqam._blocks import tags
from gnuradio.oqam._propagation.fading import settings_of
from workloads import BUFFER, LONG, check, cpu_seconds, native, noise, run_through

SIZE = 512
WAVEFORM = oqam.Waveform(SIZE, 4)
_REPEATS = 1500


def bare_into_new_memory(is_synthesis: bool) -> float:
    """The kernel on a long input. Like the Python call, it has to touch its output's pages."""
    values, taps = noise(2 * LONG if is_synthesis else LONG), WAVEFORM.taps.astype(np.float32)
    result = np.empty(LONG if is_synthesis else 2 * LONG, np.complex64)
    name = "our_synthesis" if is_synthesis else "our_analysis"
    return LONG / native(name, SIZE, taps, values, 2 * LONG // SIZE, result, 1)


def python_call(is_synthesis: bool) -> float:
    values = noise(2 * LONG).reshape(-1, SIZE) if is_synthesis else noise(LONG)
    seconds, result = cpu_seconds(
        lambda: (WAVEFORM.synthesize if is_synthesis else WAVEFORM.analyze)(values)
    )
    check(abs(np.mean(np.abs(result[-LONG // SIZE :]) ** 2) / (4 if is_synthesis else 2) - 1) < 0.3)
    return LONG / seconds


def _seconds_in(block: Any, values: np.ndarray, item_in: int, item_out: int) -> float:
    """The CPU time of the block's own thread, as the flowgraph's less that of its other blocks."""
    whole = run_through(
        values, _REPEATS, block, blocks.null_sink(gr.sizeof_gr_complex * item_out), item=item_in
    )
    return whole - run_through(
        values, _REPEATS, blocks.null_sink(gr.sizeof_gr_complex * item_in), item=item_in
    )


def bank_block(is_synthesis: bool) -> float:
    if is_synthesis:
        return (
            _REPEATS
            * BUFFER
            / _seconds_in(oqam.blocks.SynthesisBank(WAVEFORM), noise(2 * BUFFER), SIZE, 1)
        )
    return (
        _REPEATS * BUFFER / _seconds_in(oqam.blocks.AnalysisBank(WAVEFORM), noise(BUFFER), 1, SIZE)
    )


def bare_fading() -> float:
    kernel = _native.FadingChannel(settings_of(oqam.FadingChannel(doppler=100)))
    samples = noise(BUFFER)[None]
    return (
        400
        * BUFFER
        / cpu_seconds(lambda: all(kernel.process(samples, False).size for _ in range(400)))[0]
    )


def fading_block() -> float:
    block = oqam.blocks.FadingChannel(snr_db=None, doppler=100)
    return _REPEATS * BUFFER / _seconds_in(block, noise(BUFFER), 1, 1)


def bare_equalizer() -> float:
    grid, response = noise(2 * BUFFER).reshape(1, -1, SIZE), noise(SIZE).reshape(SIZE, 1, 1)
    state = _native.ChannelState(response=response, error=[0] * SIZE, noise=[0.1] * SIZE)
    rule = _native.OneTapRule.mmse
    seconds, _ = cpu_seconds(lambda: all(_native.equalize(grid, state, rule) for _ in range(400)))
    return 400 * BUFFER / seconds


def equalizer_block() -> float:
    estimates = tags.from_estimates([oqam.ChannelEstimate(noise(SIZE).reshape(SIZE, 1, 1))])
    labels = {tags.FRAME: pmt.from_long(2 * BUFFER // SIZE), tags.ESTIMATES: estimates}
    marks = [
        gr.python_to_tag((0, pmt.intern(key), value, pmt.PMT_F)) for key, value in labels.items()
    ]
    block, sink = (
        oqam.blocks.Equalizer(oqam.FrameFormat(WAVEFORM)),
        blocks.null_sink(gr.sizeof_float * SIZE),
    )
    play = partial(run_through, noise(2 * BUFFER), _REPEATS, item=SIZE, tags=marks)
    seconds = play(block, sink) - play(blocks.null_sink(gr.sizeof_gr_complex * SIZE))
    check(sink.nitems_read(0) == _REPEATS * (2 * BUFFER // SIZE - 3))
    return _REPEATS * BUFFER / seconds
