"""Each workload runs once, checks its output, and returns samples per CPU-second."""

import ctypes
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr, oqam

Array = np.ndarray
PAYLOAD = np.random.default_rng(1).bytes(1500)
LINK_SUBCARRIERS = oqam.FrameFormat().waveform.subcarriers
# The banks stream through a buffer of this many samples, as they would behind a radio.
BUFFER = 2**15
LONG = 2**22


UNCODED_QPSK = b"qpsk none none"


def native(name: str, *arguments: Any, library: str = "timed") -> float:
    path = Path(os.environ["OQAM_BENCHMARKS"]) / f"lib{library}.so"
    function = getattr(ctypes.CDLL(str(path)), name)
    function.restype = ctypes.c_double
    values = (each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments)
    return function(
        *(each if isinstance(each, bytes) else ctypes.c_size_t(each) for each in values)
    )


def cpu_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def aligned(count: int) -> Array:
    """On a cache line, as GNU Radio's buffers are."""
    room = np.ones(count + 8, np.complex64)
    return room[-room.ctypes.data % 64 // 8 :][:count]


@cache
def noise(count: int) -> Array:
    values = aligned(count)
    values[:] = np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64)
    return values


def check(condition: Any) -> None:
    if not condition:
        raise RuntimeError("a workload's output is wrong")


def literal_pulse(waveform: oqam.Waveform, m: int, n: int) -> Array:
    size, length = waveform.subcarriers, len(waveform.taps)
    time = n * size // 2 + np.arange(length) - (length - 1) / 2
    return waveform.taps * np.exp(1j * np.pi * (2 * m * time / size + (m + n) / 2 - m * n))


def buffer_for(size: int) -> tuple[int, int]:
    """Samples in the buffer, and how often to go through it."""
    length = max(BUFFER, 8 * size)
    return length, 400 * BUFFER // length


