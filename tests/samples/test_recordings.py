import json
import os
import re
import resource
import signal
import struct
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import gr_oqam, peak_megabytes, wait_for
from gnuradio import oqam
from scipy.io import wavfile

CONTENT = np.random.default_rng(0).bytes(7000)
# 4 + 3 + 4 symbols, and 2 blocks of 764 bytes at 91 bits per symbol. Then the cuts and the gap.
FRAME = (11 + 135 - 1) * 128 + 1024 - 2 * 96 + 256


@pytest.fixture
def cli(run_here):
    Path("file").write_bytes(CONTENT)
    return run_here


@pytest.fixture
def samples(cli):
    assert cli("tx file rec.sigmf-meta")[0] == 0
    return np.fromfile("rec.sigmf-data", np.complex64)


def received(cli, arguments):
    status, said = cli(f"rx {arguments} out")
    assert status == 0, said
    return Path("out").read_bytes()


@pytest.mark.parametrize("size", [0, 1, 1500, 1501])
@pytest.mark.parametrize(
    "name", ["a.cf32", "a.sigmf-meta", "a.sigmf-data", "a.sigmf", "a.ci16", "a.cu8"]
)
def test_tx_then_rx(cli, size, name):
    Path("file").write_bytes(CONTENT[:size])
    assert cli(f"tx file {name}")[0] == 0
    assert received(cli, name) == CONTENT[:size]


def test_sigmf_carries_the_format_through_the_channel(cli):
    np.savetxt("taps.txt", oqam.Waveform(128, 4, "hermite").taps)
    flags = (
        "--subcarriers 128 --prototype taps.txt --preamble iam-i --tx-antennas 2 --modulation 16qam"
    )
    assert cli(f"tx file a.sigmf {flags}")[0] == 0
    os.remove("taps.txt")
    faults = (
        "--cfo -1e-2 --clock-ppm 30 --dc 0.1j --adc-bits 12 --iq-gain-db 0.2 --doppler 20 "
        "--delay 77"
    )
    assert cli(f"channel a.sigmf b.sigmf-meta --rx-antennas 3 {faults}")[0] == 0
    assert received(cli, "b") == CONTENT


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf-meta"])
def test_the_channel_sets_es_n0(cli, name):
    cli(f"tx file {name}")
    cli(f"channel {name} b.cf32 --channel awgn --snr 12")
    packets = oqam.Receiver().process(np.fromfile("b.cf32", np.complex64))
    assert np.mean([each.snr_db for each in packets]) == pytest.approx(12, abs=0.4)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_the_sigmf_package_reads_ours_and_we_read_its(cli, samples, name):
    sigmf = pytest.importorskip("sigmf")
    cli(f"tx file {name}")
    recording = sigmf.sigmffile.fromfile(name)
    recording.validate()
    np.testing.assert_allclose(recording.read_samples(), samples, atol=1e-6)
    assert [each["core:sample_start"] for each in recording.get_annotations()] == [
        256 + FRAME * n for n in range(5)
    ]
    (samples.view(np.float32) * 30_000).astype(">i2").tofile("theirs.sigmf-data")
    theirs = sigmf.SigMFFile(
        data_file="theirs.sigmf-data", global_info={"core:datatype": "ci16_be"}
    )
    theirs.add_capture(0)
    theirs.archive("theirs.sigmf")
    assert received(cli, "theirs.sigmf") == CONTENT


@pytest.mark.parametrize(
    "name, kind, scale, middle",
    [
        ("ci16", "<i2", 2047, 0),
        ("ci16_be", ">i2", 32767, 0),
        ("cs8", "i1", 127, 0),
        ("cu8", "u1", 127, 127.5),
        ("cf32_be", ">f4", 1, 0),
    ],
)
def test_raw_sample_types_are_read_or_diagnosed(cli, samples, name, kind, scale, middle):
    (samples.view(np.float32) * scale + middle).astype(kind).tofile("raw")
    assert received(cli, f"raw --sample-type {name}") == CONTENT
    status, said = cli("rx raw other")
    assert status == 1 and "sample type is wrong" in said and not Path("other").exists()
    assert received(cli, "raw --sample-type " + said.split()[-1]) == CONTENT


@pytest.mark.parametrize("kind, scale, middle", [("i2", 32767, 0), ("u1", 127, 128), ("f4", 1, 0)])
def test_stereo_wav(cli, samples, kind, scale, middle):
    wavfile.write(
        "a.wav", 48_000, (samples.view(np.float32).reshape(-1, 2) * scale + middle).astype(kind)
    )
    with open("a.wav", "ab") as file:
        file.write(b"LIST" + struct.pack("<I", 3) + b"abc")
    assert cli("rx a.wav out")[1].count("\n") == 1 and Path("out").read_bytes() == CONTENT


