"""The workstation as the pages share it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from PyQt6.QtCore import QObject

from app.errors import AppError
from app.live.series import RunSeries
from app.sessions.protocols import protocol_from
from app.sessions.session import RunRecord
from app.station.workstation import Workstation
from app.ui.present.presenter import Presenter
from app.ui.signals import Signal
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol

Step = Literal["Subject", "Device", "Scope", "Calibrate", "Feedback", "Review"]


class SharedState(QObject):
    changed = Signal()  # the subject, device, montage, model or recording state
    step_wanted = Signal(str)
    work_wanted = Signal(str)  # go to that step, and begin its work

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.station = station
        self.preferences = station.preferences
        self.presenter = Presenter(station)
        self.training = False
        self.protocol = protocol_from({"name": "Standard (Lemm et al.)"}, "The default protocol")
        with suppress(AppError):
            if remembered := self.preferences.get("protocol", {}):
                self.protocol = protocol_from(remembered, "The last protocol")

    @property
    def busy(self) -> str:
        """Why the subject, device and montage cannot be changed now; empty if they can."""
        if self.station.series:
            return "A run is being recorded. Stop it before changing anything here."
        if self.training:
            return "A model is being trained. Wait for it, or cancel it, before changing anything here."
        return ""

    def remember(self, protocol: Protocol) -> None:
        """Make it the chosen protocol: for the next start too, unless this is only a try-out with simulated data."""
        self.protocol = protocol
        if not self.station.simulated:
            self.preferences.set("protocol", protocol.model_dump(mode="json"))

    def start(self, phase: Phase, protocol: Protocol, earlier: Sequence[RunRecord] = ()) -> RunSeries:
        if self.training:
            raise AppError("A model is being trained. Wait for it, or cancel it.")
        series = self.station.start(phase, protocol, presented=True, earlier=earlier)
        self.presenter.poll()
        self.changed.emit()
        return series
