"""The status bar at the foot of the main window."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QStatusBar

from app.station.workstation import Workstation
from app.ui.widgets.controls import label, set_role


class StatusBar(QStatusBar):
    """A bar that always shows the device, its measured rate, lost samples, latency and the recording state."""

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self.setSizeGripEnabled(False)
        self.fields = {name: label(wrap=False) for name in ("device", "rate", "lost", "latency", "recording")}
        self.addWidget(self.fields["device"], 1)
        for name in ("rate", "lost", "latency", "recording"):
            self.addPermanentWidget(self.fields[name])
        self.refresh()

    def _show(self, name: str, text: str, *, alarm: bool = False) -> None:
        self.fields[name].setText(text)
        set_role(self.fields[name], "alarm" if alarm else "")

    def refresh(self) -> None:
        acquisition = self._station.acquisition
        series = self._station.series
        if not series:
            state = "○ Not recording"
        elif series.hold:
            state = "‖ Recording, paused"
        else:
            state = "● Recording"
        if series and (faults := series.electrodes.faults):
            state = f"▲ {', '.join(list(faults)[:3])} poor. {state}"
        self._show("recording", state, alarm=series is not None)
        if acquisition is None:
            self._show("device", "No device")
            self._show("rate", "Rate –")
            self._show("lost", "Lost –")
            self._show("latency", "Latency –")
            return
        info = acquisition.info
        health = acquisition.health
        name = self.fontMetrics().elidedText(info.name, Qt.TextElideMode.ElideMiddle, 280)
        device = f"{name}, {len(info.labels)} channels"
        if health.silent:
            device += ": NO SIGNAL"
        elif info.simulated:
            device += " (simulated data)"
        self._show("device", device, alarm=health.silent)
        rate = "Rate –" if health.silent or health.measured_hz is None else f"Rate {health.measured_hz:.1f} Hz"
        self._show("rate", f"{rate}, not {info.sfreq:g}" if health.rate_is_off else rate, alarm=health.rate_is_off)
        self._show("lost", f"Lost {health.lost} samples", alarm=health.lost > 0)
        latency_s = health.latency_s
        latency = "Latency –" if health.silent or latency_s is None else f"Latency {1000 * latency_s:.0f} ms"
        clumped = acquisition.clump_warning()
        self._show("latency", f"Clumps of {health.clump_s:.2f} s" if clumped else latency, alarm=bool(clumped))
        self.fields["latency"].setToolTip(clumped or "How old the newest sample is when Rolandic reads it.")
