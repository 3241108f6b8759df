"""tx, channel and rx with --passband."""

import io
import os
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
from containers import wav_header
from gnuradio import oqam
from gnuradio.oqam._samples import Settings, open_sink, open_source
from rooms import RATE, heard, mild_echo, room
from scipy import signal
from scipy.io import wavfile

BAND = "--passband 2000..10000"
CONTENT = np.random.default_rng(1).bytes(1500)


@pytest.fixture
def sound(run_here):
    def send(flags=BAND, content=CONTENT):
        Path("file").write_bytes(content)
        assert run_here(f"tx file sent.wav {flags}")[0] == 0
        return wavfile.read("sent.wav")[1] / 2**15

    return send


@pytest.fixture
def receive(run_here):
    """Returns the file, or else what was said."""

    def run(samples, flags=BAND, rate=RATE):
        if not isinstance(samples, str):
            wavfile.write("heard.wav", rate, samples)
        status, said = run_here(
            f"rx {samples if isinstance(samples, str) else 'heard.wav'} out {flags}"
        )
        return said if status else Path("out").read_bytes()

    return run


@pytest.mark.parametrize("ppm", [400, -400])
def test_a_file_crosses_an_echo_at_4_kbit_with_clocks_apart(ppm, sound, receive, random):
    sent = sound(content=(content := random.bytes(6000)))
    assert wavfile.read("sent.wav")[0] == 48_000 and sent.ndim == 1
    assert 8 * len(content) / (len(sent) / RATE) > 4000
    assert receive(heard(sent, mild_echo(), random, 15, ppm)) == content


@pytest.mark.parametrize(
    "low, high, rate, flags",
    [
        (2000, 10_000, 48_000, ""),
        (300, 3400, 8000, "--subcarriers 32 --overlap 2"),
        (2000, 11_025, 22_050, "--active -106..-50,10..106"),
        (21_000, 40_000, 96_000, "--preamble iam-c"),
    ],
)
def test_the_sound_stays_in_its_band_unclipped(low, high, rate, flags, sound, receive):
    flags += f" --passband {low}..{high}"
    sent = sound(f"{flags} --sample-rate {rate} --gap 0")
    powers, hertz = abs(np.fft.rfft(sent)) ** 2, np.fft.rfftfreq(len(sent), 1 / rate)
    assert powers[(hertz < low - 200) | (hertz > high + 200)].sum() < 1e-5 * powers.sum()
    assert 0.2 < abs(sent).max() < 0.95
    assert receive("sent.wav", flags) == CONTENT


RECORDINGS = {
    "44.1 kHz": lambda x: (signal.resample_poly(x, 147, 160), 44_100),
    "a header 400 ppm off": lambda x: (x, 48_019),
    "8 bits": lambda x: (np.round(128 + 127 * x).astype(np.uint8), RATE),
    "32 bits": lambda x: ((x * 2**31).astype(np.int32), RATE),
    "faint": lambda x: (1e-7 * x, RATE),
    "loud, with an offset": lambda x: (3e4 * (x + 1), RATE),
    "right only": lambda x: (np.c_[0 * x, x], RATE),
    "both": lambda x: (np.c_[x, x], RATE),
    "opposite": lambda x: (np.c_[x, -x], RATE),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_any_recording_of_it_will_do(name, sound, receive):
    samples, rate = RECORDINGS[name](sound())
    assert receive(samples, rate=rate) == CONTENT


@pytest.mark.parametrize(
    "flags, ppm",
    [(f"{BAND} --subcarriers 2048", 50), ("--passband 2000..3000 --subcarriers 384", 400)],
)
def test_the_manuals_settings_for_a_room(flags, ppm, sound, receive, random):
    far = room(random, direct_db=-20)
    assert receive(heard(sound(flags), far, random, 20, ppm), flags) == CONTENT


def test_channel_keeps_the_rate_and_moves_the_carrier_with_the_clock(sound, run_here):
    band = "--passband 30000..38000"
    sound(f"{band} --sample-rate 96000")
    assert (
        run_here(f"channel sent.wav air.wav {band} --channel awgn --snr 12 --clock-ppm 100")[0] == 0
    )
    rate, samples = wavfile.read("air.wav")
    assert rate == 96_000 and samples.ndim == 1 and abs(samples).max() < 32_000
    with open_source("air.wav", Settings(passband="30000..38000")) as source:
        receiver = oqam.Receiver()
        packet = [p for block in source.blocks() for p in receiver.process(block.samples)][0]
    assert packet.snr_db == pytest.approx(12, abs=1)
    assert packet.cfo * 9600 == pytest.approx(-34_000 * 100e-6, abs=0.2)


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def test_a_chain_of_pipes(run_here, monkeypatch):
    def piped(command, content):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(Pipe(content)))
            patch.setattr(sys, "stdout", io.TextIOWrapper(Pipe()))
            status, said = run_here(f"{command} {BAND}")
            assert status == 0, said
            return sys.stdout.buffer.getvalue()

    Path("file").write_bytes(CONTENT)
    played = piped("tx file -", b"")
    with wave.open(io.BytesIO(played)) as header:
        assert header.getparams()[:4] == (1, 2, 48_000, 2**30)
    loud = piped("channel - - --channel awgn --gain-db 20", played)
    assert 10_000 < abs(np.frombuffer(loud[44:], "<i2")).max() < 32_000
    assert piped("rx - -", loud) == piped("rx - -", loud[44:]) == CONTENT
    wide = np.pad(np.frombuffer(loud[44:], np.uint8).reshape(-1, 2), ((0, 0), (1, 0))).tobytes()
    header = wav_header(2**31, 24, channels=1)
    assert piped("rx - - --sample-rate 48000", header + wide) == CONTENT


