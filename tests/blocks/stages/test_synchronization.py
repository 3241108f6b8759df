"""The stages across a file or a radio."""

import numpy as np
import pytest
import reference
import specification_stages as specified
from flowgraphs import (
    bit_error_rate,
    bytes_from,
    in_frames,
    samples_from,
    source_of,
    tags_of,
    through,
)
from gnuradio import blocks, channels, filter, oqam
from gnuradio.oqam._framing.preambles import PREAMBLES

stages = oqam.blocks
WAVEFORM = oqam.Waveform(128, 4, active=104)
FORMAT = oqam.FrameFormat(WAVEFORM, "iam-c")
CONTENT = np.random.default_rng(0).bytes(3017)
FRAMES = in_frames(CONTENT, 1000)


def on_air(modulator, frames=FRAMES, antennas=1, snr_db=40, **faults):
    """After a delay, an echo, and a radio with its own carrier and clock."""
    sent, sink = samples_from(modulator, frames, antennas)
    mixed = np.array([[1, 0.4], [0.3j, -0.9]]) @ sent if antennas == 2 else sent
    heard = [np.convolve(np.pad(row, (777, 0)), [1, 0, 0.4j]) for row in mixed]
    noise = tags_of(sink, "oqam_symbol_energy")[0][1] / 10 ** (snr_db / 10)
    settings = {"cfo": 0.003, "clock_ppm": 15, "noise_variance": noise, **faults}
    return oqam.EmulatedRadio(antennas=antennas, **settings).apply(heard, last=True)


@pytest.fixture(scope="module")
def recording():
    return on_air(stages.Modulator(FORMAT, sync=True))


def log_of(capfd):
    return "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "preamble, estimator, antennas",
    [(name, None, 1) for name in PREAMBLES]
    + [("iam-c", name, 1) for name in ("exact", "smooth", "lmmse")]
    + [(name, None, 2) for name in ("e-iam-c", "pop", "sparse")],
)
def test_every_method_crosses_the_air(preamble, estimator, antennas, capfd):
    frame_format = oqam.FrameFormat(WAVEFORM, preamble, antennas, preamble_gain=4)
    heard = on_air(stages.Modulator(frame_format, sync=True), antennas=antennas)
    demodulator = stages.Demodulator(frame_format, estimator, rx_antennas=antennas, sync=True)
    # With no guard symbol, data disturbs these two at any SNR.
    allowed = 1e-3 if preamble in ("hu", "du") else 0
    assert bit_error_rate(CONTENT, bytes_from(demodulator, heard)) <= allowed
    assert log_of(capfd) == ""


@pytest.mark.parametrize(
    "settings, modulation, faults",
    [
        ({}, "16qam", {"phase_noise": 2e-3}),  # 0.7 rad in a frame
        ({}, "64qam", {"clock_ppm": -80, "cfo": -0.07, "dc": 0.02}),  # 4 samples
        ({"tail": 8, "midamble_period": 50}, "16qam", {"phase_noise": 1e-3}),
    ],
)
def test_phase_and_clock_are_followed_through_a_long_frame(settings, modulation, faults, random):
    frame_format, content = oqam.FrameFormat(WAVEFORM, "low-papr", **settings), random.bytes(30_017)
    modulator = stages.Modulator(frame_format, modulation, sync=True)
    heard = on_air(modulator, in_frames(content, len(content)), **faults)
    assert bytes_from(stages.Demodulator(frame_format, sync=True), heard) == content


def test_cp_ofdm_crosses_the_air():
    heard = on_air(stages.CpOfdmModulator(FORMAT, "16qam", sync=True), phase_noise=2e-3)
    assert bytes_from(stages.CpOfdmDemodulator(FORMAT, sync=True), heard) == CONTENT


def test_synchronising_costs_nothing_against_theory(random):
    frame_format, content = oqam.FrameFormat(WAVEFORM, "low-papr", 1, 4), random.bytes(30_000)
    sent, sink = samples_from(stages.Modulator(frame_format, sync=True), in_frames(content, 2000))
    noise = tags_of(sink, "oqam_symbol_energy")[0][1] / 10**0.7
    heard = oqam.EmulatedRadio(cfo=0.003, clock_ppm=15, noise_variance=noise).apply(sent, last=True)
    received = bytes_from(stages.Demodulator(frame_format, sync=True), heard)
    assert bit_error_rate(content, received) == pytest.approx(
        reference.awgn_ber("qpsk", 7), rel=0.15
    )


