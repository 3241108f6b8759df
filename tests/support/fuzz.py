"""Feeds damaged input to the receiver, the header decoder, the tunnel and the file readers.

scripts/fuzz [ROUNDS [SEED]] runs it under AddressSanitizer and UBSan.
"""

import contextlib
import functools
import io
import json
import os
import struct
import sys
import tempfile
from pathlib import Path

import containers
import numpy as np
import specification
import specification_2
import specification_stages
from gnuradio import oqam
from gnuradio.oqam._cli import main as gr_oqam
from gnuradio.oqam._stages.sync.receiver import BurstReceiver
from gnuradio.oqam._tunnel.protocol.link import Reception
from scipy.io import wavfile
from station_pair import BAND, Crowd, Pair, datagram

FORMATS = [
    (oqam.FrameFormat(oqam.Waveform(16, 2, active=12), "iam-r"), 1, {}),
    (oqam.FrameFormat(oqam.Waveform(54, 3), "e-iam-c"), 2, {"estimator": "iam"}),
    (oqam.FrameFormat(oqam.Waveform(32, 4, active=26), "low-papr", 2), 2, {}),
    (
        oqam.FrameFormat(oqam.Waveform(32, prototype=np.hanning(97)), "hu"),
        1,
        {"equalizer": "multi-tap"},
    ),
    (oqam.FrameFormat(oqam.Waveform(64, 4, active=50), "sparse", 4), 5, {"estimator": "sparse"}),
    (oqam.FrameFormat(), 1, {}),
    (oqam.FrameFormat(oqam.Waveform(1024, 2), "pop"), 1, {"estimator": "pop"}),
]
EXTREMES = [0, np.nan, np.inf, 1e38, 9e11, 1e6, 1e-6, 2e-17, 1e-42]
JSON_VALUES = [
    None,
    True,
    -1,
    0,
    3,
    1e308,
    10**30,
    0.5,
    "",
    "x",
    "../x",
    "\0",
    [],
    [[]],
    [1, "a"],
    {},
    {"a": 1},
]


def pick(random, choices):
    return choices[random.integers(len(choices))]


@functools.cache
def receiver_for(index):
    frame_format, antennas, options = FORMATS[index]
    return oqam.Receiver(frame_format, antennas, **options)


def damage_samples(random, samples):
    first, last = np.sort(random.integers(0, samples.shape[1] + 1, 2))
    part = samples[:, first:last]
    with np.errstate(all="ignore"):
        replacements = [
            lambda: part[:, :0],
            lambda: np.tile(part, 2),
            lambda: part * pick(random, EXTREMES),
            lambda: part + pick(random, EXTREMES),
            lambda: (
                part
                * np.exp(
                    1j * random.normal(0, 0.01) * np.arange(last - first) ** pick(random, [1, 1.3])
                )
            ),
            lambda: np.frombuffer(random.bytes(8 * part.size), np.complex64).reshape(part.shape),
            lambda: np.delete(part, np.s_[:: random.integers(20, 999)], axis=1),
        ]
        return np.concatenate(
            [samples[:, :first], pick(random, replacements)(), samples[:, last:]], axis=1
        ).astype(np.complex64)


def feed(random, receiver, samples):
    parts = np.split(samples, np.sort(random.integers(0, samples.shape[1] + 1, 4)), axis=1)
    packets = [packet for part in parts for packet in receiver.process(part)]
    return packets + (receiver.flush() if random.integers(2) else [])


def fuzz_receiver(random, sent):
    index = random.integers(len(FORMATS))
    (frame_format, antennas, _), receiver = FORMATS[index], receiver_for(index)
    version = int(random.integers(1, 3))
    modulation = pick(random, specification.MODULATIONS)
    rate = pick(random, (specification, specification_2)[version - 1].RATES)
    try:
        transmitter = oqam.Transmitter(frame_format, modulation, rate, frame_version=version)
    except ValueError as error:
        # A poor prototype bears only the lowest modes.
        assert "needs an SIR" in str(error)
        transmitter = oqam.Transmitter(frame_format, "bpsk", frame_version=version)
    payloads = [random.bytes(random.integers(pick(random, [200, 200, 1500]))) for _ in range(2)]
    sent.update(payloads)
    channel = oqam.FadingChannel(
        pick(random, ["awgn", "flat", "veh-a", "veh-b"]),
        tx_antennas=frame_format.tx_antennas,
        rx_antennas=antennas,
        doppler=pick(random, [0, 0, 5000]),
        fractional=random.integers(2),
        noise_variance=pick(random, [0, 1e-4, 0.1]),
        seed=random.integers(2**32),
    )
    samples = np.concatenate(
        [channel.apply(transmitter.modulate(each)) for each in payloads], axis=1
    )
    for _ in range(random.integers(4)):
        samples = damage_samples(random, samples)
    assert {packet.payload for packet in feed(random, receiver, samples)} <= sent
    check_recovery(random, index, sent)


