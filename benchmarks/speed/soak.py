"""Memory while 10^9 samples go through the flowgraph link, from a source that is too fast.

benchmarks/run soak.py [SAMPLES]
"""

import sys
import time

from gnuradio import gr, oqam, pdu
from scaling import resident_megabytes


def soak(samples: float, as_pdus: bool) -> bool:
    graph, source = gr.top_block(), oqam.blocks.FrameSource()
    transmitter = oqam.blocks.Transmitter(None, "16qam", stream_input=not as_pdus)
    receiver = oqam.blocks.Receiver()
    if as_pdus:
        converter = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        graph.connect(source, converter)
        graph.msg_connect(converter, "pdus", transmitter, "pdus")
    else:
        graph.connect(source, transmitter)
    graph.connect(transmitter, oqam.blocks.FadingChannel(snr_db=30), receiver)
    graph.start()
    memory = []
    for share in (0.1, 0.5, 1):
        while receiver.nitems_read(0) < share * samples:
            time.sleep(0.1)
        memory.append(resident_megabytes())
    graph.stop()
    graph.wait()
    counters = receiver.counters
    print(
        f"| {'PDUs' if as_pdus else 'Stream'} | {' / '.join(f'{each:.0f}' for each in memory)} | "
        f"{counters.packets:,} of {counters.detections:,} | {transmitter.dropped:,} |"
    )
    return memory[-1] < 1.1 * memory[0]


if __name__ == "__main__":
    print(
        "| Input | MB at 10% / 50% / 100% | Packets decoded | Dropped at the queue "
        "|\n|---|---|---|---|"
    )
    total = float(sys.argv[1]) if len(sys.argv) > 1 else 1e9
    sys.exit(not all([soak(total, False), soak(total, True)]))