def test_pipes(tmp_path):
    sent = gr_oqam("tx", "-", "-", input=CONTENT).stdout
    faded = gr_oqam("channel", "-", "-", input=sent).stdout
    result = gr_oqam("rx", "-", "-", input=faded + b"\0\0\0")
    assert result.returncode == 0 and result.stdout == CONTENT and b"mid-sample" in result.stderr


def test_memory_does_not_grow_with_the_file(tmp_path, random):
    peaks = []
    for size in (500_000, 8_000_000):
        (tmp_path / "in").write_bytes(random.bytes(size))
        commands = ["tx in a.sigmf-meta --modulation 256qam --code-rate 1", "rx a.sigmf-meta out"]
        peaks.append([peak_megabytes(*command.split(), cwd=tmp_path) for command in commands])
        assert (tmp_path / "in").read_bytes() == (tmp_path / "out").read_bytes()
    assert np.diff(peaks, axis=0).max() < 4


@pytest.mark.parametrize("lost, named", [([1, 2], "1-2"), ([0, 4], "0, 4")])
def test_missing_packets_are_named_and_the_rest_kept(cli, samples, lost, named):
    expected = bytearray(CONTENT)
    for index in lost:
        samples[index * FRAME :][:FRAME] = 0
        expected[index * 1500 : (index + 1) * 1500] = bytes(1500 * (index < 4))
    samples.tofile("holes")
    Path("out").write_bytes(b"older")
    status, said = cli("rx holes out")
    assert status == 1 and f"missing packet(s): {named};" in said and "out.partial" in said
    assert Path("out.partial").read_bytes() == expected and Path("out").read_bytes() == b"older"
    np.r_[samples, np.fromfile("rec.sigmf-data", np.complex64)].tofile("twice")
    assert received(cli, "twice") == CONTENT


@pytest.mark.parametrize(
    "change, named",
    [
        (lambda s: s[:0], "empty"),
        (lambda s: 0 * s, "silence"),
        (lambda s: s.conj(), "--swap-iq"),
        (
            lambda s: np.clip(99 * np.random.default_rng(0).permutation(s).view(np.float32), -1, 1),
            "clipping",
        ),
        (lambda s: np.random.default_rng(0).permutation(s), "noise or another signal"),
    ],
)
def test_with_no_packet_it_says_what_it_saw(cli, samples, change, named):
    change(samples).tofile("odd")
    status, said = cli("rx odd out")
    assert status == 1 and named in said and not list(Path().glob("out*"))


def test_swapped_and_raw_recordings(cli):
    transmitter = oqam.Transmitter()
    np.concatenate(
        [transmitter.modulate(each) for each in (b"ab", b"", b"c")], axis=1
    ).conj().tofile("own")
    assert "--raw" in cli("rx own out --swap-iq")[1]
    assert received(cli, "own --swap-iq --raw") == b"abc"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_as_editors_save_it(cli, samples, encoding):
    metadata = json.loads(Path("rec.sigmf-meta").read_text())
    metadata["global"]["oqam:waveform"]["subcarriers"] = 256.0
    text = json.dumps(metadata, indent="\t", sort_keys=True).replace("\n", "\r\n\r\n")
    Path("rec.sigmf-meta").write_bytes(text.encode(encoding))
    assert received(cli, "rec.sigmf-data") == CONTENT


