"""The workstation as the pages share it."""

from functools import cached_property
from typing import Literal

from PyQt6.QtCore import QObject

from app.errors import AppError
from app.live.series import RunSeries
from app.station.steps import RecordStep
from app.station.suitability import can_drive, has_classes_of
from app.station.workstation import Workstation
from app.ui.present.presenter import Presenter
from app.ui.signals import Signal
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol

Step = Literal["Subject", "Device", "Scope", "Calibrate", "Feedback", "Review"]


class SharedState(QObject):
    changed = Signal()  # the subject, device, montage, model or recording state
    step_wanted = Signal(str)
    announced = Signal(str)  # something for the top of the window
    free_run_wanted = Signal()
    import_wanted = Signal()
    note_wanted = Signal()
    work_wanted = Signal(str)  # go to that step, and begin its work

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.station = station
        self.preferences = station.preferences
        self.presenter = Presenter(station)
        self.training = False

    @cached_property
    def protocol(self) -> Protocol:
        """The chosen one. Loading the paradigms would delay the window's opening."""
        return self.station.planner.protocol()

    @property
    def busy(self) -> str:
        """Why the subject, device and montage cannot be changed now; empty if they can."""
        if self.station.series:
            return "A run is being recorded. Stop it before changing anything here."
        if self.training:
            return "A model is being trained. Wait for it, or cancel it, before changing anything here."
        return ""

    def remember(self, protocol: Protocol) -> None:
        """Make it the chosen protocol, and the subject's for another day, unless it was fitted to a replay."""
        station, self.protocol = self.station, protocol
        if station.model and not can_drive(station.model, protocol):
            station.use_model(None)
        if not (station.acquisition and station.acquisition.info.replayed):
            station.planner.keep_protocol(protocol)

    def follow_plan(self) -> None:
        """Take the planned protocol, and put a model aside that does not suit it."""
        self.protocol = self.station.planner.protocol()
        if self.station.model and not has_classes_of(self.station.model, self.protocol):
            self.station.use_model(None)

    def start(self, phase: Phase, protocol: Protocol) -> RunSeries:
        return self.begin(RecordStep(phase, protocol))

    def begin(self, step: RecordStep) -> RunSeries:
        if self.training:
            raise AppError("A model is being trained. Wait for it, or cancel it.")
        if step.phase in ("calibration", "feedback"):
            self.station.planner.check_lock(step.protocol, self.station.model if step.phase == "feedback" else None)
        series = step.start(self.station, presented=True, attended=True)
        self.presenter.poll()
        self.changed.emit()
        return series