@pytest.mark.parametrize(
    "settings, text",
    [
        ({"pilots": "coded"}, b"coded pilots, diamond 6x8"),
        (
            {"pilots": "auxiliary", "pilot_pattern": "rectangular"},
            b"pilots with 2 auxiliaries, rectangular 6x8",
        ),
        ({"spreading": "pruned-dft"}, b"pruned-dft"),
        ({"spreading": "hadamard"}, b"hadamard in blocks of 16 with 3 guard(s)"),
        ({"mimo": "alamouti", "tx_antennas": 2}, b"alamouti in blocks of 16 with 3 guard(s)"),
    ],
)
def test_the_check_value_of_precoding_is_the_specified_one(settings, text):
    frame_format = oqam.FrameFormat(WAVEFORM, **settings)
    modulator = stages.Modulator(frame_format, sync=True)
    sent, _ = samples_from(modulator, FRAMES[-1:], frame_format.tx_antennas)
    (packet,) = oqam.Receiver(oqam.FrameFormat(WAVEFORM)).process(sent[0])
    assert int.from_bytes(packet.payload[14:18], "big") == specified.check_value(frame_format, text)


def test_the_burst_is_the_specified_one():
    modulator = stages.Modulator(FORMAT, "16qam")
    frame, _ = samples_from(modulator, FRAMES[-1:])
    payload = specified.announcement(frame.shape[1], 2, 17, specified.check_value(FORMAT), b"iam-c")
    sent, sink = samples_from(stages.Modulator(FORMAT, "16qam", sync=True), FRAMES[-1:])
    gain = np.sqrt(tags_of(sink, "oqam_symbol_energy")[0][1] / 2)
    assert reference.relative_error(sent, gain * specified.burst(FORMAT, frame, payload)) < 1e-4
    assert 0.8 < np.abs(sent.view(np.float32)).max() < 0.9
    length = sent.shape[1]
    assert [tags_of(sink, key) for key in ("packet_len", "tx_sob", "tx_eob")] == [
        [(0, length)],
        [(0, True)],
        [(length - 1, True)],
    ]


def test_with_a_clock_each_burst_follows_the_one_before():
    modulator = stages.Modulator(FORMAT, sync=True)
    modulator.set_clock(lambda: 100.0, sample_rate=1e3, lead=5)
    _, sink = samples_from(modulator, FRAMES)
    starts, times = zip(*tags_of(sink, "tx_time"), strict=True)
    seconds = np.sum(times, axis=1)
    assert seconds[0] == pytest.approx(105, abs=1)
    np.testing.assert_allclose(np.diff(seconds), np.diff(starts) / 1e3)


def test_a_users_own_frames_come_back_with_the_channel_in_them(random):
    frames = [FORMAT.modulate(reference.signs(random, size))[0] for size in (2000, 300)]
    sink = through(source_of(frames), stages.SyncInserter(FORMAT), stages.Synchronizer(FORMAT))
    lengths = [len(frame) for frame in frames]
    assert tags_of(sink, "packet_len") == list(zip([0, lengths[0]], lengths, strict=True))
    first, delayed = np.array(sink.data()[2 : lengths[0]]), frames[0][:-2]
    assert abs(np.vdot(first, delayed)) / np.vdot(delayed, delayed).real == pytest.approx(
        1, abs=0.01
    )


def test_chunks_make_no_difference(recording):
    source = blocks.vector_source_c(recording[0])
    whole = through(source, stages.Synchronizer(FORMAT)).data()
    source = blocks.vector_source_c(recording[0])
    pieces = through(source, stages.Synchronizer(FORMAT), max_noutput_items=97).data()
    assert (
        len(whole) > 10_000 and reference.relative_error(np.array(pieces), np.array(whole)) < 1e-4
    )


STOCK_BLOCKS = {
    "channel model": lambda: [channels.channel_model(taps=[1])],
    "resamplers": lambda: [
        filter.rational_resampler_ccc(2, 1),
        filter.rational_resampler_ccc(1, 2),
    ],
}


@pytest.mark.parametrize("name", STOCK_BLOCKS)
def test_stock_blocks_need_the_synchronizer_and_a_warning_says_so(name, capfd):
    def received(sync):
        chain = [stages.Modulator(FORMAT, sync=sync), *STOCK_BLOCKS[name]()]
        chain.append(stages.Demodulator(FORMAT, sync=sync))
        return bytes(through(source_of(FRAMES), *chain, kind=blocks.vector_sink_b).data())

    assert received(sync=True) == CONTENT and log_of(capfd) == ""
    assert received(sync=False) != CONTENT
    log = log_of(capfd)
    assert "dropped the last frame" in log and "their tags" in log and "Synchronizer" in log


