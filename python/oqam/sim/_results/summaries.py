"""Results in words and in short tables."""

from collections.abc import Sequence

import numpy as np

from .metrics import BLOCKS_PER_TRIAL, PEAKS, PER_CURVE, interval_columns
from .table import Row, Table, grouped, swept_in, value_text

_ALWAYS = {
    "subcarriers": "M={}",
    "overlap": "K={}",
    "channel": "{}",
    "antennas": "{}",
    "modulation": "{}",
    "code_rate": "rate {}",
    "frame_version": "format {}",
    "payload_bytes": "{} bytes",
    "power": "power rule {}",
}
_IF_SET = {
    "doppler": "Doppler {} Hz",
    "cfo": "CFO {}",
    "timing_error": "{} samples late",
    "phase_noise": "phase noise {}",
    "clock_ppm": "{} ppm",
}
_IF_GIVEN = {
    "passes": "{}",
    "pilots": "{} pilots",
    "spreading": "{}",
    "saturation": "back-off {} dB",
    "neighbor_db": "neighbour {} dB",
    "seed": "seed {}",
    "version": "gr-oqam {}",
}
_LONGEST_CHANNEL_NAME = 20
_PAPR_PROBABILITIES = ("1e-1", "1e-2", "1e-3", "1e-4")


def caption(results: Table) -> str:
    """The main settings that all rows share."""
    given = dict(results.settings)
    if len(str(given.get("channel"))) >= _LONGEST_CHANNEL_NAME:
        given["channel"] = "own profile"
    if "tx_antennas" in given and "rx_antennas" in given:
        given["antennas"] = f"{given['tx_antennas']}x{given['rx_antennas']}"
        if given.get("mimo") == "alamouti":
            given["antennas"] += " Alamouti"
    if given.get("second_pass") is False:
        given["passes"] = "no second pass"
    given = {name: value for name, value in given.items() if value or name not in _IF_SET}
    phrases = {**_ALWAYS, **_IF_SET, **_IF_GIVEN}
    return ", ".join(
        phrase.format(value_text(given[name]))
        for name, phrase in phrases.items()
        if given.get(name) not in (None, "none")
    )


def shown_rows(results: Table) -> list[Row]:
    """A distribution or a spectrum has hundreds of rows, and is shown as one."""
    swept = swept_in(results)
    # They would make the table too wide to read.
    hidden = [*interval_columns("pooled_nmse_db")]
    if results.metric == "bler":
        hidden += [*interval_columns("goodput"), *interval_columns("ber"), "bit_errors"]
    rows: list[Row] = [
        {k: value_text(v) if k in swept else v for k, v in row.items() if k not in hidden}
        for row in results.rows
    ]
    if results.metric == PEAKS:
        names = [name for name in rows[0] if name != "sample"]
        return [{"preamble": name, "peak": max(row[name] for row in rows)} for name in names]
    if results.metric not in ("papr", "psd"):
        return rows
    return [
        {
            **{name: curve[0][name] for name in ("method", *swept)},
            **(_papr_levels(curve) if results.metric == "papr" else {}),
            **{k: v for k, v in curve[0].items() if k in (*PER_CURVE, "trials")},
        }
        for curve in grouped(rows, ["method", *swept])
    ]


def _papr_levels(curve: Sequence[Row]) -> Row:
    """The PAPR that is exceeded with each probability, if the trials reach it."""
    levels, shares = np.array([(row["papr_db"], row["ccdf"]) for row in curve if row["ccdf"]]).T
    return {
        f"at_{probability}_db": float(
            np.interp(-np.log(float(probability)), -np.log(shares), levels)
        )
        if float(probability) * curve[0]["trials"] * BLOCKS_PER_TRIAL >= 1
        else "-"
        for probability in _PAPR_PROBABILITIES
    }
