"""Numbers in a Qt window, large and rounded."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ... import _checks
from ..._arrays import Array
from ..base import CompositeBlock, PythonBlock, port_signature

_MOST_CELLS = 64
_REFRESH_MILLISECONDS = 200
_FONT_SCALE, _COLUMN_GAP = 1.7, 36


def checked_table(rows: Sequence[str], columns: dict[str, str]) -> int:
    """Returns the number of cells."""
    if not isinstance(rows, list | tuple) or not rows:
        raise _checks.refuse("rows", rows, "a list of labels")
    if not isinstance(columns, dict) or not 1 <= len(rows) * len(columns) <= _MOST_CELLS:
        allowed = (
            f"headings and their formats for up to {_MOST_CELLS} cells, as {{'SNR': '%.1f dB'}}"
        )
        raise _checks.refuse("columns", columns, allowed)
    for pattern in columns.values():
        try:
            _shown(pattern, 1.0)
        except (TypeError, ValueError):
            raise _checks.refuse("format", pattern, "for one number, such as '%.1f dB'") from None
    return len(rows) * len(columns)


def _shown(pattern: str, value: float) -> str:
    return str.__mod__(pattern, value) if math.isfinite(value) else "–"


class Readout(CompositeBlock):
    """A table of each input's latest value. The inputs fill it column by column, at any rates.

    rows: their labels.
    columns: each one's heading, and its format as Python's % operator takes it.
    """

    def __init__(self, rows: Sequence[str], columns: dict[str, str], title: str = "") -> None:
        cells = checked_table(rows, columns)
        self._rows, self._columns, self._title = list(rows), dict(columns), title
        self._taps = [_Latest() for _ in range(cells)]
        super().__init__(
            "oqam_readout", port_signature([gr.sizeof_float] * cells), port_signature([])
        )
        for port, tap in enumerate(self._taps):
            self.connect((self, port), tap)

    def make_widget(self) -> Any:
        """A QWidget to put in a layout. It needs a QApplication."""
        from PyQt5 import QtCore, QtWidgets

        widget = QtWidgets.QWidget()
        grid = QtWidgets.QGridLayout(widget)

        def add(text: str, row: int, column: int, span: int = 1, scale: float = _FONT_SCALE) -> Any:
            label = QtWidgets.QLabel(str(text))
            label.setTextFormat(QtCore.Qt.PlainText)
            font = label.font()
            font.setPointSizeF(scale * font.pointSizeF())
            font.setBold(row == 1)
            label.setFont(font)
            label.setAlignment(QtCore.Qt.AlignRight if column else QtCore.Qt.AlignLeft)
            grid.addWidget(label, row, column, 1, span)
            return label

        if self._title:
            add(self._title, 0, 0, 2 + len(self._columns), scale=1).setWordWrap(True)
        for row, name in enumerate(self._rows, 2):
            add(name, row, 0)
        cells = []
        for column, (heading, pattern) in enumerate(self._columns.items(), 1):
            add(heading, 1, column)
            cells += [(add("", 2 + row, column), pattern) for row in range(len(self._rows))]
        grid.setHorizontalSpacing(_COLUMN_GAP)
        grid.setColumnStretch(1 + len(self._columns), 1)
        grid.setRowStretch(2 + len(self._rows), 1)

        def refresh() -> None:
            for (label, pattern), tap in zip(cells, self._taps, strict=True):
                label.setText(_shown(pattern, tap.value))

        refresh()
        timer = QtCore.QTimer(widget)
        timer.timeout.connect(refresh)
        timer.start(_REFRESH_MILLISECONDS)
        return widget


class _Latest(PythonBlock):
    def __init__(self) -> None:
        self.value = math.nan
        super().__init__("readout", [np.float32], [])

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        self.value = float(inputs[0][-1])
        self.consume_each(len(inputs[0]))
        return 0