@pytest.mark.parametrize("kind", ["", "CpOfdm"])
def test_a_sync_field_at_one_end_only_is_noticed(kind, capfd):
    sender = getattr(stages, kind + "Modulator")(FORMAT, sync=True)
    receiver = getattr(stages, kind + "Demodulator")(FORMAT)
    through(source_of(FRAMES), sender, receiver, kind=blocks.vector_sink_b)
    assert "must be on at both ends" in log_of(capfd)


def test_a_last_frame_whose_sync_field_is_cut_is_reported(capfd):
    sent, sink = samples_from(stages.Modulator(FORMAT, sync=True), FRAMES[:2])
    second = tags_of(sink, "packet_len")[1][0]
    cut = sent[:, : second + 9 * WAVEFORM.subcarriers]
    assert bytes_from(stages.Demodulator(FORMAT, sync=True), cut) == CONTENT[:1000]
    assert "missed 1 frame(s) at the end" in log_of(capfd)


def test_a_file_with_no_tags_is_told_of_the_synchronizer(recording, capfd):
    assert bytes_from(stages.Demodulator(FORMAT), recording) == b""
    assert "use a Sync Inserter and a Synchronizer" in log_of(capfd)


@pytest.mark.parametrize(
    "kept, frames, message",
    [
        (np.s_[:12_000], [0], "dropped frame 1, whose samples were cut short"),
        (np.s_[3000:], [1, 2, 3], "missed 1 frame(s) before frame 1"),
        (np.r_[:3500, 6500:23_800], [1, 2], "dropped frame 0, whose samples were cut short"),
        (np.s_[:700], [], "found no frame in 700 samples"),
    ],
    ids=["end", "start", "overrun", "nothing"],
)
def test_each_loss_is_reported_and_costs_only_its_frame(kept, frames, message, recording, capfd):
    """The bursts start at 777, and take about 7,500 samples each."""
    received = bytes_from(stages.Demodulator(FORMAT, sync=True), recording[:, kept])
    assert received == b"".join(FRAMES[index].tobytes() for index in frames)
    assert message in log_of(capfd)


def test_a_short_overrun_is_reported(recording, capfd):
    heard = np.delete(recording, np.s_[4000:4100], axis=1)
    assert bytes_from(stages.Demodulator(FORMAT, sync=True), heard)[1000:] == CONTENT[1000:]
    assert "frame 0 lost samples" in log_of(capfd)


def test_frames_of_another_preamble_are_dropped_with_both_names(recording, capfd):
    other = oqam.FrameFormat(WAVEFORM, "pop", preamble_gain=2)
    assert bytes_from(stages.Demodulator(other, sync=True), recording) == b""
    log = log_of(capfd)
    assert "[iam-c; " in log and "[pop, preamble_gain=2.0; " in log


@pytest.mark.parametrize(
    "payload, reason",
    [
        (b"hello", "the packet link's"),
        (specified.announcement(999, 1, 9, 0, version=3), "a later release"),
        (specified.announcement(2**31, 1, 9, specified.check_value(FORMAT)), "2147483648 samples"),
        (specified.announcement(9, 1, 9, specified.check_value(FORMAT)), "than its preamble"),
        (specified.announcement(999, 1, 9, 0, prefix=5000), "a prefix of 5000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_packets_are_ignored(payload, reason, recording, capfd):
    packet = 0.02 * specified.burst(FORMAT, np.zeros((1, 0)), payload)
    heard = np.concatenate([packet, recording], axis=1)
    assert bytes_from(stages.Demodulator(FORMAT, sync=True), heard) == CONTENT
    assert reason in log_of(capfd)


@pytest.mark.parametrize(
    "make, reason",
    [
        (lambda: stages.SyncInserter(oqam.FrameFormat(oqam.Waveform(8))), "6 active subcarriers"),
        (lambda: stages.Synchronizer(oqam.FrameFormat(WAVEFORM, None, 2)), "2 receive antennas"),
        (lambda: stages.Synchronizer(FORMAT, max_cfo=1), "max_cfo=1"),
        (lambda: stages.Modulator(FORMAT).set_clock(float, 1e6), "sync=True"),
    ],
)
def test_what_cannot_work_is_refused(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
