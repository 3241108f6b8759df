"""Each kind of recording gives back exactly the samples that went in."""

import contextlib
import io
import json
import os
import re
import struct
import threading
import warnings
from pathlib import Path

import containers
import numpy as np
import pytest
from containers import CONTAINERS, FROM_SIGMF_PACKAGE, LIST_CHUNK, RATE, riff_chunk, saved
from flowgraphs import tag
from gnuradio.oqam._samples import BLOCK_SAMPLES, Settings, open_sink, open_source
from gnuradio.oqam._samples.recordings.byte_reader import ByteReader
from gnuradio.oqam._samples.recordings.wav import open_wav

pytestmark = pytest.mark.filterwarnings("error:.*(header says|mid-sample|cut short|in length)")


def exact_samples(count, seed=0):
    """Every signed type holds multiples of 1/128 exactly."""
    values = np.random.default_rng(seed).integers(-128, 128, 2 * count) / 128
    return values.astype(np.float32).view(np.complex64)


SAMPLES = exact_samples(1000)


def opened(path, *settings):
    return open_source(str(path), Settings(*settings))


def stored(blocks):
    return b"".join(block.stored for block in blocks)


def read(path, *overrides):
    with opened(path, *overrides) as source:
        nothing = np.zeros((source.antennas, 0), np.complex64)
        return np.hstack([nothing, *(block.samples for block in source.blocks())])


def assert_holds(path, *streams, overrides=()):
    np.testing.assert_array_equal(read(path, *overrides), np.array(streams), strict=True)


@contextlib.contextmanager
def pipe_of(content, piece_bytes=7):
    """A path from which the content trickles."""
    reader, writer = os.pipe()

    def feed():
        with contextlib.suppress(BrokenPipeError), open(writer, "wb", buffering=0) as file:
            for start in range(0, len(content), piece_bytes):
                file.write(content[start : start + piece_bytes])

    thread = threading.Thread(target=feed)
    thread.start()
    try:
        yield f"/dev/fd/{reader}"
    finally:
        os.close(reader)
        thread.join()


@pytest.fixture
def cli(run_here):
    Path("file").write_bytes(np.random.default_rng(0).bytes(3000))
    return run_here


@pytest.mark.parametrize("name", [*CONTAINERS, *FROM_SIGMF_PACKAGE])
def test_all_samples_and_nothing_else(tmp_path, name):
    if name in FROM_SIGMF_PACKAGE:
        pytest.importorskip("sigmf")
    path = {**CONTAINERS, **FROM_SIGMF_PACKAGE}[name](tmp_path, SAMPLES)
    assert_holds(path, SAMPLES)
    with opened(path) as source:
        assert source.sample_rate == (None if name == "sc16q11" else RATE)


@pytest.mark.parametrize("name", ["meta-sink-detached", "sigmf-headers", "sigmf-collection"])
def test_every_file_of_a_recording_counts_as_an_input(tmp_path, name):
    with opened(CONTAINERS[name](tmp_path, SAMPLES)) as source:
        assert set(map(Path, source.paths)) == set(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["wav-24-bit", "zip-of-dataset", "sigmf-collection"])
def test_a_long_file_comes_in_full_chunks(tmp_path, name):
    samples = exact_samples(2 * BLOCK_SAMPLES + 5)
    with opened(CONTAINERS[name](tmp_path, samples)) as source:
        chunks = [block.samples[0] for block in source.blocks()]
    assert [len(chunk) for chunk in chunks] == [BLOCK_SAMPLES, BLOCK_SAMPLES, 5]
    np.testing.assert_array_equal(np.concatenate(chunks), samples)


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_damaged_file_gives_samples_or_one_line(tmp_path, random, name):
    path = CONTAINERS[name](tmp_path, SAMPLES[:40])
    refused = 0
    for target in sorted(tmp_path.iterdir()):
        whole = target.read_bytes()
        for _ in range(25):
            content = bytearray(whole)
            content[random.integers(min(len(whole), 600))] = random.choice([0, 1, 47, 128, 255])
            saved(target, content[: random.integers(2 * len(whole))])
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    assert read(path).dtype == np.complex64
            except (ValueError, FileNotFoundError) as error:
                assert str(tmp_path) in str(error) and "\n" not in str(error)
                refused += 1
        saved(target, whole)
    assert refused or name == "sc16q11"


