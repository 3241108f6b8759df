"""A sweep's numbers, with the settings that made them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .. import _checks
from .._arrays import RealArray, decibels
from .._files import figures, tables


def summarize(metric: str, sums: RealArray, trials: int) -> dict[str, Any]:
    """A point's columns. The 95% interval takes whole frames as the independent draws."""
    mean, symbol_error_rate, squared_error, _, mean_square = (sums / trials).tolist()
    error = np.inf
    if trials > 1:
        error = stdtrit(trials - 1, 0.975) * np.sqrt(max(mean_square - mean**2, 0) / (trials - 1))
    low, high = float(max(mean - error, 0)), float(mean + error)
    if metric == "nmse":
        values = decibels([mean, low, high]).tolist()
        return {
            **dict(zip(("nmse_db", "nmse_low_db", "nmse_high_db"), values, strict=True)),
            "trials": trials,
        }
    return {
        "ber": mean,
        "ber_low": low,
        # With no error seen, at most 3 in so many frames hold any.
        "ber_high": min(1.0, high if mean else 3 / trials),
        "ser": symbol_error_rate,
        "evm_db": float(decibels(squared_error)),
        "bit_errors": int(sums[3]),
        "trials": trials,
    }


@dataclass(frozen=True)
class Results:
    metric: str
    """nmse or ber"""
    rows: Sequence[Mapping[str, Any]]
    """One per method and SNR, with the columns of the table."""
    settings: Mapping[str, Any]
    """The scenario, the seed and the version."""

    def curve(self, method: str, column: str | None = None) -> RealArray:
        """A column for one method's label, in the order of the SNRs. By default nmse_db or ber."""
        labels = list(dict.fromkeys(row["method"] for row in self.rows))
        column = column or ("nmse_db" if self.metric == "nmse" else "ber")
        for name, value, allowed in (("method", method, labels), ("column", column, self.rows[0])):
            if value not in allowed:
                raise _checks.refuse(name, value, "one of " + ", ".join(allowed))
        return np.array([row[column] for row in self.rows if row["method"] == method])

    def __str__(self) -> str:
        return f"{self._caption()}\n{tables.as_text(self.rows)}"

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        tables.write_csv(path, self.rows, self.settings)

    def plot(self, path: str | os.PathLike[str], title: str | None = None) -> None:
        """Saves the curves and their intervals as PNG, PDF or SVG."""
        figure, (panel,) = figures.new_figure()
        is_nmse = self.metric == "nmse"
        columns = (
            ("nmse_db", "nmse_low_db", "nmse_high_db")
            if is_nmse
            else ("ber", "ber_low", "ber_high")
        )
        for index, label in enumerate(dict.fromkeys(row["method"] for row in self.rows)):
            curves = np.array([self.curve(label, column) for column in ("snr_db", *columns)])
            curves = curves[:, np.argsort(curves[0])]
            snr, value, low, high = curves if is_nmse else curves[:, curves[1] > 0]
            style = figures.curve_style(index)
            if label.startswith("cp-ofdm") or ":bound" in label or ":perfect" in label:
                style["linestyle"] = "--"
            panel.plot(snr, value, label=figures.literal(label), **style)
            low = low if is_nmse else np.maximum(low, value / 10)
            panel.fill_between(snr, low, high, color=style["color"], alpha=0.15, linewidth=0)
        if not is_nmse and any(row["ber"] for row in self.rows):
            panel.set_yscale("log")
        panel.set_xlabel("Es/N0 (dB)" if self.settings["power"] == "data" else "SNR (dB)")
        panel.set_ylabel("NMSE (dB)" if is_nmse else "Bit error rate")
        panel.set_title(figures.literal(self._caption()), fontsize=8, wrap=True)
        panel.legend(fontsize=8)
        if title:
            figure.suptitle(figures.literal(title))
        figures.save_figure(figure, path, self.settings)

    def _caption(self) -> str:
        given = self.settings
        channel = given["channel"] if len(given["channel"]) < 20 else "own profile"
        return (
            f"M={given['subcarriers']}, K={given['overlap']}, {channel}, "
            f"{given['tx_antennas']}x{given['rx_antennas']}, {given['modulation']}, "
            f"power rule {given['power']}, seed {given['seed']}, gr-oqam {given['version']}"
        )