@pytest.mark.parametrize(
    "old, new, named",
    [
        ("5600000.0", "5,6e6", "not JSON.*line"),
        ('"cf32_le"', '"rf32_le"', "real signal.*--passband"),
        ('"oqam:format_version": 2', '"oqam:format_version": 3', "later gr-oqam"),
        ('"subcarriers": 256', '"subcarriers": 1e15', "4 to 16384"),
        ('"phydyas"', '"file"', "prototype='file'"),
        ('"overlap"', '"colour"', "colour"),
        ('"core:num_channels": 1', '"core:num_channels": 99', "1 to 8"),
        ('"core:version"', '"core:dataset": "../file", "x"', "beside the metadata"),
        ('"1.2.0"', "[" * 40 + "]" * 40, "deeper"),
        ('"1.2.0"', "[" * 10**6, "deeper"),
        ('"1.2.0"', " " * 2**24 + "1", "16 MiB"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_metadata_is_named(cli, samples, old, new, named):
    Path("rec.sigmf-meta").write_text(Path("rec.sigmf-meta").read_text().replace(old, new))
    status, said = cli("rx rec.sigmf-meta out")
    assert status == 2 and said.count("\n") == 1 and re.search(named, said), said


def test_names_in_an_archive_write_nothing(cli, samples):
    os.mkdir("inner")
    with tarfile.open("inner/a.sigmf", "w") as archive:
        for ending in (".sigmf-meta", ".sigmf-data"):
            archive.add("rec" + ending, "../escaped" + ending)
    before = set(Path().rglob("*"))
    assert received(cli, "inner/a.sigmf") == CONTENT
    assert set(Path().rglob("*")) - before == {Path("out")} and not list(
        Path("..").glob("escaped*")
    )


@pytest.mark.parametrize(
    "command, named",
    [
        ("tx file file", "it is the input"),
        ("tx file alias", "it is the input"),
        ("tx rec.sigmf-data rec.sigmf-meta", "it is the input"),
        ("rx rec.sigmf-meta rec.sigmf-data", "it is the input"),
        ("channel rec.sigmf-meta rec.sigmf-data", "it is the input"),
        ("demo file --output alias", "it is the input"),
        ("tx nowhere out", "nowhere: No such file"),
        ("demo nowhere", "nowhere: No such file"),
        ("rx nowhere.sigmf-meta out", "nowhere.sigmf-meta: No such file"),
        ("tx file no/out", "no folder no"),
        ("tx file .", "it is a folder"),
        ("tx file out --subcarriers 63", "even"),
        ("tx file out --packet-bytes 70000", "--packet-bytes=70000"),
        ("rx file out --sample-type mp3", "mp3"),
        ("channel file out --channel mars", "veh-a"),
        ("nmse --method iam-x", "iam-x"),
        ("nmse --method pop --antennas 2x1 --workers 1", "Nr >= Nt"),
        ("nmse --method sparse --antennas 4x4 --channel veh-b", "M/Lh >= 2 Nt"),
        ("nmse --method iam-c+colour=1", "colour"),
        ("nmse --antennas two", "2x2"),
        ("nmse --snr 1,x", "snr_db='x'"),
        ("nmse --trials 0", "trials=0"),
        ("nmse --plot a.gif", ".png"),
        ("nmse --checkpoint file", "not a checkpoint"),
        ("nmse --plugin file", "cannot be loaded"),
        ("ber --antennas 2x1", "receive antennas"),
        ("paper file", "folder"),
        ("launch", "invalid choice"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(cli, samples, command, named):
    os.symlink("file", "alias")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, said = cli(command)
    assert status == 2 and said.count("\n") == 1 and named in said, said
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "command",
    [
        "tx file out",
        "tx file out.sigmf",
        "rx rec.sigmf-meta out",
        "demo file --modulation 256qam --channel awgn --snr 50 --output out",
    ],
)
def test_a_full_disk_damages_nothing(cli, samples, command):
    Path(command.split()[-1]).write_bytes(b"older")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    limit = 2**22 if "demo" in command else 4000  # GNU Radio's buffers count as files
    Path("file").write_bytes(before[Path("file")] * (limit // 3500))
    result = gr_oqam(
        *command.split(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    Path("file").write_bytes(CONTENT)
    assert (
        result.returncode == 1
        and "File too large" in result.stderr
        and "Traceback" not in result.stderr
    )
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("command", ["rx /dev/zero out", "demo big --output out"])
def test_an_interrupt_damages_nothing(tmp_path, stop, command):
    (tmp_path / "out").write_bytes(b"older")
    with open(tmp_path / "big", "wb") as file:
        file.truncate(2**31)
    process = subprocess.Popen(["gr_oqam", *command.split()], cwd=tmp_path, stderr=subprocess.PIPE)
    try:
        wait_for(
            lambda: any(each.stat().st_size or "rx" in command for each in tmp_path.glob(".oqam-*"))
        )
        process.send_signal(stop)
        assert process.communicate(timeout=60)[1] == b"gr_oqam: interrupted\n"
    finally:
        process.kill()
    assert (
        sorted(os.listdir(tmp_path)) == ["big", "out"]
        and (tmp_path / "out").read_bytes() == b"older"
    )


def test_a_closed_pipe_is_quiet(cli):
    process = subprocess.Popen(
        ["gr_oqam", "tx", "file", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.close()
    assert process.stderr.read() == b"" and process.wait(60) == 141
