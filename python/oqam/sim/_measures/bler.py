"""Block and bit errors behind the LDPC code, with the frame's start known.

A block is one payload, in the shortest frame that holds its codeword. Random bits fill the cells
that are left, so every method has the same code, whatever the size of its symbols.
"""

from collections.abc import Sequence

import numpy as np

from ... import _checks, _native
from ..._arrays import IntArray, decibels
from ..._link.ldpc import Ldpc
from .._engine.tally import Tally
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .._systems import system_for
from .._systems.options import Options
from .._systems.system import System
from .ber import BitErrors, ber_columns, prepare_receiver
from .measure import Measure, Row
from .per import loss_columns


class BlockErrors(Measure):
    settings = (
        *(name for name in BitErrors.settings if name != "data_symbols"),
        "code_rate",
        "payload_bytes",
    )
    usual_methods = ("oqam:lmmse", "cp-ofdm:lmmse")
    usual_snrs_db = range(0, 21, 2)
    uses_paper_waveform = True
    counts_errors = True

    def __init__(self, scenario: Scenario, method: Method, options: Options) -> None:
        size = _checks.integer("payload_bytes", scenario.payload_bytes, 1, _native.MAX_PAYLOAD)
        code = self._code = Ldpc(8 * size, scenario.code_rate)
        system = self._system = system_for(scenario, method, options, code.coded_bits)
        prepare_receiver(system, "bler")
        self._places = _interleaver(system, code.coded_bits)
        rate = code.message_bits / code.coded_bits
        self.idle = system.idle
        self.ran = {
            "estimator": system.estimator,
            "equalizer": system.equalizer,
            "true_code_rate": rate,
        }
        self.overhead = 1 - (1 - system.overhead) * code.coded_bits / system.bits
        # Each antenna spends Es on a cell, also where two of them send the same stream.
        energy = scenario.tx_antennas * system.symbol_energy
        bit_energy = energy / (system.streams * system.modulation.bits_per_symbol * rate)
        self._ebn0_over_snr_db = float(decibels(bit_energy / system.signal_power))

    def point(self, snr_db: float) -> Row:
        return {"snr_db": snr_db, "ebn0_db": snr_db + self._ebn0_over_snr_db}

    def tally(self, seed: int, trials: range, snrs_db: Sequence[float]) -> list[Tally]:
        samples = np.full(len(trials), self._system.burst_samples)
        return [
            Tally.of(
                {"ber": errors / self._code.message_bits},
                bit_errors=errors,
                block_errors=errors > 0,
                samples=samples,
            )
            for errors in np.array([self._bit_errors(seed, each, snrs_db) for each in trials]).T
        ]

    def _bit_errors(self, seed: int, trial: int, snrs_db: Sequence[float]) -> IntArray:
        """In the decoded payload, at each SNR."""
        system, air = self._system, self._system.air
        random = air.start(seed, trial)
        payload = random.integers(0, 2, self._code.message_bits, np.uint8)
        bits = system.random_bits(random)
        bits.put(self._places, self._code.encode(payload))
        _, heard, truth, noise = system.send(system.modulation.to_cells(bits), random)
        responses = system.true_responses(truth) if system.is_told_channel else None

        errors = []
        for snr_db in snrs_db:
            variance = system.noise_variance(snr_db)
            llrs = system.llrs(air.receive(heard, noise, variance), variance, responses)
            decoded = self._code.decode(llrs[:, : bits.shape[1]].take(self._places))
            errors.append(np.count_nonzero(decoded != payload))
        return np.array(errors)

    @staticmethod
    def errors_in(tally: Tally, wanted: int) -> float:
        return float(tally.sums["block_errors"])

    @staticmethod
    def rows(tally: Tally, scenario: Scenario) -> list[Row]:
        lost = int(tally.sums["block_errors"])
        return [
            {
                **loss_columns("bler", lost, tally, scenario),
                **ber_columns(tally, lost, scenario),
                "block_errors": lost,
                "bit_errors": int(tally.sums["bit_errors"]),
            }
        ]


def _interleaver(system: System, coded_bits: int) -> IntArray:
    """Each coded bit's index in the frame's bits [stream, bit]. It is the same in every trial.

    The cells are shuffled over all symbols, subcarriers and streams. As in the link, the codeword
    fills their first bits, then their second, and so on, so the payload gets the surest ones.
    """
    width = system.modulation.bits_per_cell
    cells = np.random.default_rng(0).permutation(system.bits // width)
    planes, order = np.divmod(np.arange(coded_bits), -(-coded_bits // width))
    return np.asarray(cells[order] * width + planes)