def check_recovery(random, index, sent):
    """Whatever came before, the next clean packet must arrive."""
    (frame_format, antennas, _), receiver = FORMATS[index], receiver_for(index)
    assert {packet.payload for packet in receiver.flush()} <= sent
    payload = random.bytes(20)
    burst = oqam.Transmitter(
        frame_format, "bpsk", frame_version=int(random.integers(1, 3))
    ).modulate(payload)
    wires = np.resize(np.eye(len(burst)), (antennas, len(burst)))
    packets = feed(random, receiver, np.pad(wires @ burst, ((0, 0), (500, 500)))) + receiver.flush()
    assert [packet.payload for packet in packets] == [payload]


def fuzz_header(random, sent):
    """Headers whose CRC holds, and whose fields are anything."""
    sent.add(b"abc")
    coding = random.integers(6) << 4 | random.integers(5)
    header = pick(
        random, [random.bytes(6), struct.pack(">BBHH", 1, coding, pick(random, [0, 3, 65_535]), 0)]
    )
    frame_format, antennas, _ = FORMATS[1]
    samples = np.tile(specification.burst(frame_format, b"abc", header=header), (antennas, 1))
    assert {packet.payload for packet in feed(random, receiver_for(1), samples)} <= sent
    check_recovery(random, 1, sent)


def fuzz_header_2(random, sent):
    """The same for format 2. Pilots go on, so that the decoder gets any size of block, and junk."""
    sent.update([b"", payload := random.bytes(90)])
    coding = pick(random, [2, 2, 2, 0, 3]) << 6 | random.integers(6) << 3 | random.integers(7)
    length = pick(random, [0, 1, 90, random.integers(100), random.integers(3000), 65_535])
    header = struct.pack(">BHHBB", coding, length, 0, 0, pick(random, [0, 0, 0, 15, 255]))
    frame_format, antennas, _ = FORMATS[1]
    burst = specification_2.burst(frame_format, payload, "bpsk", "1/3", header=header)
    samples = np.tile(burst, (antennas, 1))
    assert {packet.payload for packet in feed(random, receiver_for(1), samples)} <= sent
    check_recovery(random, 1, sent)


def damage_bytes(random, content):
    content = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at = random.integers(min(len(content), pick(random, [48, 600, 2500, 10**9])) + 1)
        content[at : at + pick(random, [0, 1, 4, 10**9])] = pick(
            random, [b"", b"\xff" * 4, b"\0" * 4, b",", b"e9", random.bytes(2)]
        )
    return bytes(content)


def damage_json(random, content):
    metadata = json.loads(content)
    fields = metadata["global"]
    section = pick(
        random,
        [metadata, fields, fields["oqam:waveform"], fields["oqam:frame"], metadata["captures"][0]],
    )
    extra = [
        "core:dataset",
        "core:header_bytes",
        "core:trailing_bytes",
        "shape",
        "tail",
        "channel_length",
    ]
    section[pick(random, [*section, pick(random, extra)])] = pick(random, JSON_VALUES)
    return json.dumps(metadata).encode()


def run(command):
    with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        return gr_oqam(command.split())


def make_originals():
    Path("file").write_bytes(b"fuzz")
    for name in ("a.sigmf-meta", "a.sigmf"):
        assert run(f"tx file {name} --subcarriers 32") == 0
    wavfile.write("a.wav", 8000, np.fromfile("a.sigmf-data", np.float32).reshape(-1, 2))
    np.savetxt("taps.txt", np.hanning(96), header="taps")
    np.save("taps.npy", np.hanning(96))
    Path("profile.csv").write_text("delay (ns);power\n0;0\n310;-1,5\n")
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.name != "file"}


def fuzz_files(random, originals):
    name = pick(random, [*originals, "a.sigmf-meta", "a.sigmf-meta"])
    damage = damage_json if name.endswith("meta") and random.integers(3) else damage_bytes
    Path(name).write_bytes(damage(random, originals[name]))
    if name.startswith("a."):
        status = run(pick(random, [f"rx {name} out --subcarriers 32", f"channel {name} out.cf32"]))
        assert status or not Path("out").exists() or Path("out").read_bytes() == b"fuzz"
    else:
        with contextlib.suppress(ValueError):
            oqam.FadingChannel(name) if name == "profile.csv" else oqam.Waveform(32, prototype=name)
    Path(name).write_bytes(originals[name])
    assert not list(Path().glob(".oqam-*"))


