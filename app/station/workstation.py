"""What an experimenter has at hand: a subject, a device, a session and a model."""

import math
import secrets
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from app.errors import AppError
from app.live.acquisition import Acquisition, acquire
from app.live.assistance import Assistance, Assistant
from app.live.clock import Clock, RealClock, VirtualClock
from app.live.display import Display
from app.live.electrodes import ElectrodeWatch
from app.live.engine import Engine
from app.live.gate import Gate
from app.live.outputs import Outputs
from app.live.rig import Rig
from app.live.run import ClosedLoop
from app.live.series import RunSeries
from app.live.watch import Watch
from app.review.evidence import judge_model
from app.review.run_scoring import close_run
from app.review.verdict import Grade
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.preferences import Preferences
from app.sessions.recorder import check_space
from app.sessions.session import RunRecord, Session, session_of
from app.station.display_delay import stored_timing
from app.station.new_record import new_record
from app.station.planning import Planner
from app.station.sham_source import sham_for
from app.station.suitability import check_cues, checked_for, needed_channels
from app.training.selection import selection_of
from classifiers.decoder import DecoderSettings, Progress, unwatched
from devices.montage import Montage
from devices.replay import ReplayDevice
from devices.senders import Line
from devices.source import Device
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol

PAUSE_FOR_ELECTRODES = "pause for electrodes"  # a preference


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
        self.planner = Planner(home)
        self.device: Device | None = None
        self.engine: Engine | None = None
        self.session: Session | None = None
        self.last_series: RunSeries  # that `start` began, whether or not it has ended
        self.model: Model | None = None
        self.model_path: Path | None = None  # None for one that is in no file yet
        self.model_is_fresh = False  # it was trained or re-centred in the present session
        self.assistance: Assistance | None = None
        self.outputs: Gate | None = None
        self.trained_on: list[Path] = []  # the model's recordings, if it was trained here
        self._model_files: list[str] = []  # in this session: the model's, after those it has learned on from
        self._fixed_seed, self._fast, self._watched = seed, fast, watched
        self._seed = seed or 0

    @property
    def acquisition(self) -> Acquisition | None:
        engine = self.engine
        return engine.acquisition if engine and not engine.failure else None

    @property
    def series(self) -> RunSeries | None:
        """The series that is being recorded."""
        engine = self.engine
        return engine.active_series if engine else None

    @property
    def simulated(self) -> bool:
        """Whether the device's signal is simulated."""
        return bool(self.acquisition and self.acquisition.info.simulated)

    @property
    def replayed_subject(self) -> str:
        """Whose recording the device plays; empty if that is not known, or it plays none."""
        if isinstance(self.device, ReplayDevice) and (found := session_of(self.device.path.expanduser())):
            return found[0].subject
        return self.acquisition.info.subject if self.acquisition else ""

    def _check_idle(self) -> None:
        if self.series:
            raise AppError("A run is being recorded. Stop it first.")

    def choose_subject(self, subject: str) -> None:
        self._check_idle()
        subject = subject.strip()
        self.home.add_subject(subject)
        self.planner = Planner(self.home, subject)
        if subject != self.subject:
            self.end_session()
            self.subject = subject
            self.use_model(None)

    def connect(self, device: Device) -> None:
        self._check_idle()
        clock = clock_for(device, fast=self._fast, watched=self._watched)
        self.disconnect()
        self._seed = secrets.randbelow(2**31) if self._fixed_seed is None else self._fixed_seed
        self.model_is_fresh = False
        acquisition = acquire(device, self._seed, self.preferences)
        self.device, self.engine = device, Engine(acquisition, clock)

    def disconnect(self) -> None:
        engine, self.engine, self.device = self.engine, None, None
        if engine:
            engine.close()
        self._end_session()

    def end_session(self) -> None:
        """The next run begins another, in which no channel is marked as bad."""
        self._check_idle()
        self._end_session()
        self.model_is_fresh = False
        if self.engine:
            self.engine.acquisition.bad = frozenset()

    def close(self) -> None:
        self.disconnect()
        self.publish(on=False)

    def set_montage(self, montage: Montage) -> None:
        """Apply a montage, and remember it for this device. Runs recorded earlier keep the names they had."""
        acquisition = self.idle_engine().acquisition
        acquisition.montage = montage
        self.preferences.set(acquisition.key, montage.model_dump(mode="json"))
        if self.session:
            with self.session.changing() as record:
                record.montage = montage

    def measure_impedance(self) -> dict[str, float]:
        """In kΩ, of each channel that the device gives one for."""
        engine = self.idle_engine()
        measured = zip(engine.acquisition.montage.names, engine.measure_impedance().tolist(), strict=True)
        return {name: kohm for name, kohm in measured if not math.isnan(kohm)}

    def mark_bad(self, channel: str, *, bad: bool) -> None:
        """Give a channel up for all of this session's runs, or take it back. The montage stays as it is."""
        acquisition = self._connected().acquisition
        acquisition.bad = acquisition.bad | {channel} if bad else acquisition.bad - {channel}
        if self.session:
            with self.session.changing() as record:
                record.bad_channels = sorted(acquisition.bad)

    def start(
        self,
        phase: Phase,
        protocol: Protocol,
        *,
        presented: bool,
        earlier: Sequence[RunRecord] = (),
        runs_after: int = 0,
        attended: bool = False,
        with_model: bool = False,
    ) -> RunSeries:
        """Begin recording, or go on from `earlier` runs. With `presented`, a presenter must draw the display.

        If it is `attended`, it may wait for a go-ahead or for an electrode. Practice may be `with_model`.
        """
        engine, uses_model = self.idle_engine(), phase == "feedback" or with_model
        if uses_model:
            protocol = self.check_model(protocol)
        if (owner := self.replayed_subject) not in ("", self._subject()):
            raise AppError(
                f"This recording is of subject {owner}, so it cannot go into a session of {self.subject}. "
                f"Choose {owner} under Subject."
            )
        if phase != "free":
            check_cues(engine.acquisition, protocol, has_played=bool(self.session and self.session.record.runs))
        loop = self._closed_loop(engine, protocol, self.model if uses_model else None, presented=presented)
        session = self._session(protocol)
        check_space(session.folder, engine.acquisition.info, protocol.duration_s(phase))
        model = None
        if uses_model and self.model:
            self._model_files = self._model_files or [session.add_model(self.model, trained_here=False)]
            model = (self.model, self._model_files[-1])
        loop.electrodes.pauses = attended and self.preferences.get(PAUSE_FOR_ELECTRODES, True)
        doubted = model is not None and judge_model(model[0]).grade is Grade.NOT_THE_BRAIN
        past = partial(self.home.details, session.record)
        given = (phase, protocol, session, loop, engine.clock, close_run, model, earlier)
        self.last_series = RunSeries(*given, runs_after=runs_after, attended=attended, past=past, doubted=doubted)
        engine.drive(self.last_series)
        return self.last_series

    def _closed_loop(self, engine: Engine, protocol: Protocol, model: Model | None, *, presented: bool) -> ClosedLoop:
        acquisition, virtual, assistant = engine.acquisition, engine.clock.virtual, None
        sham = sham_for(protocol) if model else None
        if model and model.can_be_assisted and protocol.can_assist and not sham:
            assistant = Assistant(model, protocol.cues, self.assistance)
        delay_s = timing.delay_s if presented and (timing := stored_timing(self.preferences, acquisition)) else 0.0
        display = Display(presented=presented, virtual=virtual, delay_s=delay_s, wording=self.planner.wording)
        watches = (Watch(acquisition, protocol, model), ElectrodeWatch(acquisition, needed_channels(protocol, model)))
        return ClosedLoop(acquisition, display, protocol.classes, *watches, assistant, self.outputs, sham)

    def assist(self, assistance: Assistance | None) -> None:
        """Set the assistance. It takes effect at once, also during a run."""
        self.assistance = assistance
        if (series := self.series) and series.assistant:
            series.assistant.assistance = assistance

    def publish(self, *, on: bool, lines: Sequence[Line] = ()) -> None:
        """Send to LSL if `on`, and to these lines. If one cannot be opened, all are off."""
        self._check_idle()
        if old := self.outputs:
            self.outputs = None
            old.close()
        self.outputs = Gate(Outputs(lines, Rig(self.home.path) if on else None)) if on or lines else None

    def calibration_files(self) -> list[Path]:
        """This session's calibration runs that hold trials."""
        if not self.session:
            return []
        runs = (run for run in self.session.record.runs if run.phase == "calibration" and run.result.trials)
        return [self.session.folder / run.file for run in runs]

    def runs_of_model(self) -> list[RunRecord]:
        """This session's runs that the model in use has driven, also before it last learned."""
        return [run for run in self.session.record.runs if run.model in self._model_files] if self.session else []

    def train(
        self,
        paths: Sequence[Path],
        protocol: Protocol,
        decoder: str,
        settings: DecoderSettings | None = None,
        progress: Progress = unwatched,
    ) -> Model:
        """Train, save the model in the session, and make it the one that feedback uses."""
        from app.training.fitting import train_for

        model = train_for(protocol, paths, decoder, settings, subject=self._subject(), progress=progress)
        self._adopt(model, protocol, trained_here=True)
        self.trained_on = list(paths)
        return model

    def recentre(self, model: Model, paths: Sequence[Path], protocol: Protocol) -> Model:
        """Let a model settle on these runs, save it in the session, and make it the one that feedback uses."""
        from app.training.fitting import recentre

        recentred = recentre(model, paths, selection_of(protocol))
        self._adopt(recentred, protocol, trained_here=False)
        return recentred

    def keep_learned(self, series: RunSeries, progress: Progress = unwatched) -> Model:
        """Save the model as the series' one run has left it, and go on with that."""
        from app.training.learning import after_run

        assert self.model is not None
        model = after_run(self.model, series.session.folder, series.records[-1], self._subject(), progress)
        self._model_files.append(series.session.add_model(model, trained_here=False, learned_here=True))
        self.model = model
        self._keep_path(series.session.folder / self._model_files[-1])
        return model

    def _keep_path(self, path: Path | None) -> None:
        self.model_path = path
        if path and not (self.acquisition and self.acquisition.info.replayed):  # a replay is no part of their training
            self.planner.keep_model(path)

    def _adopt(self, model: Model, protocol: Protocol, *, trained_here: bool) -> None:
        session = self._session(protocol)
        self._model_files = [session.add_model(model, trained_here=trained_here)]
        self._keep_path(session.folder / self._model_files[0])
        self.model, self.assistance, self.trained_on = model, None, []
        self.model_is_fresh = True

    @contextmanager
    def editing(self, folder: Path) -> Iterator[Session]:
        """Open any session for writing, whether or not it is the one that is open here."""
        if (own := self.session) and own.folder == folder:
            yield own
        else:
            with closing(Session(folder)) as session:
                yield session

    def use_model(self, model: Model | None, path: Path | None = None) -> None:
        """With its `path`, it also becomes the one that the subject's plan names."""
        self._check_idle()
        self._keep_path(path)
        self.model, self._model_files, self.assistance, self.trained_on = model, [], None, []
        self.model_is_fresh = False

    def _subject(self) -> str:
        if self.subject is None:
            raise AppError("Choose a subject first, under Subject.")
        return self.subject

    def idle_engine(self) -> Engine:
        """Raises if there is no device, or a run is being recorded."""
        self._check_idle()
        return self._connected()

    def _connected(self) -> Engine:
        if self.engine is None or self.engine.failure:
            raise AppError("Connect a device first, under Device.")
        return self.engine

    def check_model(self, protocol: Protocol) -> Protocol:
        """The protocol as the model needs it. Raises if the model suits neither it nor the signal."""
        acquisition = self._connected().acquisition
        if self.model is None:
            raise AppError("There is no model yet. Calibrate, or load a saved model.")
        return checked_for(protocol, self.model, acquisition)

    def _session(self, protocol: Protocol) -> Session:
        if self.session and self.session.record.paradigm != protocol.paradigm:
            self._end_session()
        if self.session is None:
            record = new_record(self._subject(), protocol, self.device, self.acquisition, self._seed)
            record.subject_facts = self.planner.plan.facts
            self.session = self.home.new_session(record)
        return self.session

    def _end_session(self) -> None:
        if self.session:
            self.session.close()
        self.session, self._model_files = None, []
