# SPDX-License-Identifier: GPL-3.0-or-later
"""The status panel's face. This is the only module that imports Qt."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

_REFRESH_MS = 250
_HISTORY_LEN = 30_000 // _REFRESH_MS  # half a minute
_UNKNOWN = "\N{EM DASH}"
_TRACE_COLOUR = "#1f77b4"
_SILENT_COLOUR = "#808080"  # Qt's own grey is too faint to read the age in
_RESPONSE_RANGE_DB = (-20, 8)  # about the band's mean; a deeper notch rests on the plot's floor


def _bit_rate(value: float) -> str:
    """To three figures, as in "1.25 Mbit/s"."""
    value = float(f"{value:.3g}")
    scale, prefix = (1e6, "M") if value >= 1e6 else (1e3, "k") if value >= 1e3 else (1, "")
    return f"{value / scale:g} {prefix}bit/s"


def _around(values: Sequence[float]) -> tuple[float, float]:
    """A range of decibels with enough margin that a steady figure looks steady."""
    return min(values) - 3, max(values) + 3


@dataclasses.dataclass(frozen=True)
class _Figure:
    """One of the meter's figures, how it is written, and the range of its plot."""

    key: str
    text: Callable[[float], str]
    limits: Callable[[Sequence[float]], tuple[float, float]]


_FIGURES = {
    "Delivery": _Figure("recent_delivery", lambda x: f"{100 * x:.0f} %", lambda _: (0, 1.1)),
    "SNR": _Figure("recent_snr_db", "{:.1f} dB".format, _around),
    "Level": _Figure("recent_level_dbfs", "{:.1f} dBFS".format, _around),
    "Goodput": _Figure("recent_throughput_bps", _bit_rate, lambda xs: (0, 1.1 * max(*xs, 1))),
}


class _Tile(QtWidgets.QWidget):
    """A caption, a reading, and a small plot under them."""

    def __init__(self, caption: str, tip: str) -> None:
        super().__init__()
        self.reading, self.plot = QtWidgets.QLabel(_UNKNOWN), _Plot()
        self.reading.setObjectName(caption)
        font = self.reading.font()
        font.setPointSizeF(1.35 * font.pointSizeF())
        self.reading.setFont(font)
        # A fixed minimum keeps the tiles from shifting whenever a reading grows by a digit.
        self.reading.setMinimumWidth(self.reading.fontMetrics().horizontalAdvance("88 dB ripple"))
        self.plot.setToolTip(tip)
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(1)
        for part in (QtWidgets.QLabel(caption), self.reading, self.plot):
            column.addWidget(part)


class _Plot(QtWidgets.QWidget):
    """One trace with no axes. It has a gap wherever a value is NaN."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(40)
        self._heights = np.empty(0)

    def draw(self, values: Sequence[float], low: float, high: float) -> None:
        self._heights = np.clip((np.array(values) - low) / (high - low), 0, 1)
        self.update()

    def paintEvent(self, event: object) -> None:
        painter = QtGui.QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        painter.setRenderHint(QtGui.QPainter.Antialiasing)
        colour = QtGui.QColor(_TRACE_COLOUR if self.isEnabled() else _SILENT_COLOUR)
        painter.setPen(QtGui.QPen(colour, 2))
        area = self.rect().adjusted(0, 3, 0, -3)
        xs = np.linspace(area.left(), area.right(), self._heights.size)
        ys = area.bottom() - self._heights * area.height()
        points = map(QtCore.QPointF, xs, ys)
        for missing, run in itertools.groupby(points, lambda point: math.isnan(point.y())):
            if not missing:
                painter.drawPolyline(QtGui.QPolygonF(list(run)))


class StatusWidget(QtWidgets.QGroupBox):
    """Shows what `read` returns, four times a second. Each label's object name is its caption."""

    def __init__(self, read: Callable[[], Mapping[str, Any]]) -> None:
        if not isinstance(QtCore.QCoreApplication.instance(), QtWidgets.QApplication):
            raise RuntimeError(  # Qt itself would abort the process
                "the status panel needs a QApplication; in GRC, set Generate Options to QT GUI, "
                "or use the SEFDM Link Meter, which has no window"
            )
        super().__init__()
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        palette = self.palette()
        palette.setColor(
            palette.ColorGroup.Disabled, palette.ColorRole.WindowText, QtGui.QColor(_SILENT_COLOUR)
        )
        self.setPalette(palette)
        self._read = read
        self._histories = {
            caption: collections.deque([math.nan] * _HISTORY_LEN, _HISTORY_LEN)
            for caption in _FIGURES
        }
        self._tiles = {caption: _Tile(caption, "The last 30 seconds") for caption in _FIGURES}
        self._tiles["Channel"] = _Tile("Channel", "Gain across the signal's band")
        self._mode, self._age = QtWidgets.QLabel(), QtWidgets.QLabel()
        self._mode.setObjectName("Mode")
        self._age.setObjectName("Age")
        self._age.setAlignment(QtCore.Qt.AlignmentFlag.AlignRight)

        grid = QtWidgets.QGridLayout(self)
        for column, tile in enumerate(self._tiles.values()):
            grid.addWidget(tile, 0, column)
            grid.setColumnStretch(column, 1)
        grid.addWidget(self._mode, 1, 0, 1, 3)
        grid.addWidget(self._age, 1, 3, 1, 2)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)
        self._refresh()

    def _refresh(self) -> None:
        status = self._read()
        self.setTitle(status["title"])
        for caption, figure in _FIGURES.items():
            value, tile, history = (
                status[figure.key],
                self._tiles[caption],
                self._histories[caption],
            )
            history.append(value)
            tile.reading.setText(figure.text(value) if math.isfinite(value) else _UNKNOWN)
            tile.plot.draw(history, *figure.limits([x for x in history if math.isfinite(x)] or [0]))
        self._show_channel(() if status["silent"] else status["gains_db"])
        self._mode.setText(_mode(status))
        self._age.setText(_age(status["last_frame_age_s"]))
        self.setEnabled(not status["silent"])

    def _show_channel(self, gains_db: Sequence[float]) -> None:
        tile = self._tiles["Channel"]
        ripple_db = max(gains_db) - min(gains_db) if len(gains_db) else math.nan
        tile.reading.setText(f"{ripple_db:.0f} dB ripple" if math.isfinite(ripple_db) else _UNKNOWN)
        tile.plot.draw(gains_db, *_RESPONSE_RANGE_DB)


def _mode(status: Mapping[str, Any]) -> str:
    """How the last frame was sent, and the bit error rate where that is known."""
    if not status["modulation"]:
        return ""
    parts = [
        status["modulation"].upper().replace("QAM", "-QAM"),
        "no code" if status["fec"] == "none" else status["fec"],
    ]
    if status["guard"] == "as":
        parts.append("aligned" if status["aligned"] else "not aligned")
    if math.isfinite(ber := status["recent_ber"]):
        parts.append(f"BER {ber:.1e}" if ber else "no bit errors")
    return ", ".join(parts)


def _age(seconds: float) -> str:
    return f"Last frame {seconds:.1f} s ago" if math.isfinite(seconds) else "No frame yet"
