"""The time-frequency grid around one pilot, in a Qt window."""

import time
from typing import Any

import numpy as np

from ... import _checks
from ..._arrays import ComplexArray
from ..._framing.frame_format import FrameFormat
from ..._waveform.waveform import Waveform, changed_waveform

SURROUNDINGS = ("nothing", "data", "iam-r", "iam-c", "e-iam-c")
# Cells on each side of the pilot, in time and in frequency.
_REACH = 2
# So that the cells shown lie clear of the band's ends, where the weights change sign.
_LEAST_SUBCARRIERS = 16
_REFRESH_MILLISECONDS, _SECONDS_TO_READ = 100, 2
_FONT_SCALE = 1.25
_IMAGINARY_COLOR = "#b00000"


class PilotGrid:
    """Shows the cells around a pilot of 1 as they are sent, and as the analysis bank gives them.

    It has no ports: it runs the waveform's two banks back to back, on all subcarriers.

    around: what the other cells hold. That is nothing, data that keeps changing, or the preamble
        iam-r, iam-c or e-iam-c.
    """

    def __init__(self, waveform: Waveform, around: str = "nothing") -> None:
        _checks.instance("waveform", waveform, Waveform)
        if waveform.subcarriers < _LEAST_SUBCARRIERS:
            raise _checks.refuse(
                "subcarriers", waveform.subcarriers, f"{_LEAST_SUBCARRIERS} or more"
            )
        self._waveform = changed_waveform(waveform, {"active": None})
        self._random = np.random.default_rng(0)
        self.set_around(around)

    def set_around(self, around: str) -> None:
        self._around = _checks.choice("around", around, SURROUNDINGS)
        self._next_drawing = 0.0

    def _cells(self) -> tuple[ComplexArray, ComplexArray]:
        """Sent and received, each as [symbol, subcarrier] with the pilot in the middle."""
        # The preambles repeat every 4 subcarriers, and start with a pilot of 1.
        waveform, subcarrier = self._waveform, 4
        # The data reaches as far as the pulses that overlap the pilot's.
        symbol = max(_REACH, 2 * waveform.overlap) + 1
        grid = np.zeros((2 * symbol + 1, waveform.subcarriers), complex)
        if self._around == "data":
            grid[:] = self._random.choice([-1, 1], grid.shape)
        elif self._around != "nothing":
            grid[symbol - 1 : symbol + 2] = FrameFormat(waveform, self._around).preamble_grid[0]
        grid[symbol, subcarrier] = 1
        shown = tuple(slice(at - _REACH, at + _REACH + 1) for at in (symbol, subcarrier))
        return grid[shown], waveform.analyze(waveform.synthesize(grid))[shown]

    def make_widget(self) -> Any:
        """A QWidget to put in a layout. It needs a QApplication."""
        from PyQt5 import QtCore, QtWidgets

        widget = QtWidgets.QWidget()
        layout = QtWidgets.QGridLayout(widget)
        layout.setSpacing(2)
        size = 2 * _REACH + 1

        def add(text: str, *place: int) -> Any:
            label = QtWidgets.QLabel(text)
            label.setAlignment(QtCore.Qt.AlignCenter)
            font = label.font()
            font.setPointSizeF(_FONT_SCALE * font.pointSizeF())
            label.setFont(font)
            layout.addWidget(label, *place)
            return label

        tables = []
        for title, left in ("Sent", 0), ("Received", size + 1):
            add(f"<b>{title}</b>", 0, left, 1, size)
            add("↑ frequency     time →", size + 1, left, 1, size)
            cells = {(n, m): add("", size - m, left + n) for n, m in np.ndindex(size, size)}
            for (n, m), label in cells.items():
                label.setObjectName(f"{title} {n - _REACH} {m - _REACH}")
                # So that the cells keep their size as their numbers change.
                label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
                layout.setRowStretch(size - m, 1)
                layout.setColumnStretch(left + n, 1)
            tables.append(cells)
        layout.setColumnMinimumWidth(size, 24)

        def refresh() -> None:
            if time.monotonic() < self._next_drawing:
                return
            self._next_drawing = time.monotonic() + _SECONDS_TO_READ
            for cells, values in zip(tables, self._cells(), strict=True):
                for place, label in cells.items():
                    label.setText(_text_of(values[place]))
                    label.setStyleSheet(_style_of(values[place], place == (_REACH, _REACH)))

        timer = QtCore.QTimer(widget)
        timer.timeout.connect(refresh)
        timer.start(_REFRESH_MILLISECONDS)
        refresh()
        return widget


def _text_of(value: complex) -> str:
    """The real part above the imaginary one. A part that rounds to 0 is left out."""
    real, imaginary = (round(float(part), 2) for part in (value.real, value.imag))
    parts = [f"{real:+g}"] if real else []
    if imaginary:
        parts.append(f'<font color="{_IMAGINARY_COLOR}">{imaginary:+g}j</font>')
    return f"<b>{'<br>'.join(parts)}</b>".replace("-", "−")


def _style_of(value: complex, is_pilot: bool) -> str:
    """The larger the imaginary part, the yellower the cell."""
    blue = round(255 - 170 * min(1.0, abs(value.imag)))
    border = "6px solid blue" if is_pilot else "1px solid gray"
    return f"color: black; background: rgb(255, {200 + 55 * blue // 255}, {blue}); border: {border}"
