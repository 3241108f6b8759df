"""Our Viterbi and LDPC decoders beside GNU Radio's, in information bits per CPU-second."""

from functools import cache, partial
from pathlib import Path

import numpy as np
from gnuradio import gr
from workloads import PAYLOAD, Array, check, native

call = partial(native, library="decoders")
# The longest code of rate 1/2 that GNU Radio ships. Ours is cut to the nearest whole bytes.
ALIST = bytes(Path(gr.prefix()) / "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist")
LENGTH, THEIR_BITS, OUR_BITS, OUR_GRAPH = 1800, 902, 904, 2
EB_N0_DB = 3


def noisy(coded_bits: Array, eb_n0_db: float) -> tuple[Array, np.float32]:
    """BPSK at rate 1/2, positive for a 0, and its noise's deviation."""
    sigma = np.float32(10 ** (-eb_n0_db / 20))
    noise = np.random.default_rng(0).standard_normal(coded_bits.shape, np.float32)
    return 1 - 2 * coded_bits.astype(np.float32) + sigma * noise, sigma


@cache
def convolutional_frame() -> Array:
    """The generators 133 and 171 (octal), which GNU Radio writes as 109 and 79."""
    bits = np.unpackbits(np.frombuffer(PAYLOAD, np.uint8))
    coded = [np.convolve(bits, [mask >> place & 1 for place in range(7)]) % 2 for mask in (109, 79)]
    return noisy(np.array(coded).T.ravel(), 6)[0]


def our_viterbi(repeats: int = 300) -> float:
    message = np.zeros(len(PAYLOAD), np.uint8)
    seconds = call("our_viterbi", convolutional_frame(), len(PAYLOAD), message, repeats)
    check(message.tobytes() == PAYLOAD)
    return repeats * 8 * len(PAYLOAD) / seconds


def gnuradio_viterbi(repeats: int = 300) -> float:
    levels = np.clip(128 - 48 * convolutional_frame(), 0, 255).astype(np.uint8)
    bits = np.zeros(8 * len(PAYLOAD), np.uint8)
    seconds = call("gnuradio_viterbi", levels, len(PAYLOAD), bits, repeats)
    check(np.packbits(bits).tobytes() == PAYLOAD)
    return repeats * len(bits) / seconds


def messages(blocks: int, bits: int) -> Array:
    return np.random.default_rng(1).integers(0, 2, (blocks, bits), np.uint8)


def our_ldpc(
    graph: int = OUR_GRAPH, bits: int = OUR_BITS, length: int = LENGTH, blocks: int = 1000
) -> tuple[float, float]:
    """The rate, and the mean number of iterations."""
    message, sent = messages(blocks, bits), np.zeros((blocks, length), np.uint8)
    call("our_ldpc_encode", graph, message, bits, sent, length, blocks)
    heard, sigma = noisy(sent, EB_N0_DB)
    decoded, iterations, llrs = message.copy(), np.zeros(1, np.uint64), 2 * heard / sigma**2
    seconds = call("our_ldpc_decode", graph, decoded, bits, llrs, length, blocks, iterations)
    check(np.array_equal(decoded, message))
    return message.size / seconds, iterations[0] / blocks


def gnuradio_ldpc(blocks: int = 10) -> tuple[float, float]:
    message, sent = messages(blocks, THEIR_BITS), np.zeros((blocks, LENGTH), np.uint8)
    call("gnuradio_ldpc_encode", ALIST, message, THEIR_BITS, sent, LENGTH, blocks)
    heard, sigma = noisy(sent, EB_N0_DB)
    decoded, iterations = np.zeros_like(message), np.zeros(1, np.uint64)
    variance = np.array([sigma**2], np.float32)
    arguments = ALIST, decoded, THEIR_BITS, -heard, LENGTH, blocks, variance, iterations
    seconds = call("gnuradio_ldpc_decode", *arguments)
    check(np.array_equal(decoded, message))
    return message.size / seconds, iterations[0] / blocks


def print_ldpc_iterations() -> None:
    print(
        "\n| LDPC decoder | Bits in, out | Iterations | Mbit/s per iteration |\n|---|---|---|---|"
    )
    rows = [
        ("GNU Radio", LENGTH, THEIR_BITS, gnuradio_ldpc),
        ("Ours", LENGTH, OUR_BITS, our_ldpc),
        ("Ours, as for 1,500 bytes", 12_080, 6040, partial(our_ldpc, 1, 6040, 12_080, 200)),
    ]
    for name, length, bits, decode in rows:
        rate, iterations = np.median([decode() for _ in range(3)], axis=0)
        print(
            f"| {name} | {length:,}, {bits:,} | {iterations:.1f} | {rate * iterations / 1e6:.3g} |"
        )
