"""oqam.Ldpc, against the literal model of the standard and against capacity."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import oqam
from specification_2 import circular_buffer

RATES = ["1/3", "1/2", "2/3", "3/4", "5/6", "1"]


def over_bpsk(code, ebn0_db, count, random):
    bits = random.integers(0, 2, (count, code.message_bits))
    variance = code.coded_bits / code.message_bits / 2 / 10 ** (ebn0_db / 10)
    signs = 1 - 2.0 * code.encode(bits)
    return bits, 2 / variance * (signs + random.normal(0, variance**0.5, signs.shape))


@pytest.mark.parametrize(
    "size, rate, graph",
    [(41, "1/3", 2), (292, "5/6", 2), (293, "3/4", 1), (1000, "1/2", 2), (3825, "1/3", 1)],
)
def test_the_codeword_is_the_standards(size, rate, graph, random):
    bits = random.integers(0, 2, size)
    expected = np.resize(circular_buffer(graph, bits), math.ceil(size / Fraction(rate)))
    assert np.array_equal(oqam.Ldpc(size, rate).encode(bits), expected)


@pytest.mark.parametrize("rate", RATES)
def test_clean_signs_decode_at_any_size_and_scale(rate, random):
    for size in [*range(8, 300), 561, 641, 3824, 3825, 8448, 8449, 30_001]:
        code, bits = oqam.Ldpc(size, rate), random.integers(0, 2, (3, size))
        llrs = (1 - 2.0 * code.encode(bits)) * [[1], [1e300], [np.inf]]
        assert np.array_equal(code.decode(llrs), bits), size


def test_long_messages_are_dealt_out_to_blocks(random):
    bits = random.integers(0, 2, 10_000)
    blocks = oqam.Ldpc(5000).encode([bits[::2], bits[1::2]])
    assert np.array_equal(oqam.Ldpc(10_000).encode(bits), blocks.T.ravel())


@pytest.mark.parametrize("rate, limit_db", [("1/3", -0.5), ("1/2", 0.19), ("3/4", 1.63)])
def test_it_works_close_to_the_capacity_of_bpsk_and_not_below(rate, limit_db, random):
    code = oqam.Ldpc(12_000, rate)
    for margin_db, wrong in ((-0.1, 10), (1.2, 0)):
        bits, llrs = over_bpsk(code, limit_db + margin_db, 10, random)
        assert (code.decode(llrs) != bits).any(axis=1).sum() == wrong


@pytest.mark.parametrize("rate, ebn0_db", [("1/3", 1.2), ("1/2", 1.6), ("5/6", 3.8)])
def test_llrs_that_are_far_too_sure_cost_little(rate, ebn0_db, random):
    code = oqam.Ldpc(4000, rate)
    bits, llrs = over_bpsk(code, ebn0_db, 10, random)
    assert np.array_equal(code.decode(1000 * llrs), bits)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3), (2, 0, 3)])
def test_a_batch_has_any_shape(shape, random):
    code, bits = oqam.Ldpc(1000, 0.5), random.random((*shape, 1000)) < 0.5
    coded = code.encode(bits)
    assert coded.shape == (*shape, 2000)
    assert np.array_equal(code.decode(np.asfortranarray(4 - 8 * coded.astype(np.int8))), bits)


def test_lost_bits_and_a_certain_but_wrong_one_are_mended(random):
    code, bits = oqam.Ldpc(3840, "1/3"), random.integers(0, 2, 3840)
    llrs = np.where(code.encode(bits), -np.inf, np.inf)
    llrs[random.random(len(llrs)) < 0.3] = 0
    llrs[0] = np.inf if code.encode(bits)[0] else -np.inf
    assert np.array_equal(code.decode(llrs), bits)


def test_threads_share_it(random):
    code = oqam.Ldpc(1000)
    _, llrs = over_bpsk(code, 1, 80, random)
    with ThreadPoolExecutor(4) as pool:
        decoded = list(pool.map(code.decode, np.split(llrs, 8)))
    assert np.array_equal(np.concatenate(decoded), code.decode(llrs))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda code: oqam.Ldpc(7), "from 8 to"),
        (lambda code: oqam.Ldpc(100, "7/8"), "one of .*5/6"),
        (lambda code: code.encode([2] * 8), "0 and 1"),
        (lambda code: code.encode("01010101"), "0 and 1"),
        (lambda code: code.encode([0] * 16), r"\[..., 8\]"),
        (lambda code: code.decode(1.0), r"\[..., 16\]"),
        (lambda code: code.decode(np.ones((16, 2))), r"\[..., 16\]"),
        (lambda code: code.decode([np.nan] * 16), "NaN"),
        (lambda code: code.decode([1j] * 16), "real"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(oqam.Ldpc(8))