# WAV


@pytest.mark.parametrize("after", [b"", LIST_CHUNK, LIST_CHUNK + riff_chunk(b"mine", b"x")])
@pytest.mark.parametrize("stated", [4, 2000, 3996])
def test_wav_with_a_stale_size(tmp_path, stated, after):
    path = containers.wav(tmp_path, SAMPLES, stated_bytes=stated, after=after)
    with pytest.warns(UserWarning, match=f"{4000 - stated} bytes longer"):
        assert_holds(path, SAMPLES)


@pytest.mark.parametrize("stated", [0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_wav_with_a_placeholder_for_a_size(tmp_path, stated):
    assert_holds(containers.wav(tmp_path, SAMPLES, stated_bytes=stated, after=LIST_CHUNK), SAMPLES)


@pytest.mark.parametrize(
    "after",
    [
        riff_chunk(b"mine", b"odd") + riff_chunk(b"more", b""),
        riff_chunk(b"mine", b"odd")[:-1],
        LIST_CHUNK[:-5],
        LIST_CHUNK + bytes(99),
        b"TAG".ljust(128, b" "),
        b"ID3\x03\0\0\0\0\0\x02ab",
    ],
)
def test_what_follows_a_wav_is_not_samples(tmp_path, after):
    path = containers.wav(tmp_path, SAMPLES, after=after)
    assert_holds(path, SAMPLES)
    with pipe_of(path.read_bytes()) as pipe:
        assert_holds(pipe, SAMPLES)


def test_samples_that_look_like_a_chunk_are_samples(tmp_path):
    data = bytes(8) + b"abcd" + struct.pack("<I", 4) + bytes(40)
    path = saved(tmp_path / "a.wav", containers.wav_header(8) + data)
    with pytest.warns(UserWarning, match="longer"):
        assert containers.integers(read(path)[0], 16) == data


def test_a_chunk_of_odd_size_without_its_padding(tmp_path):
    assert_holds(containers.wav(tmp_path, SAMPLES, before=riff_chunk(b"auxi", b"a")[:-1]), SAMPLES)


@pytest.mark.parametrize("rf64, stated", [(False, 4400), (True, 4400), (True, 2**33 + 4000)])
def test_a_wav_that_is_cut_short_says_so(tmp_path, rf64, stated):
    path = containers.wav(tmp_path, SAMPLES, stated_bytes=stated, rf64=rf64)
    with pytest.warns(UserWarning, match=f" {stated - 4000} bytes shorter"):
        assert_holds(path, SAMPLES)


class WithHole(io.RawIOBase):
    """A file with zeros in its middle. A sparse one on disk would fill the page cache with them."""

    def __init__(self, head, zeros, tail):
        self.parts = {0: head, len(head) + zeros: tail}
        self.size, self.place = len(head) + zeros + len(tail), 0

    def seekable(self):
        return True

    def seek(self, offset, whence=os.SEEK_SET):
        self.place = offset + (0, self.place, self.size)[whence]
        return self.place

    def read(self, count):
        first, self.place = self.place, min(self.place + count, self.size)
        content = bytes(self.place - first)
        for start, part in self.parts.items():
            if piece := part[max(0, first - start) : max(0, self.place - start)]:
                offset = max(0, start - first)
                content = content[:offset] + piece + content[offset + len(piece) :]
        return content


@pytest.mark.parametrize("rf64", [False, True])
def test_wav_of_over_4_gib(rf64):
    size, ending = 2**32 + 40_000, containers.integers(SAMPLES, 16)
    head, tail = containers.wav_header(size, rf64=rf64), ending + riff_chunk(b"mine", b"1234")
    reader, found = ByteReader(WithHole(head, size - len(ending), tail)), 0
    # Below the door, since decoding so much would take seconds.
    for chunk in open_wav("a.wav", reader, Settings()).chunks():
        found += len(chunk)
    assert found == size and chunk.endswith(ending)


def test_pairs_of_wav_channels_are_antennas(tmp_path):
    path = containers.wav(tmp_path, SAMPLES, channels=4, extensible=True)
    assert_holds(path, SAMPLES[::2], SAMPLES[1::2])


def test_joined_wav_files_are_refused(tmp_path):
    path = containers.wav(tmp_path, SAMPLES)
    with pytest.raises(ValueError, match="second WAV"):
        read(saved(path, 2 * path.read_bytes()))


# GNU Radio's File Meta Sink


@pytest.mark.parametrize("detached", [False, True])
def test_meta_sink_with_tags(tmp_path, detached):
    tags = [
        tag(0, "rx_rate", 5e5),
        tag(0, "rx_freq", 1e9),
        tag(17, "taps", np.ones(50, np.complex64)),
        tag(300, "note", "long" * 20),
        tag(300, "note", "short"),
    ]
    path = containers.file_meta_sink(tmp_path, SAMPLES, detached=detached, tags=tags)
    assert_holds(path, SAMPLES)
    with opened(f"{path}.hdr" if detached else path) as source:
        assert source.sample_rate == 5e5 and stored(source.blocks()) == SAMPLES.tobytes()


def test_meta_sink_that_ends_with_an_empty_segment(tmp_path):
    assert_holds(containers.file_meta_sink(tmp_path, SAMPLES, segment=500), SAMPLES)


def test_meta_sink_of_a_killed_flowgraph(tmp_path):
    path = containers.file_meta_sink(tmp_path, SAMPLES)
    unfinished, count = re.subn(
        b"bytes\x0b" + re.escape(struct.pack(">Q", 800)), b"bytes\x0b" + bytes(8), path.read_bytes()
    )
    assert count == 1
    assert_holds(saved(path, unfinished), SAMPLES)


@pytest.mark.parametrize("lost, named, kept", [(80, "80 bytes shorter", 990), (850, "header", 900)])
def test_meta_sink_cut_short(tmp_path, lost, named, kept):
    path = containers.file_meta_sink(tmp_path, SAMPLES)
    with pytest.warns(UserWarning, match=named):
        assert_holds(saved(path, path.read_bytes()[:-lost]), SAMPLES[:kept])


def test_meta_sink_with_a_damaged_header(tmp_path):
    path = containers.file_meta_sink(tmp_path, SAMPLES)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"a.dat: .*header at byte {150 + 2400} is damaged"):
        read(saved(path, content[:200] + content[208:]))


# SigMF


@pytest.mark.parametrize("ending", [None, ".sigmf.zip", ".sigmf.xz"])
def test_a_collection_gives_antennas_in_its_order(tmp_path, ending):
    streams = [exact_samples(1000, seed) for seed in range(3)]
    path = containers.sigmf_collection(tmp_path, *streams)
    assert_holds(containers.pack(tmp_path, ending) if ending else path, *streams)


def test_a_short_stream_ends_in_silence(tmp_path):
    long = exact_samples(BLOCK_SAMPLES + 9)
    with pytest.warns(UserWarning, match="differ in length"):
        assert_holds(
            containers.sigmf_collection(tmp_path, SAMPLES, long),
            np.pad(SAMPLES, (0, len(long) - 1000)),
            long,
        )


@pytest.mark.parametrize(
    "entry", [lambda each: list(each.values()), lambda each: {"name": f"/old/{each['name']}"}]
)
def test_streams_as_tuples_or_with_another_machines_path(tmp_path, entry):
    path = containers.sigmf_collection(tmp_path, SAMPLES, -SAMPLES)
    streams = json.loads(path.read_text())["collection"]["core:streams"]
    path.write_text(json.dumps({"collection": {"core:streams": list(map(entry, streams))}}))
    assert_holds(path, SAMPLES, -SAMPLES)


@pytest.mark.parametrize(
    "streams, named",
    [
        ([{"name": "a", "hash": "0" * 128}], "a.sigmf-meta does not match its hash"),
        ([{"name": "a"}, {"name": "slow"}], "differ in core:sample_rate"),
        ([{"name": "a"}, {"name": "later"}], "differ in core:offset"),
        ([{"name": "lost"}], "'lost' has no"),
        ([{"name": "a"}] * 9, "limit of 8"),
        ([], "no .core:streams"),
        ([3], "an entry of"),
    ],
)
def test_a_bad_collection_is_named(tmp_path, streams, named):
    for name, fields in {
        "a": {},
        "slow": {"core:sample_rate": 9},
        "later": {"core:offset": 9},
    }.items():
        containers.sigmf_files(tmp_path, SAMPLES.tobytes(), fields, name=name)
    text = json.dumps({"collection": {"core:streams": streams}})
    with pytest.raises(ValueError, match=named):
        read(saved(tmp_path / "a.sigmf-collection", text.encode()))


def test_an_archive_of_unrelated_recordings_is_refused(tmp_path):
    for name in "ab":
        containers.sigmf_pair(tmp_path, SAMPLES, name)
    with pytest.raises(ValueError, match="2 recordings"):
        read(containers.pack(tmp_path, ".sigmf"))


def test_a_wrong_gzip_checksum_is_found(tmp_path):
    path = CONTAINERS["archive.sigmf.gz"](tmp_path, SAMPLES)
    content = bytearray(path.read_bytes())
    content[-8] ^= 1
    with pytest.raises(ValueError, match="damaged.*CRC"):
        read(saved(path, content))


def test_captures_past_the_end_are_ignored(tmp_path):
    captures = [{"core:sample_start": start, "core:header_bytes": 2} for start in (0, 5000)]
    assert_holds(containers.sigmf_files(tmp_path, b"HH" + SAMPLES.tobytes(), {}, captures), SAMPLES)


@pytest.mark.parametrize("ending", [None, ".sigmf.zip"])
def test_a_wrong_sha512_is_refused_before_any_sample(tmp_path, ending):
    path = containers.sigmf_pair(tmp_path, SAMPLES)
    saved(tmp_path / "a.sigmf-data", SAMPLES[::-1].tobytes())
    path = containers.pack(tmp_path, ending) if ending else path
    with (
        pytest.raises(ValueError, match="does not match its core:sha512"),
        opened(path),
    ):
        pass


def test_only_an_unknown_and_required_extension_is_refused(tmp_path):
    def recording(name, optional):
        extensions = [{"name": name, "version": "1.0.0", "optional": optional}]
        return containers.sigmf_files(tmp_path, SAMPLES.tobytes(), {"core:extensions": extensions})

    assert_holds(recording("theirs", True), SAMPLES)
    assert_holds(recording("oqam", False), SAMPLES)
    with pytest.raises(ValueError, match="requires the SigMF extension 'theirs'"):
        read(recording("theirs", False))


def test_metadata_without_samples_says_so(tmp_path):
    path = containers.sigmf_files(tmp_path, b"", {"core:metadata_only": True})
    os.remove(tmp_path / "a.sigmf-data")
    with pytest.raises(ValueError, match="without samples"):
        read(path)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_what_we_write_is_valid_and_documented(cli, name):
    sigmf = pytest.importorskip("sigmf")
    assert cli("tx file sent.sigmf-meta --tx-antennas 2 --prototype rrc --shape 0.5")[0] == 0
    assert cli(f"channel sent.sigmf-meta {name} --rx-antennas 3")[0] == 0
    page = (Path(__file__).parents[2] / "docs/oqam.sigmf-ext.md").read_text()
    for path in ("sent.sigmf-meta", name):
        theirs = sigmf.fromfile(path)
        with warnings.catch_warnings():
            # The package only warns of an extension that is not declared.
            warnings.simplefilter("error")
            theirs.validate()
        assert_holds(path, *theirs.read_samples().T)
        fields = theirs.get_global_info()
        ours = [key.removeprefix("oqam:") for key in fields if key.startswith("oqam:")]
        for key in (*ours, *fields["oqam:waveform"], *fields["oqam:frame"]):
            assert f"| `{key}` |" in page
        assert f"v{fields['core:extensions'][0]['version']}" in page


# Sample types


@pytest.mark.parametrize("stated", ["cf32_le", "ri16_le", "complex short", None])
def test_the_given_type_overrides_sigmf(tmp_path, stated):
    data = containers.integers(SAMPLES, 16)
    path = containers.sigmf_files(tmp_path, data, {"core:datatype": stated})
    assert_holds(path, SAMPLES, overrides=["ci16"])
    os.remove(path)
    assert_holds(tmp_path / "a.sigmf-data", SAMPLES, overrides=["ci16"])


def test_the_given_type_overrides_other_headers(tmp_path):
    mono = containers.wav(tmp_path, SAMPLES, channels=1)
    shorts = containers.file_meta_sink(tmp_path, SAMPLES, shorts=True)
    saved(shorts, shorts.read_bytes().replace(b"size\x03\0\0\0\x04", b"size\x03\0\0\0\x02"))
    for path, named in ((mono, "--passband"), (shorts, "--sample-type ci16")):
        with pytest.raises(ValueError, match=named):
            read(path)
        assert_holds(path, SAMPLES, overrides=["ci16"])
        assert_holds(path, 16 * SAMPLES, overrides=["SC16_Q11"])


@pytest.mark.parametrize("name, bits, width", [("a.sc16q11", 12, 2), ("a.ci24", 24, 3)])
def test_types_beyond_sigmf_are_written_and_clipped(tmp_path, name, bits, width):
    with open_sink(str(tmp_path / name), Settings(), RATE) as output:
        output.write(2 * SAMPLES[None])
    assert (tmp_path / name).read_bytes() == containers.integers(2 * SAMPLES, bits, width)


@pytest.mark.parametrize("name", ["a.sigmf.zip", "a.tar", "a.sigmf-collection"])
def test_raw_samples_are_not_written_under_a_containers_name(cli, name):
    status, said = cli(f"tx file {name}")
    assert status == 2 and "cannot write" in said and not Path(name).exists()


def test_raw_samples_under_an_archives_name_still_open(tmp_path):
    assert_holds(saved(tmp_path / "a.sigmf.zip", SAMPLES.tobytes()), SAMPLES)


# Pipes


def test_a_pipe_gives_what_has_arrived():
    reader, writer = os.pipe()
    content = SAMPLES.tobytes()
    os.write(writer, content[:803])
    # A reader that waits for more gets the end of the pipe instead of hanging the test.
    rescue = threading.Timer(30, os.close, [writer])
    rescue.start()
    with opened(f"/dev/fd/{reader}") as source:
        blocks = source.blocks()
        first = next(blocks).stored
        rescue.cancel()
        os.write(writer, content[803:])
        os.close(writer)
        assert 0 < len(first) <= 800 and first + stored(blocks) == content
    os.close(reader)


@pytest.mark.parametrize("name", ["wav-24-bit", "wav-unfinished", "rf64", "meta-sink"])
def test_headers_that_trickle_through_a_pipe(tmp_path, name):
    with pipe_of(CONTAINERS[name](tmp_path, SAMPLES).read_bytes(), piece_bytes=1) as pipe:
        assert_holds(pipe, SAMPLES)


@pytest.mark.parametrize("delay", [-3, 1, 900])
def test_i_and_q_are_paired_anew_across_blocks(delay):
    with pipe_of(SAMPLES.tobytes(), piece_bytes=20) as pipe:
        with open_source(pipe, Settings(swap_iq=True, q_delay=delay)) as source:
            (samples,) = source.full_blocks()
    kept = [n for n in range(1000) if 0 <= n + delay < 1000]
    assert list(samples[0]) == [SAMPLES[n].real - 1j * SAMPLES[n + delay].imag for n in kept]


def test_the_channel_treats_a_pipe_as_it_does_a_file(cli):
    cli("tx file a.cf32 --gap 30000")
    assert cli("channel a.cf32 b.cf32 --cfo 0.01")[0] == 0
    with pipe_of(Path("a.cf32").read_bytes(), piece_bytes=999) as pipe:
        assert cli(f"channel {pipe} c.cf32 --cfo 0.01")[0] == 0
    assert Path("b.cf32").read_bytes() == Path("c.cf32").read_bytes()


def test_a_pipe_is_diagnosed_as_a_file_is(cli):
    cli("tx file a.ci16 --gap 30000")
    with pipe_of(Path("a.ci16").read_bytes(), piece_bytes=999) as pipe:
        status, said = cli(f"rx {pipe} out --sample-type cu8")
    assert status == 1 and "--sample-type ci16_le" in said


def test_what_came_before_a_damaged_header_is_kept(cli):
    Path("file").write_bytes(np.random.default_rng(0).bytes(30_000))
    cli("tx file a.cf32")
    path = containers.file_meta_sink(Path(), np.fromfile("a.cf32", np.complex64), segment=150_000)
    content = path.read_bytes()
    saved(path, content[:1_500_000] + content[1_500_008:])
    status, said = cli(f"rx {path} out")
    assert status == 2 and "damaged" in said
    assert Path("out.partial").read_bytes()[:9000] == Path("file").read_bytes()[:9000]
