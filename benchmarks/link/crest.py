"""What crest_db gains and costs, and the lowest that each mode bears.

benchmarks/run crest.py
"""

import time

import numpy as np
import scipy.optimize
from against_ofdm import level_outside_db, spectrum
from gnuradio import oqam
from gnuradio.oqam._link.air_format import AirFormat
from gnuradio.oqam._link.crest import LEAST_CREST_DB, MOST_CREST_DB
from gnuradio.oqam._link.formats import FRAME_VERSIONS
from gnuradio.oqam._link.transmitter import transmitter_kernel
from gnuradio.oqam.sim._systems.amplifier import oversampled

CRESTS_DB, PACKETS, PAYLOAD_BYTES, WANTED_DBC = (None, 8, 7, 6, 5, 4), 100, 1500, -45
MIXED_BYTES = 25 * [10, 40, 300, 1500] + 4 * [9000]
RECEIVER = oqam.Receiver()


def arrives(samples: np.ndarray) -> bool:
    return bool(RECEIVER.process(samples.astype(np.complex64)) + RECEIVER.flush())


def threshold_db(bursts: np.ndarray, symbol_energy: float) -> float:
    """The mean Es/N0 from which a packet arrives, by bisection. Every row gets the same noise."""
    random, found = np.random.default_rng(1), []
    for burst in np.pad(bursts, ((0, 0), (400, 400))):
        noise = random.normal(0, np.sqrt(symbol_energy / 2), 2 * len(burst)).view(complex)
        level = 6.6
        for step in 0.8 / 2 ** np.arange(5):
            level += -step if arrives(burst + noise * 10 ** (-level / 20)) else step
        found.append(level)
    return float(np.mean(found))


def back_off_db(bursts: np.ndarray) -> float:
    def excess_db(back_off: float) -> float:
        return level_outside_db(*spectrum(bursts, back_off)) - WANTED_DBC

    return scipy.optimize.brentq(excess_db, 8, 16, xtol=0.02)


def gains_and_costs() -> None:
    print("| `crest_db` | Peak | Outside | Back-off | EVM | Es/N0 | MS/s |\n" + 7 * "|---" + "|")
    random = np.random.default_rng(0)
    payloads = [random.bytes(PAYLOAD_BYTES) for _ in range(PACKETS)]
    for crest_db in CRESTS_DB:
        sender, seconds = oqam.Transmitter(None, "16qam", "1/2", crest_db=crest_db), []
        for _ in range(5):
            start = time.process_time()
            made = [sender.modulate(payload, 0) for payload in payloads]
            seconds.append(time.process_time() - start)
        bursts = np.concatenate(made)
        peak = np.max(np.abs(oversampled(bursts)) ** 2) / np.mean(np.abs(bursts) ** 2)
        evm = np.mean([each.evm for each in RECEIVER.process(np.pad(bursts.ravel(), 4000))])
        levels = [
            10 * np.log10(peak),
            level_outside_db(*spectrum(bursts, None)),
            back_off_db(bursts),
            20 * np.log10(evm),
        ]
        print(
            f"| {crest_db} |",
            *(f"{level:.1f} dB |" for level in levels),
            f"{threshold_db(bursts[:50], sender.symbol_energy):.2f} dB |",
            f"{bursts.size / min(seconds) / 1e6:.0f} |",
            flush=True,
        )


def least_crest_db(air: AirFormat, coding: tuple[str, str]) -> float:
    """At which all packets cross a clean channel. The kernel refuses no mode."""
    random = np.random.default_rng(0)
    for crest_db in np.arange(LEAST_CREST_DB, MOST_CREST_DB, 0.5):
        kernel = transmitter_kernel(air, crest_db)
        bursts = (kernel.modulate(random.bytes(size), *coding, 0, 0)[0] for size in MIXED_BYTES)
        if all(arrives(np.pad(burst, 400)) for burst in bursts):
            break
    return float(crest_db)


def limits() -> None:
    for version in FRAME_VERSIONS.values():
        air, rates = AirFormat(None, version), version.code_rates
        print(f"\n| Format {version.number} |", *(f"{rate} |" for rate in rates))
        for modulation in "qpsk", "16qam", "64qam", "256qam":
            found = (least_crest_db(air, (modulation, rate)) for rate in rates)
            print(f"| {modulation} |", *(f"{least:g} |" for least in found), flush=True)


if __name__ == "__main__":
    gains_and_costs()
    limits()
