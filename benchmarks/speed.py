"""The speed table. Run it through benchmarks/run, which installs and builds the peers."""

import argparse
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import overheads
import scaling
import stage_chain
import workloads as work
from gnuradio.oqam import _native

Row = tuple[str, Callable[[], float], str, Callable[[], float], float]


def rows() -> list[Row]:
    table: list[Row] = []
    banks = (("Analysis", work.our_analysis, False, 6), ("Synthesis", work.our_synthesis, True, 10))
    for name, ours, is_synthesis, target in banks:
        for size in (64, 512, 2048):
            label, bank = f"{name} bank, M = {size}", partial(ours, size)
            table.append(
                (
                    label,
                    bank,
                    "liquid `firpfbch2`",
                    partial(work.liquid_bank, size, is_synthesis),
                    target,
                )
            )
            table.append((label, bank, "FFTW alone", partial(work.fftw_alone, size), 0.5))
    coded, liquid = partial(work.our_receiver, "16qam", "1/2"), "liquid `ofdmflexframesync`"
    table += [
        ("Receiver, uncoded QPSK", work.our_receiver, liquid, work.liquid_receiver, 2.5),
        (
            "Receiver flowgraph",
            work.our_receiver_block,
            "GNU Radio `ofdm_rx`",
            work.gnuradio_receiver_block,
            8,
        ),
        ("Receiver, 16-QAM at rate 1/2", coded, liquid + ", uncoded", work.liquid_receiver, 1.5),
        (
            "Receiver, format 2, 16-QAM at rate 1/2",
            partial(work.our_receiver, "16qam", "1/2", 2),
            liquid + ", uncoded",
            work.liquid_receiver,
            1.5,
        ),
        (
            "Viterbi decoder, in Mbit/s",
            work.our_decoded_bits,
            "GNU Radio `cc_decoder`",
            work.gnuradio_decoded_bits,
            0,
        ),
        ("Receiver on noise", work.our_receiver_listening, "ours, uncoded", work.our_receiver, 2),
        (
            "Transmitter, uncoded QPSK",
            work.our_transmitter,
            "liquid `ofdmflexframegen`",
            work.liquid_transmitter,
            1.5,
        ),
        (
            "Fading flowgraph",
            work.our_fading_block,
            "GNU Radio `selective_fading_model`",
            work.gnuradio_fading_block,
            50,
        ),
    ]
    stages, whole_link = stage_chain.stages, "our link's flowgraph"
    chains = {
        "Stages, `exact`": partial(stages, "low-papr", "exact"),
        "Stages, `iam`": partial(stages, "iam-c", "iam"),
        "Stages, `pop`": partial(stages, "pop", "pop"),
        "Stages with the Synchronizer, `exact`": partial(stages, "low-papr", "exact", sync=True),
        "Stages as Modulator and Demodulator, `exact`": stage_chain.wrapped_stages,
    }
    table += [(label, chain, whole_link, stage_chain.link, 0.33) for label, chain in chains.items()]
    for name, ours, is_synthesis, _ in banks:
        call, bare = (
            partial(each, is_synthesis)
            for each in (overheads.python_call, overheads.bare_into_new_memory)
        )
        block = partial(overheads.bank_block, is_synthesis)
        table.append((f"{name} from Python", call, "bare kernel", bare, 0.75))
        table.append((f"{name} block", block, "bare kernel", partial(ours, overheads.SIZE), 0.75))
    table.append(
        ("Fading block", overheads.fading_block, "bare kernel", overheads.bare_fading, 0.75)
    )
    table.append(
        (
            "Equalizer block",
            overheads.equalizer_block,
            "bare kernel",
            overheads.bare_equalizer,
            0.75,
        )
    )
    return table


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run")
    parser.add_argument("pattern", nargs="?", default="", help="only the rows whose work matches")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{processor[1] if processor else 'Unknown processor'}, {_native.simd}, one core\n")
    print(
        "| Work | Ours, MS/s | Against | Peer, MS/s | Ratio | Target |\n|---|---|---|---|---|---|"
    )
    for label, ours, peer_name, peer, target in rows():
        if re.search(arguments.pattern, label):
            rates = np.array([[ours(), peer()] for _ in range(arguments.repeats)]) / 1e6
            own, other = np.median(rates, axis=0)
            ratio = np.median(rates[:, 0] / rates[:, 1])
            verdict = f"{target or 'none'}" + ", missed" * bool(ratio < target)
            print(
                f"| {label} | {own:.0f} | {peer_name} | {other:.1f} | {ratio:.2f} | {verdict} |",
                flush=True,
            )
    if re.search(arguments.pattern, "Scaling"):
        scaling.print_growth_with_length()
        scaling.print_growth_with_size()
        scaling.print_delay()


if __name__ == "__main__":
    main()
