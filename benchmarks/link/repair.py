"""How often one pass with 15% of repair fails, and what a large file costs. No samples are made.

benchmarks/run repair.py
"""

import io
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio.oqam._transfer import pieces as transfer
from gnuradio.oqam._transfer.reassembly import Reassembly
from gnuradio.oqam._transfer.received_files import receiving_files

REPAIR, LOSS, PIECE_BYTES = 0.15, 0.08, 1500
# Only the number of pieces decides whether a file comes whole, so these trials have tiny ones.
TRIALS_BY_PIECES = {20: 300, 100: 300, 223: 300, 1000: 100, 3334: 100}


def is_whole(payloads: list[bytes], is_lost: np.ndarray) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        reassembly = Reassembly(Path(folder), lambda *_: None)
        for index in np.flatnonzero(~is_lost):
            reassembly.add(payloads[index])
        return not reassembly.finish()


def failures(random: np.random.Generator) -> None:
    print("| Pieces | Trials | Fail, if 8% are lost | If each is lost with a chance of 8% |")
    print("|---|---|---|---|")
    for count, trials in TRIALS_BY_PIECES.items():
        payloads = list(transfer.payloads(io.BytesIO(random.bytes(count)), 1, 2, REPAIR))
        draws = random.random((trials, len(payloads)))
        exactly = draws.argsort() < np.ceil(LOSS * len(payloads))
        failed = [sum(not is_whole(payloads, n) for n in lost) for lost in (exactly, draws < LOSS)]
        print(f"| {count:,} | {trials} | {failed[0]} | {failed[1]} |", flush=True)


def costs(random: np.random.Generator) -> None:
    print("\n| File | Whole | Memory | Sender | Receiver | Its longest step |")
    print("|---|---|---|---|---|---|")
    for megabytes in 10, 100:
        with (
            tempfile.TemporaryDirectory() as folder,
            tempfile.TemporaryFile() as file,
            receiving_files(f"{folder}/out") as files,
        ):
            file.writelines(random.bytes(10**6) for _ in range(megabytes))
            file.seek(0)
            start, receiving, longest = time.process_time(), 0.0, 0.0
            for payload in transfer.payloads(file, PIECE_BYTES, 2, REPAIR):
                if random.random() >= LOSS:
                    before = time.process_time()
                    files.add(payload)
                    step = time.process_time() - before
                    receiving, longest = receiving + step, max(longest, step)
            sending = time.process_time() - start - receiving
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        times = f"{sending:.1f} s | {receiving:.1f} s | {longest:.2f} s"
        print(f"| {megabytes} MB | {files.is_saved} | {memory:.0f} MB | {times} |", flush=True)


if __name__ == "__main__":
    costs(np.random.default_rng(0))
    failures(np.random.default_rng(0))
