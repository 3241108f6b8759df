"""The columns of each kind of result, and how they are shown."""

from collections.abc import Iterable
from dataclasses import dataclass

PEAKS = "preamble-peaks"
TAILS = "tails"
BLOCKS_PER_TRIAL = 64
"""Whose peaks `papr` finds."""


@dataclass(frozen=True)
class Metric:
    along: str | None
    """The column that a curve runs along."""
    values: tuple[str, ...]
    """The measured columns, the main one first."""
    group: str = "method"
    """The column that names a curve."""


def _metric(along: str | None, values: str, group: str = "method") -> Metric:
    return Metric(along, tuple(values.split()), group)


METRICS = {
    TAILS: _metric("tail", "nmse_db exact_nmse_db evm_db out_of_band_db", "tail_method"),
    "nmse": _metric(
        "snr_db",
        "nmse_db nmse_low_db nmse_high_db "
        "pooled_nmse_db pooled_nmse_low_db pooled_nmse_high_db trials",
    ),
    # Before ber, whose main column it has too.
    "bler": _metric(
        "snr_db",
        "bler bler_low bler_high ebn0_db goodput goodput_low goodput_high ber ber_low ber_high "
        "block_errors bit_errors trials",
    ),
    "ber": _metric("snr_db", "ber ber_low ber_high ser evm_db bit_errors trials"),
    "per": _metric(
        "snr_db",
        "per per_low per_high goodput goodput_low goodput_high missed header_failures "
        "crc_failures trials",
    ),
    "papr": _metric("papr_db", "ccdf ccdf_low ccdf_high trials"),
    "psd": _metric(
        "frequency",
        "psd_db psd_low_db psd_high_db "
        "out_of_band_db out_of_band_low_db out_of_band_high_db trials",
    ),
    "sir": _metric(None, "sir_db sir_low_db sir_high_db trials"),
    # Its values are a column for each preamble.
    PEAKS: _metric("sample", "", "sample"),
}

WHAT_RAN = ("estimator", "equalizer", "true_code_rate")
PROBABILITIES = ("ber", "bler", "ser", "per", "ccdf")
# These hold for a whole curve, and repeat on each of its rows.
PER_CURVE = ("out_of_band_db", "out_of_band_low_db", "out_of_band_high_db", "overhead")
AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "nmse_db": "NMSE (dB)",
    "pooled_nmse_db": "Pooled NMSE (dB)",
    "ber": "Bit error rate",
    "bler": "Block error rate",
    "ser": "Symbol error rate",
    "evm_db": "EVM (dB)",
    "per": "Packet error rate",
    "goodput": "Goodput (bit/s)",
    "papr_db": "PAPR (dB)",
    "ccdf": "Probability of a higher PAPR",
    "frequency": "Frequency (subcarriers)",
    "psd_db": "Power spectral density (dB)",
    "out_of_band_db": "Power out of band (dB)",
    "sir_db": "Signal to interference ratio (dB)",
    "overhead": "Overhead (share of air time)",
    "method": "Method",
    "subcarriers": "Subcarriers, M",
    "overlap": "Overlap, K",
    "doppler": "Largest Doppler shift (Hz)",
    "speed_kmh": "Speed (km/h)",
    "sample_rate": "Sample rate (Hz)",
    "delay_spread_ns": "Delay spread (ns)",
    "timing_error": "Timing error (samples)",
    "cfo": "Carrier offset (cycles per sample)",
    "phase_noise": "Phase noise (rad per sample, RMS)",
    "clock_ppm": "Clock offset (ppm)",
    "saturation": "Amplifier back-off (dB)",
    "neighbor_db": "Neighbour's power above ours (dB)",
    "neighbor_guard": "Guard subcarriers",
    "prefix": "Cyclic prefix (samples)",
    "payload_bytes": "Payload (bytes)",
}


def interval_columns(column: str) -> tuple[str, str]:
    stem, unit = column.removesuffix("_db"), "_db" * column.endswith("_db")
    return f"{stem}_low{unit}", f"{stem}_high{unit}"


def metric_of(columns: Iterable[str]) -> str | None:
    """The kind of result that has these columns."""
    present = {None, *columns}
    for name, metric in METRICS.items():
        needed = {metric.group, metric.along, *metric.values[:1]}
        if needed <= present and (name != TAILS or "exact_nmse_db" in present):
            return name
    return None