def our_analysis(size: int) -> float:
    waveform, (length, repeats) = oqam.Waveform(size, 4), buffer_for(size)
    taps, samples, grid = waveform.taps.astype(np.float32), noise(length), aligned(2 * length)
    seconds = native("our_analysis", size, taps, samples, 2 * length // size, grid, repeats)
    # Row 15 of each pass is the symbol that starts 8 hops into the buffer. Its index is 3 mod 4.
    expected = np.vdot(literal_pulse(waveform, 5, 8), samples[4 * size : 8 * size]) * 1j
    check(abs(grid[15 * size + 5] - expected) < 1e-4)
    return repeats * length / seconds


def our_synthesis(size: int, is_real: bool = False) -> float:
    waveform, (length, repeats) = oqam.Waveform(size, 4), buffer_for(size)
    taps, grid, samples = waveform.taps.astype(np.float32), noise(2 * length), aligned(length)
    grid = grid.view(np.float32)[: len(grid)] if is_real else grid
    name = "our_real_synthesis" if is_real else "our_synthesis"
    seconds = native(name, size, taps, grid, 2 * length // size, samples, repeats)
    expected = waveform.synthesize(grid.reshape(-1, size).astype(np.complex64))[:length]
    check(np.allclose(samples[4 * size :], expected[4 * size :], atol=1e-4))
    return repeats * length / seconds


def liquid_bank(size: int, is_synthesis: bool) -> float:
    """Checked by its round trip, which gives the input back after a delay."""
    samples, grid, again = noise(BUFFER), aligned(2 * BUFFER), aligned(BUFFER)
    symbols, repeats = 2 * BUFFER // size, 40
    analysis = native(
        "liquid_bank", size, 0, samples, symbols, grid, 1 if is_synthesis else repeats
    )
    synthesis = native("liquid_bank", size, 1, grid, symbols, again, repeats if is_synthesis else 1)
    match = np.abs(np.fft.ifft(np.fft.fft(again) * np.fft.fft(samples).conj())).max()
    check(match > 0.7 * np.linalg.norm(again) * np.linalg.norm(samples))
    return repeats * BUFFER / (synthesis if is_synthesis else analysis)


def fftw_alone(size: int) -> float:
    values, repeats = noise(size).copy(), 2**25 // size
    seconds = native("fftw_alone", size, values, repeats)
    check(np.allclose(values, np.fft.fft(noise(size)), atol=1e-3))
    return repeats * size / 2 / seconds


def with_noise(samples: Array, snr_db: float = 35) -> Array:
    level = np.sqrt(np.mean(np.abs(samples) ** 2) / 2 / 10 ** (snr_db / 10))
    return (samples + level * noise(len(samples))).astype(np.complex64)


@cache
def our_frames(modulation: str, code_rate: str, frames: int = 300, version: int = 1) -> Array:
    transmitter = oqam.Transmitter(None, modulation, code_rate, frame_version=version)
    return with_noise(np.concatenate([transmitter.modulate(PAYLOAD)[0] for _ in range(frames)]))


def our_receiver(modulation: str = "qpsk", code_rate: str = "1", version: int = 1) -> float:
    samples, receiver = our_frames(modulation, code_rate, version=version), oqam.Receiver()
    seconds, packets = cpu_seconds(lambda: receiver.process(samples))
    check([packet.payload for packet in packets] == [PAYLOAD] * 300)
    return len(samples) / seconds


def our_receiver_listening() -> float:
    samples, receiver = noise(LONG), oqam.Receiver()
    seconds, packets = cpu_seconds(lambda: receiver.process(samples))
    check(not packets and len(receiver.process(our_frames("qpsk", "1")[:20_000])) == 1)
    return len(samples) / seconds


def our_transmitter() -> float:
    transmitter, frames = oqam.Transmitter(None, "qpsk", "1", frame_version=1), 500

    def send() -> Array:
        for _ in range(frames):
            burst = transmitter.modulate(PAYLOAD)
        return burst

    seconds, burst = cpu_seconds(send)
    check(oqam.Receiver().process(burst)[0].payload == PAYLOAD)
    return frames * burst.size / seconds


def liquid_frame(frames: int) -> tuple[float, Array]:
    samples, length = aligned(2**16), np.zeros(1, np.uint64)
    seconds = native(
        "liquid_transmit",
        LINK_SUBCARRIERS,
        0,
        UNCODED_QPSK,
        PAYLOAD,
        len(PAYLOAD),
        frames,
        samples,
        length,
    )
    return seconds, samples[: int(length[0])]


def liquid_receive(frame: Array, frames: int) -> float:
    samples, matches = with_noise(np.pad(np.tile(frame, frames), 1000)), np.zeros(1, np.uint64)
    seconds = native(
        "liquid_receive",
        LINK_SUBCARRIERS,
        0,
        PAYLOAD,
        len(PAYLOAD),
        samples,
        len(samples),
        0,
        matches,
    )
    check(matches[0] >= 0.97 * frames)
    return len(samples) / seconds


def liquid_listening() -> float:
    samples, matches = noise(LONG // 4), np.zeros(1, np.uint64)
    arguments = LINK_SUBCARRIERS, 0, PAYLOAD, len(PAYLOAD), samples, len(samples), 0, matches
    seconds = native("liquid_receive", *arguments)
    check(matches[0] == 0)
    return len(samples) / seconds


def liquid_transmitter() -> float:
    seconds, frame = liquid_frame(200)
    liquid_receive(frame, 2)
    return 200 * len(frame) / seconds


def liquid_receiver(frames: int = 100) -> float:
    return liquid_receive(liquid_frame(1)[1], frames)


def run_through(samples: Array, repeats: int, *chain: Any, item: int = 1, tags: Any = ()) -> float:
    """The CPU seconds of a flowgraph that plays the samples so many times into these blocks."""
    graph = gr.top_block()
    source = blocks.vector_source_c(samples, True, item, list(tags))
    head = blocks.head(gr.sizeof_gr_complex * item, repeats * len(samples) // item)
    for block in source, head:
        block.set_min_output_buffer(0, 2**16 // item)
    graph.connect(source, head, *chain)
    return cpu_seconds(graph.run)[0]


def our_receiver_block() -> float:
    samples, sink = our_frames("qpsk", "1"), blocks.vector_sink_b()
    seconds = run_through(samples, 2, oqam.blocks.Receiver(stream_output=True), sink)
    check(bytes(sink.data()) == PAYLOAD * 600)
    return 2 * len(samples) / seconds


def gnuradio_ofdm_frames(payloads: list[bytes]) -> Array:
    tags, offset = [], 0
    for payload in payloads:
        tags.append(
            gr.python_to_tag((offset, pmt.intern("len"), pmt.from_long(len(payload)), pmt.PMT_F))
        )
        offset += len(payload)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(list(b"".join(payloads)), False, 1, tags)
    graph.connect(source, digital.ofdm_tx(packet_length_tag_key="len", bps_payload=2), sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def gnuradio_ofdm_receiver() -> Any:
    return digital.ofdm_rx(packet_length_tag_key="len", bps_payload=2)


@cache
def spaced_ofdm_frames() -> Array:
    """500 bytes each, because 1,500 do not fit its buffers, and with the gap that it needs."""
    frames = gnuradio_ofdm_frames([PAYLOAD[:500]] * 200).reshape(200, -1)
    return with_noise(np.pad(frames, ((0, 0), (80, 80))).ravel())


def gnuradio_receiver_block() -> float:
    samples, sink = spaced_ofdm_frames(), blocks.vector_sink_b()
    seconds = run_through(samples, 1, gnuradio_ofdm_receiver(), sink)
    check(bytes(sink.data()).count(PAYLOAD[:500]) >= 190)
    return len(samples) / seconds


def packet_delay(modulation: str, code_rate: str) -> float:
    """Seconds from a frame's last samples to its packet. All of the decoding falls in them."""
    burst = oqam.Transmitter(None, modulation, code_rate, frame_version=1).modulate(PAYLOAD)[0]
    receiver, delays = oqam.Receiver(), []
    for _ in range(200):
        early = receiver.process(burst[:-128])
        seconds, packets = cpu_seconds(lambda: receiver.process(burst[-128:]))
        check(not early and packets[0].payload == PAYLOAD)
        delays.append(seconds)
    return float(np.median(delays))


def through_fading(block: Any, repeats: int) -> float:
    probe = blocks.probe_signal_c()
    seconds = run_through(noise(BUFFER), repeats, block, probe)
    check(0 < abs(probe.level()) < 100 and probe.level() != noise(BUFFER)[-1])
    return repeats * BUFFER / seconds


def our_fading_block() -> float:
    return through_fading(oqam.blocks.FadingChannel("veh-a", 5.6e6, None, doppler=100), 400)


def gnuradio_fading_block() -> float:
    """With its default 8 sinusoids per path, against our 64. Neither adds noise."""
    delays = np.array([0, 310, 710, 1090, 1730, 2510]) * 5.6e-3
    gains = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 20)
    return through_fading(
        channels.selective_fading_model(8, 100 / 5.6e6, False, 0, 0, delays, gains, 16), 4
    )
