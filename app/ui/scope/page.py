"""The Scope page: the live traces with their controls, their spectrum and the signal quality."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import (
    QCheckBox,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QWidget,
    QWidgetAction,
)

from app.station.workstation import Workstation
from app.ui.page import NEEDS_DEVICE, Need, Page
from app.ui.scope.filtered_signal import AVERAGE, ScopeSignal, ViewFilter
from app.ui.scope.quality_panel import QualityPanel
from app.ui.scope.traces import Traces
from app.ui.shared_state import SharedState
from app.ui.theme import BLUE
from app.ui.widgets.controls import SpinBox, button, combo, label, refill
from app.ui.widgets.layout import AutoRefreshWidget, captioned, card, column, panel, row
from app.ui.widgets.plots import plot
from devices.channels.montage import Montage
from devices.channels.quality import power_spectrum

_FRAME_MS = 30
_FRAMES_PER_SPECTRUM = 16
_SPECTRUM_S = 3
_SPECTRUM_TOP_HZ = 70


def _frequency_box(name: str, value: float) -> SpinBox:
    spin = SpinBox(0.1, 500, value, decimals=1, suffix="Hz")
    spin.setKeyboardTracking(False)
    spin.setAccessibleName(name)
    return spin


class Scope(AutoRefreshWidget):
    """The live view of the signal: traces, display filters, power spectrum and signal quality."""

    def __init__(self, station: Workstation, corner: QWidget) -> None:
        """Build the scope with its remembered settings. The widget `corner` is placed under the traces."""
        super().__init__(_FRAME_MS)
        self._resized = QTimer(self)
        self._resized.setSingleShot(True)
        self._resized.timeout.connect(self.redraw)
        self._station = station
        self.signal: ScopeSignal | None = None
        self._montage: Montage | None = None
        self._frames = 0
        self._drawn: object = None
        last = station.preferences.get("scope", {})
        self.scale = combo(((f"{uv} µV", uv) for uv in (10, 20, 50, 100, 200, 500, 1000, 5000)), last.get("scale", 100))
        self.span = combo(((f"{seconds} s", seconds) for seconds in (1, 2, 5, 10, 20, 30)), last.get("span", 10))
        self.notch = combo((("off", 0), ("50 Hz", 50), ("60 Hz", 60)), last.get("notch", 0))
        self.reference = combo(())
        self.band = QCheckBox("Band-pass")
        self.band.setChecked(bool(last.get("band", True)))
        self.low = _frequency_box("Band-pass from", last.get("low", 1.0))
        self.high = _frequency_box("Band-pass to", last.get("high", 40.0))
        self.pause = QPushButton("Freeze the view")
        self.pause.setCheckable(True)
        self.pause.toggled.connect(lambda paused: self.pause.setText("Unfreeze" if paused else "Freeze the view"))
        self.channels = QListWidget()
        self.traces = Traces()
        self.quality = QualityPanel(station)
        self.spectrum = plot("Frequency (Hz)", "Power (dB µV²/Hz)")
        self.spectrum.setFixedHeight(150)
        self.spectrum_curve = self.spectrum.plot(pen=pg.mkPen(BLUE, width=2))
        self._lay_out(corner)
        self.low.valueChanged.connect(lambda hz: self.high.setMinimum(hz + 1))
        for changed in (self.scale.activated, self.span.activated, self.notch.activated, self.band.toggled):
            changed.connect(self._remember)
        for spin in (self.low, self.high):
            spin.valueChanged.connect(self._remember)

    def _lay_out(self, corner: QWidget) -> None:
        choose = QPushButton("Channels")
        menu = QMenu(self)
        action = QWidgetAction(menu)
        all_or_none = row(button("All", lambda: self._tick_all(True)), button("None", lambda: self._tick_all(False)))
        action.setDefaultWidget(panel(self.channels, all_or_none))
        menu.addAction(action)
        menu.aboutToShow.connect(self.channels.setFocus)
        choose.setMenu(menu)
        showing = row(self.pause, choose, captioned("Row height", self.scale), captioned("Time span", self.span), None)
        band = row(self.band, self.low, label("to", wrap=False), self.high)
        filters = row(band, captioned("Notch", self.notch), captioned("Reference", self.reference), None)
        note = label("Filters change this view only. Recordings are always unfiltered.", "hint")
        side = panel((card("Signal quality", (self.quality, 1)), 1), card("Spectrum of the traces", self.spectrum))
        side.setFixedWidth(320)
        self.setLayout(row((column(showing, filters, (self.traces, 1), row((note, 1), corner)), 1), side))

    def _remember(self) -> None:
        """Save the row height, the time span, the band-pass and the notch in the preferences."""
        boxes = {name: getattr(self, name).currentData() for name in ("scale", "span", "notch")}
        band = {"band": self.band.isChecked(), "low": self.low.value(), "high": self.high.value()}
        self._station.preferences.set("scope", boxes | band)

    def _items(self) -> list[QListWidgetItem]:
        return [item for number in range(self.channels.count()) if (item := self.channels.item(number))]

    def _tick_all(self, on: bool) -> None:
        for item in self._items():
            item.setCheckState(Qt.CheckState.Checked if on else Qt.CheckState.Unchecked)

    def _show_montage(self, montage: Montage) -> None:
        self._montage = montage
        self.pause.setChecked(False)
        self.channels.clear()
        self.channels.addItems(montage.names)
        for item, channel in zip(self._items(), montage.channels, strict=True):
            item.setCheckState(Qt.CheckState.Checked if channel.eeg else Qt.CheckState.Unchecked)
        references = [("as recorded", ""), ("common average", AVERAGE), *((name, name) for name in montage.names)]
        refill(self.reference, references, self.reference.currentData())

    def redraw(self) -> None:
        """Draw the traces again, even if neither the signal nor a setting has changed."""
        self._drawn = None
        self.refresh()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._resized.start(0)

    def refresh(self) -> None:
        """Filter the new samples, and draw the traces if the signal or a setting has changed.

        The spectrum is drawn with every 16th drawing of the traces, or with each drawing while the view is frozen.
        """
        if (acquisition := self._station.acquisition) is None:
            return
        if acquisition.montage is not self._montage:
            self._show_montage(acquisition.montage)
            self.signal = None
        band_hz = (self.low.value(), self.high.value()) if self.band.isChecked() else None
        view = ViewFilter(band_hz, self.notch.currentData(), self.reference.currentData())
        frozen = self.signal.recent if self.signal and self.pause.isChecked() else None
        if self.signal is None or view != self.signal.view:
            self.signal = ScopeSignal(acquisition, view)
        self.signal.catch_up(frozen)
        rows = [number for number, item in enumerate(self._items()) if item.checkState() == Qt.CheckState.Checked]
        settings = (view, rows, self.span.currentData(), self.scale.currentData())
        if (self.signal.recent.end, settings) != self._drawn:
            self._drawn = (self.signal.recent.end, settings)
            self.traces.draw(self.signal, rows, self.span.currentData(), self.scale.currentData())
            if frozen or not self._frames % _FRAMES_PER_SPECTRUM:
                self._draw_spectrum(self.signal, rows)
            self._frames += 1

    def _draw_spectrum(self, signal: ScopeSignal, rows: list[int]) -> None:
        """Draw in dB the power spectrum of the newest 3 s of filtered signal, averaged over the channels at `rows`."""
        samples = signal.history.newest(round(_SPECTRUM_S * signal.sfreq))[rows]
        if not rows or samples.shape[1] < max(signal.sfreq, 8):
            self.spectrum_curve.setData([], [])
            return
        hz, density = power_spectrum(samples, signal.sfreq)
        shown = (hz >= 1) & (hz <= _SPECTRUM_TOP_HZ)
        decibels = 10 * np.log10(density.mean(axis=0)[shown] + 1e-6)
        self.spectrum_curve.setData(hz[shown], decibels)
        top = 10 * np.ceil(decibels.max(initial=0) / 10)
        self.spectrum.setYRange(top - 50, top)


class ScopePage(Page):
    """The page that shows the live scope, with a button to record without cues."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self.record_button = button("Record without cues", shared.free_run_wanted.emit)
        self.scope = Scope(self.station, self.record_button)
        self.setLayout(column(self.scope))

    def needs(self) -> Need | None:
        return None if self.station.acquisition else NEEDS_DEVICE

    def refresh(self) -> None:
        self.record_button.setEnabled(not self.state.busy)