def fuzz_container(random):
    """The whole recording must give the file back. A damaged one gives that, or an error."""
    samples = np.fromfile("a.sigmf-data", np.complex64)
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        path = pick(random, list(containers.CONTAINERS.values()))(folder, samples)
        parts = sorted(folder.iterdir())
        whole, damaged = folder / "whole", folder / "damaged"
        assert run(f"rx {path} {whole} --subcarriers 32") == 0 and whole.read_bytes() == b"fuzz"
        part = pick(random, parts)
        part.write_bytes(damage_bytes(random, part.read_bytes()))
        assert run(f"rx {path} {damaged} --subcarriers 32") or damaged.read_bytes() == b"fuzz"


def fuzz_stage_burst(random):
    """A whole burst must give its frame. A forged or damaged one may give anything but a fault."""
    frame_format, antennas, _ = pick(random, FORMATS[:3])
    frame = frame_format.modulate(random.choice([-1, 1], (frame_format.tx_antennas, 900)))
    fields = [frame.shape[1], 1, 100, specification_stages.check_value(frame_format), b"", 0xFFFF]
    finder = BurstReceiver(frame_format, antennas, 0.1, None, warn=len)
    for is_whole in True, False, False, False:
        payload = specification_stages.announcement(*fields)
        burst = specification_stages.burst(frame_format, frame, payload).astype(np.complex64)
        heard = np.resize(burst, (antennas, burst.shape[1]))
        heard = heard if is_whole or random.random() < 0.5 else damage_samples(random, heard)
        found = finder.process(heard) + finder.flush()
        assert not is_whole or [each.samples.shape[1] for each in found] == [frame.shape[1]]
        place = pick(random, [0, 1, 5])
        fields[place] = int(pick(random, [0, 3, random.integers(256 if place == 1 else 9999)]))


class DamagingPair(Pair):
    """Damage that passed the link's CRC: each frame is preceded by a spoilt copy."""

    spoiler = None

    def _arrive(self, side, frame):
        if self.spoiler:
            spoilt = damage_bytes(self.spoiler, frame.payload)
            self.stations[1 - side].hear(spoilt, Reception(frame.mode, 20, side), self.now)
        super()._arrive(side, frame)


def fuzz_tunnel(random):
    """Nothing may raise, and traffic must flow again afterwards."""
    pair = DamagingPair().run(0.2)
    pair.spoiler = random
    pair.run(0.4, lambda: pair.offer(random.integers(2), random.bytes(random.integers(1, 900))))
    pair.spoiler = None
    pair.run(8)
    for side in 0, 1:
        pair.offer(side, b"\0still there")
    assert all(packets[-1:] == [b"\0still there"] for packets in pair.run(1).delivered)


def fuzz_network(random):
    """The same for stations with no peer. One hears spoilt copies of all that is sent."""
    crowd = Crowd(3, seed=int(random.integers(2**32)))
    crowd.flows, victim = [(1, 2), (2, 3), (3, 1)], crowd.stations[1]
    crowd.run(2)
    hear = victim.hear

    def hear_twice(payload, reception, now):
        for _ in range(3):
            hear(damage_bytes(random, payload), reception, now)
        assert 0 < victim.allocation == victim.allocation & BAND.whole
        return hear(payload, reception, now)

    victim.hear = hear_twice
    crowd.run(2)
    victim.hear, crowd.flows = hear, []
    crowd.run(20)
    for source, destination in (1, 2), (3, 1):
        crowd.offer(source, last := datagram(source, destination, port=1))
        crowd.run(1)
        assert crowd.delivered[destination][-1:] == [last]


def main(rounds=8, seed=0):
    # The command line then lets out every error but those that it has a message for.
    os.environ["OQAM_TRACEBACK"] = "1"
    sent = set()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        originals = make_originals()
        for number in range(rounds):
            random = np.random.default_rng([seed, number])
            try:
                fuzz_receiver(random, sent)
                fuzz_header(random, sent)
                fuzz_header_2(random, sent)
                fuzz_container(random)
                fuzz_stage_burst(random)
                fuzz_tunnel(random)
                fuzz_network(random)
                for _ in range(3):
                    fuzz_files(random, originals)
            except BaseException:
                print(f"fuzzing failed in round {number} of seed {seed}", file=sys.stderr)
                raise
    print(f"fuzzing: {rounds} rounds with seed {seed}, no fault")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