@pytest.mark.parametrize("band", ["2000..10000", "1000..21000"])
def test_a_burst_crosses_a_pipe_with_nothing_after_it(band, tmp_path):
    os.mkfifo(path := tmp_path / "air")
    settings, burst = Settings(passband=band), oqam.Transmitter().modulate(b"now")
    held_open = os.open(path, os.O_RDWR)
    receiver, packets, count = oqam.Receiver(), [], 0
    with open_sink(str(path), settings, None) as sink:
        sink.write_burst(burst)  # It fits in the pipe.
        with open_source(str(path), settings) as source:
            for block in source.blocks():
                packets += receiver.process(block.samples)
                count += block.samples.shape[1]
                if count > burst.shape[1] + 200:
                    break
    os.close(held_open)
    assert [packet.payload for packet in packets] == [b"now"]


@pytest.mark.parametrize(
    "command, named",
    [
        ("rx sent.wav out", "--passband"),
        ("channel sent.wav out", "--passband"),
        ("tx file out.wav", "--passband"),
        (f"tx file out.cf32 {BAND}", "end it in .wav"),
        (f"rx iq.cf32 out {BAND}", "complex"),
        (f"tx file out.wav {BAND} --sample-rate 16000", "ends at 8000 Hz"),
        (f"tx file out.wav {BAND} --sample-rate 44100.5", "whole number"),
        ("rx sent.wav out --passband 2000..30000", "ends at 24000 Hz"),
        (f"tx file out.wav {BAND} --active 214", "-106..106"),
        ("tx file out.wav --passband 2..10", "8 Hz wide"),
        *((f"tx file out.wav --passband {text}", "LOW..HIGH") for text in ("5", "9..1", "0..inf")),
        (f"channel sent.wav sent.wav {BAND}", "it is the input"),
    ],
)
def test_refusals(command, named, sound, run_here):
    sound(content=b"x")
    Path("iq.cf32").write_bytes(bytes(8))
    status, said = run_here(command)
    assert status == 2 and named in said and not list(Path().glob("out*"))


def test_rx_says_what_is_wrong(sound, receive, random):
    sent = sound(content=CONTENT[:600])
    assert "give --passband 2000..10000" in receive("sent.wav", "--passband 3000..9000")
    sent.astype("<f4").tofile("floats")
    assert "add --sample-type rf32_le" in receive("floats")
    assert "echoes outlast a symbol" in receive(heard(sent, room(random, 0.3, -20), random))
    assert "sound is clipping" in receive(sound(f"{BAND} --modulation 64qam").clip(-0.03, 0.03))
