"""What an experimenter has at hand: a subject, a device, a session and a model."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from app.engine.acquisition import Acquisition, acquire
from app.engine.block import Block
from app.engine.clock import Clock, RealClock, VirtualClock
from app.engine.epochs import Selection
from app.engine.loop import Engine
from app.errors import AppError
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.preferences import Preferences
from app.sessions.recorder import check_space
from app.sessions.session import DeviceRecord, Session, SessionRecord
from classifiers.decoder import DecoderSettings, Progress, unwatched
from classifiers.stream import DecoderStream
from devices.montage import Montage
from devices.recording import list_events
from devices.registry import spec_of
from devices.source import Device
from paradigms.paradigm import Phase, Protocol


def clock_for(device: Device, *, fast: bool, watched: bool = False) -> Clock:
    if fast and device.keeps_own_time:
        raise AppError(f"--fast needs the simulated subject or a file. A {device.title} device keeps its own time.")
    return VirtualClock(watched=watched) if fast or device.full_speed else RealClock()


class Workstation:
    """A session begins with the first run or model, and ends when the subject or the device changes."""

    def __init__(self, home: Home, *, seed: int | None = None, fast: bool = False, watched: bool = False) -> None:
        """`fast` asks for the virtual clock; `watched` keeps it going between runs, for the scope."""
        self.home = home
        self.preferences = Preferences(home.path)
        self.subject: str | None = None
        self.device: Device | None = None
        self.engine: Engine | None = None
        self.session: Session | None = None
        self.model: Model | None = None
        self._model_file: str | None = None  # in the current session
        self._fixed_seed, self._fast, self._watched = seed, fast, watched
        self._seed = seed or 0

    @property
    def acquisition(self) -> Acquisition | None:
        engine = self.engine
        return engine.acquisition if engine and not engine.failure else None

    @property
    def block(self) -> Block | None:
        """The block that is being recorded."""
        engine = self.engine
        return engine.active_block if engine else None

    def _check_idle(self) -> None:
        if self.block:
            raise AppError("A run is being recorded. Stop it first.")

    def choose_subject(self, subject: str) -> None:
        self._check_idle()
        subject = subject.strip()
        self.home.add_subject(subject)
        if subject != self.subject:
            self._end_session()
            self.subject, self.model = subject, None

    def connect(self, device: Device) -> None:
        self._check_idle()
        clock = clock_for(device, fast=self._fast, watched=self._watched)
        self.disconnect()
        self._seed = secrets.randbelow(2**31) if self._fixed_seed is None else self._fixed_seed
        acquisition = acquire(device, self._seed, self.preferences)
        self.device, self.engine = device, Engine(acquisition, clock)

    def disconnect(self) -> None:
        engine, self.engine, self.device = self.engine, None, None
        if engine:
            engine.close()
        self._end_session()

    close = disconnect

    def set_montage(self, montage: Montage) -> None:
        """It is remembered for this device. Runs recorded earlier keep the names they had."""
        self._check_idle()
        acquisition = self._connected().acquisition
        acquisition.montage = montage
        self.preferences.set(acquisition.key, montage.model_dump(mode="json"))
        if self.session:
            with self.session.changing() as record:
                record.montage = montage

    def trials_left(self, protocol: Protocol) -> int | None:
        """How many cues a replayed file has still to give; None for other devices."""
        events = self.acquisition.source.events_left() if self.acquisition else None
        return None if events is None else sum(events[label] for label in protocol.source_cues)

    def start(self, phase: Phase, protocol: Protocol, *, presented: bool) -> Block:
        """Begin recording. With `presented`, a presenter must draw the block's display."""
        self._check_idle()
        engine = self._connected()
        acquisition, model = engine.acquisition, None
        self._check_cues(acquisition, protocol)
        if phase == "feedback":
            protocol = self._fitted_to_model(protocol, acquisition)
        session = self._session(protocol)
        check_space(session.folder, acquisition.info, protocol.duration_s(phase))
        if phase == "feedback" and self.model:
            self._model_file = self._model_file or session.add_model(self.model, trained_here=False)
            model = (self.model.decoder, self._model_file)
        engine.block = Block(phase, protocol, session, acquisition, engine.clock, presented=presented, model=model)
        return engine.block

    def calibration_files(self) -> list[Path]:
        """This session's calibration runs that hold trials."""
        if not self.session:
            return []
        runs = (run for run in self.session.record.runs if run.phase == "calibration" and run.result.trials)
        return [self.session.folder / run.file for run in runs]

    def train(
        self,
        paths: Sequence[Path],
        protocol: Protocol,
        decoder: str,
        settings: DecoderSettings | None = None,
        progress: Progress = unwatched,
    ) -> Model:
        """Train, save the model in the session, and make it the one that feedback uses."""
        from app.engine.training import train

        if not paths:
            raise AppError("No trial was recorded, so there is nothing to train on.")
        selection = Selection(protocol.cues | protocol.source_cues, protocol.window_s)
        model = train(paths, selection, decoder, settings, subject=self._subject(), progress=progress)
        self._model_file = self._session(protocol).add_model(model, trained_here=True)
        self.model = model
        return model

    def use_model(self, model: Model) -> None:
        self._check_idle()
        self.model, self._model_file = model, None

    def _subject(self) -> str:
        if self.subject is None:
            raise AppError("Choose a subject first, under Subject.")
        return self.subject

    def _connected(self) -> Engine:
        if self.engine is None or self.engine.failure:
            raise AppError("Connect a device first, under Device.")
        return self.engine

    def _check_cues(self, acquisition: Acquisition, protocol: Protocol) -> None:
        events = acquisition.source.events_left()
        if events is None or self.trials_left(protocol):
            return
        if self.session and self.session.record.runs:
            raise AppError(
                f"Every trial of {acquisition.info.name} has been played. Connect another file for trials that "
                "the model has not seen."
            )
        raise AppError(
            f"{acquisition.info.name} has none of the cues {', '.join(protocol.source_cues)}. Its events are: "
            f"{list_events(events)}. Name the cues in the protocol, or with --events, as in T1=left,T2=right."
        )

    def _fitted_to_model(self, protocol: Protocol, acquisition: Acquisition) -> Protocol:
        if self.model is None:
            raise AppError("There is no model yet. Calibrate, or load a saved model.")
        decoder = self.model.decoder
        DecoderStream(decoder, acquisition.montage.names, acquisition.info.sfreq)  # raises if they do not fit
        try:
            return protocol.for_model(decoder.layout.classes, decoder.layout.window_s)
        except ValueError as error:
            raise AppError(str(error)) from error

    def _session(self, protocol: Protocol) -> Session:
        if self.session and self.session.record.paradigm != protocol.paradigm:
            self._end_session()
        if self.session is None:
            acquisition, device = self.acquisition, None
            if acquisition and self.device:
                device = DeviceRecord(
                    spec=spec_of(self.device), name=acquisition.info.name, sfreq=acquisition.info.sfreq
                )
            record = SessionRecord(
                subject=self._subject(),
                paradigm=protocol.paradigm,
                simulated=bool(acquisition and acquisition.info.simulated),
                protocol=protocol.model_dump(mode="json"),
                device=device,
                montage=acquisition.montage if acquisition else None,
                seed=self._seed,
            )
            self.session = self.home.new_session(record)
        return self.session

    def _end_session(self) -> None:
        if self.session:
            self.session.close()
        self.session = self._model_file = None
