"""The speed tables. Run them through benchmarks/run, which installs and builds the peers."""

import argparse
import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import decoders
import numpy as np
import overheads
import receivers
import scaling
import stage_chain
import workloads as work
from gnuradio.oqam import _native

BANK_SIZES = (64, 512, 2048)
BANKS = (("Analysis", work.our_analysis, False), ("Synthesis", work.our_synthesis, True))


class Row(NamedTuple):
    """Each function runs its work once, and returns its rate."""

    work: str
    ours: Callable[[], float]
    peer_name: str
    peer: Callable[[], float]


def receiver_rows() -> Iterator[Row]:
    against_liquid = {
        "Format 1, uncoded QPSK": work.our_receiver,
        "Format 1, 16-QAM 1/2": partial(work.our_receiver, "16qam", "1/2"),
        "Format 2, 16-QAM 1/2": partial(work.our_receiver, "16qam", "1/2", 2),
        "The same, 3 dB above its threshold": partial(receivers.format_2, 3),
        "The same, at its threshold": partial(receivers.format_2, 0),
        "Four users, 3 dB above the threshold": partial(receivers.format_2, 3, users=4),
        "Listening to noise, for both formats": work.our_receiver_listening,
    }
    for label, ours in against_liquid.items():
        yield Row(label, ours, "liquid, uncoded", work.liquid_receiver)
    yield Row(
        "Listening to noise", work.our_receiver_listening, "liquid on noise", work.liquid_listening
    )
    yield Row("Sending uncoded QPSK", work.our_transmitter, "liquid", work.liquid_transmitter)


def bank_rows() -> Iterator[Row]:
    for name, ours, is_synthesis in BANKS:
        for size in BANK_SIZES:
            label, bank = f"{name}, M = {size}", partial(ours, size)
            yield Row(
                label, bank, "liquid `firpfbch2`", partial(work.liquid_bank, size, is_synthesis)
            )


def transform_rows() -> Iterator[Row]:
    for name, ours, _ in BANKS:
        for size in BANK_SIZES:
            yield Row(
                f"{name}, M = {size}",
                partial(ours, size),
                "FFTW alone",
                partial(work.fftw_alone, size),
            )
    for size in BANK_SIZES:
        bank = partial(work.our_synthesis, size)
        yield Row(
            f"Synthesis of real symbols, M = {size}", partial(bank, True), "complex ones", bank
        )


def decoder_rows() -> Iterator[Row]:
    yield Row("Viterbi", decoders.our_viterbi, "GNU Radio `cc_decoder`", decoders.gnuradio_viterbi)
    yield Row(
        "LDPC",
        lambda: decoders.our_ldpc()[0],
        "GNU Radio `ldpc_decoder`",
        lambda: decoders.gnuradio_ldpc()[0],
    )


def thread_rows() -> Iterator[Row]:
    cases = {
        "One user, 3 dB above the threshold": (3, 1),
        "One user, at the threshold": (0, 1),
        "Four users, 3 dB above the threshold": (3, 4),
    }
    if len(receivers.ALL_CORES) < 2:
        return
    for label, case in cases.items():
        run = partial(receivers.flowgraph, *case)
        yield Row(label, partial(run, threads=2), "one thread", run)
    run = partial(receivers.flowgraph, 3, 1)
    yield Row("Two separate receivers, which share nothing", partial(run, copies=2), "one", run)


def flowgraph_rows() -> Iterator[Row]:
    yield Row(
        "Receiver", work.our_receiver_block, "GNU Radio `ofdm_rx`", work.gnuradio_receiver_block
    )
    yield Row(
        "Fading Channel",
        work.our_fading_block,
        "GNU Radio `selective_fading_model`",
        work.gnuradio_fading_block,
    )


def stage_rows() -> Iterator[Row]:
    stages = stage_chain.stages
    chains = {
        "With `exact`": partial(stages, "low-papr", "exact"),
        "With `iam`": partial(stages, "iam-c", "iam"),
        "With `pop`": partial(stages, "pop", "pop"),
        "With `exact` and a Synchronizer": partial(stages, "low-papr", "exact", sync=True),
        "With `exact`, as Modulator and Demodulator": stage_chain.wrapped_stages,
    }
    for label, chain in chains.items():
        yield Row(label, chain, "the link", stage_chain.link)


def overhead_rows() -> Iterator[Row]:
    bare = "bare kernel"
    for name, ours, is_synthesis in BANKS:
        call = partial(overheads.python_call, is_synthesis)
        yield Row(
            f"{name} from Python", call, bare, partial(overheads.bare_into_new_memory, is_synthesis)
        )
        block = partial(overheads.bank_block, is_synthesis)
        yield Row(f"{name} block", block, bare, partial(ours, overheads.SIZE))
    yield Row("Fading block", overheads.fading_block, bare, overheads.bare_fading)
    yield Row("Equalizer block", overheads.equalizer_block, bare, overheads.bare_equalizer)


COMPARISONS = {
    "link": receiver_rows,
    "threads": thread_rows,
    "banks": bank_rows,
    "transforms": transform_rows,
    "decoders": decoder_rows,
    "flowgraphs": flowgraph_rows,
    "stages": stage_rows,
    "overheads": overhead_rows,
}
REPORTS = {
    # First, as memory that other work has freed would hide any growth.
    "memory": [scaling.print_growth_with_length],
    "building": [receivers.print_building_times],
    "scaling": [scaling.print_growth_with_size, scaling.print_delay],
    "decoders": [decoders.print_ldpc_iterations],
}


def print_comparison(name: str, repeats: int) -> None:
    unit = "Mbit/s" if name == "decoders" else "MS/s"
    print(f"\n| {name.capitalize()} | {unit} | Against | {unit} | Ratio |\n|---|---|---|---|---|")
    for row in COMPARISONS[name]():
        rates = np.array([[row.ours(), row.peer()] for _ in range(repeats)]) / 1e6
        own, other = np.median(rates, axis=0)
        ratio = np.median(rates[:, 0] / rates[:, 1])
        print(
            f"| {row.work} | {own:.1f} | {row.peer_name} | {other:.1f} | {ratio:.2f} |", flush=True
        )


def main() -> None:
    tables = [*(REPORTS | COMPARISONS), "hard"]
    parser = argparse.ArgumentParser(prog="benchmarks/run")
    parser.add_argument("tables", nargs="*", help=f"by default all: {', '.join(tables)}")
    parser.add_argument("--repeats", type=int, help="by default 7, and 3 for hard")
    parser.add_argument("--plot", metavar="FILE", help="hard's speed and loss against Doppler")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}; choose from {', '.join(tables)}")
    if arguments.plot and "hard" not in (arguments.tables or tables):
        parser.error("--plot needs the table hard")
    os.sched_setaffinity(0, receivers.ALL_CORES[-1:])
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{processor[1] if processor else 'Unknown processor'}, {_native.simd}")
    for name in arguments.tables or tables:
        if name in COMPARISONS:
            print_comparison(name, arguments.repeats or 7)
        if name == "hard":
            receivers.print_hard_cases(arguments.repeats or 3, arguments.plot)
        for report in REPORTS.get(name, ()):
            report()


if __name__ == "__main__":
    main()
