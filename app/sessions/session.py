"""A session folder and its `session.json`."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, model_validator

from app.errors import USER_ERRORS, AppError
from app.sessions.files import parse_json, software_versions, write_json
from app.sessions.models import Model, save_model
from app.sessions.plans import SubjectFacts
from app.sessions.protocols import protocol_from
from app.sessions.run_result import RunResult, pooled_score
from app.settings import validated
from classifiers.controls.results import Controls
from classifiers.validation.metrics import Score
from devices.channel_types import ChannelType
from devices.channels.electrodes import channel_names
from devices.channels.montage import Montage
from devices.recording import Recording
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import OnlineLearning, ShamFeedback

SESSION_FORMAT = 2
SESSION_FILE = "session.json"

RunStatus = Literal["recording", "complete", "stopped", "recovered", "failed"]
FileName = Annotated[str, Field(pattern=r"^\w[\w.-]*$")]


def _now() -> datetime:
    return datetime.now().astimezone()


class Exclusion(BaseModel):
    trial: int  # counted from 1 in its run
    span: tuple[float, float]  # its start and end on the recording's clock
    reason: str
    made: datetime = Field(default_factory=_now)


class RunRecord(BaseModel):
    file: FileName
    phase: Phase
    started: datetime = Field(default_factory=_now)
    status: RunStatus = "recording"
    protocol: dict[str, Any]
    model: FileName | None = None
    display_delay_s: float = 0.0  # measured by the timing check, and already added to the markers
    imported_from: str | None = None  # the file's format, such as EDF. Format 1 has its name
    as_recorded: RunResult | None = None  # kept once there are exclusions
    result: RunResult = RunResult()  # without the excluded trials
    exclusions: list[Exclusion] = []

    @property
    def settings(self) -> Protocol:
        return protocol_from(self.protocol, f"The protocol of {self.file}")

    @property
    def outcomes(self) -> tuple[str, ...]:
        """What its trials could ask for. Empty if its paradigm is not installed."""
        with suppress(*USER_ERRORS):
            return self.settings.outcomes
        return ()

    @property
    def told_classes(self) -> bool:
        """Whether its decoder was told each trial's class afterwards. Under protocols of format 1 it was not."""
        return self.model is not None and self.protocol.get("format_version", 1) > 1

    @property
    def is_sham(self) -> bool:
        """Whether the subject was shown another run's output. The recording holds their own."""
        return self.sham_source is not None

    @property
    def sham_source(self) -> Path | None:
        """The recorded run whose output the subject was shown as sham feedback. None for every other run."""
        return None if self.model is None else ShamFeedback.source_in(self.protocol)

    @property
    def kept_learning(self) -> bool:
        """Whether the run's model was allowed to learn from each scored trial."""
        return self.model is not None and OnlineLearning.is_on_in(self.protocol)

    def has_classes_of(self, protocol: Protocol) -> bool:
        with suppress(*USER_ERRORS):
            return self.settings.paradigm == protocol.paradigm and self.settings.classes == protocol.classes
        return False


def alike_groups(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """The scored runs that can share a score: with the same classes, and all sham or none. The latest group is last."""
    groups: dict[object, list[RunRecord]] = {}
    for run in runs:
        if run.result.confusion:
            key = (run.outcomes, run.is_sham)
            groups[key] = [*groups.pop(key, []), run]
    return list(groups.values())


def latest_alike(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """The scored runs that have the classes of the last one."""
    return groups[-1] if (groups := alike_groups(runs)) else []


def feedback_score(runs: Sequence[RunRecord]) -> Score | None:
    """Over `latest_alike`, without assistance."""
    return pooled_score(run.result.confusion for run in latest_alike(runs))


class ModelRecord(BaseModel):
    file: FileName
    decoder: str
    score: Score  # cross-validated
    trained_here: bool  # or copied in, so that the session holds every model that it used
    in_review: bool = False  # trained again afterwards, so its score is not the session's own
    controls: Controls | None = None
    learned_here: bool = False  # from one of the session's feedback runs


class DeviceRecord(BaseModel):
    spec: str
    name: str
    sfreq: float


class SessionCorrection(BaseModel):
    what: str
    made: datetime = Field(default_factory=_now)


class SessionRecord(BaseModel):
    format_version: int = SESSION_FORMAT
    subject: str
    paradigm: str
    started: datetime = Field(default_factory=_now)
    date_known: bool = True  # False for an import whose files have no date; `started` is then the import's time
    redated_from: datetime | None = None  # `started` before it was first corrected
    simulated: bool
    replayed: bool = False  # its signal is that of an earlier recording
    protocol: dict[str, Any]
    device: DeviceRecord | None
    montage: Montage | None
    seed: int
    software: dict[str, str] = Field(default_factory=software_versions)
    runs: list[RunRecord] = []
    models: list[ModelRecord] = []
    notes: str = ""
    bad_channels: list[str] = []  # that the experimenter gave up for this session
    subject_facts: SubjectFacts | None = None  # as they stood that day
    overrides: list[str] = []  # a sentence for each way in which a command departed from the locked study
    former_subjects: list[str] = []  # under which it was filed before it was moved
    corrections: list[SessionCorrection] = []
    corrected_channels: dict[str, tuple[str, ChannelType]] = {}  # name and type, by the name that was recorded

    @model_validator(mode="after")
    def _from_format_1(self) -> Self:
        """It dated every import by the day of importing, and told a replay only by its device."""
        if self.format_version == 1:
            self.format_version = SESSION_FORMAT
            self.date_known = not self.imported
            self.replayed = not self.imported and self.device is not None and self.device.spec.startswith("file:")
        return self

    @property
    def imported(self) -> bool:
        return any(run.imported_from for run in self.runs)

    @property
    def settings(self) -> Protocol:
        return protocol_from(self.protocol, "The session's protocol")

    @property
    def own_model(self) -> ModelRecord | None:
        """The last that was trained in the session itself."""
        return next((model for model in reversed(self.models) if model.trained_here and not model.in_review), None)

    @property
    def calibration_score(self) -> Score | None:
        return self.own_model.score if self.own_model else None

    @property
    def feedback_score(self) -> Score | None:
        return feedback_score(self.runs)

    @property
    def assisted_score(self) -> Score | None:
        return pooled_score(run.result.assisted_confusion for run in latest_alike(self.runs))


def read_session(folder: Path) -> SessionRecord:
    what = f"The session {folder.name}"
    return validated(SessionRecord, parse_json((folder / SESSION_FILE).read_bytes(), what, SESSION_FORMAT), what)


def session_of(recording: Path) -> tuple[SessionRecord, RunRecord] | None:
    """The session and the run that a file is, if it lies in a session's folder."""
    with suppress(*USER_ERRORS):
        record = read_session(recording.parent)
        return next(((record, run) for run in record.runs if run.file == recording.name), None)
    return None


def as_corrected(recording: Recording, session: SessionRecord) -> Recording:
    """With the channels' names and types that a reviewer has put right."""
    pairs = zip(recording.channels, recording.types, strict=True)
    names, types = zip(*(session.corrected_channels.get(name, (name, kind)) for name, kind in pairs), strict=True)
    return replace(recording, types=types, renamed=dict(zip(channel_names(recording.labels), names, strict=True)))


def as_reviewed(recording: Recording, session: SessionRecord, *, corrected: bool = True) -> Recording:
    """A run's recording under its session's subject, and without the EEG that has since been given up.

    A model that ran on it knew the channels by the names that are not `corrected`.
    """
    channels = session.montage.channels if session.montage and not session.imported else ()
    retyped: dict[str, ChannelType] = dict.fromkeys(session.bad_channels, "other")
    retyped |= {channel.name: channel.type for channel in channels if not channel.eeg}
    pairs = zip(recording.channels, recording.types, strict=True)
    types = tuple(retyped.get(name, kind) if kind == "eeg" else kind for name, kind in pairs)
    reviewed = replace(recording, types=types, subject=session.subject)
    return as_corrected(reviewed, session) if corrected else reviewed


def is_being_written(folder: Path) -> bool:
    """Whether a Rolandic, this one or another, has the session open."""
    try:
        with FileLock(folder / ".lock", blocking=False):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


class Session:
    """A session that is open for writing. Its lock keeps other instances from recovering it meanwhile."""

    def __init__(self, folder: Path, record: SessionRecord | None = None) -> None:
        """Begin `record` in an empty folder, or open what is there."""
        self.folder = folder
        self._mutex = threading.Lock()
        self._lock = FileLock(folder / ".lock", thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except Timeout as error:
            raise AppError(
                f"The session {folder.name} is in use by another Rolandic. Try again when that is done."
            ) from error
        self.record = record or read_session(folder)
        if record:
            with self.changing():
                pass

    @contextmanager
    def changing(self) -> Iterator[SessionRecord]:
        with self._mutex:
            yield self.record
            write_json(self.folder / SESSION_FILE, self.record.model_dump(mode="json"))

    def begin_run(self, phase: Phase, protocol: Protocol, model: str | None, display_delay_s: float = 0.0) -> RunRecord:
        with self.changing() as record:
            file = f"run-{len(record.runs) + 1:02d}.xdf"
            settings = protocol.model_dump(mode="json")
            record.runs.append(
                RunRecord(file=file, phase=phase, protocol=settings, model=model, display_delay_s=display_delay_s)
            )
            return record.runs[-1]

    def set_protocol(self, protocol: Protocol) -> None:
        """Store the protocol that was asked for. A single run may have used a shorter one."""
        with self.changing() as record:
            record.protocol = protocol.model_dump(mode="json")

    def add_note(self, text: str) -> None:
        with self.changing() as record:
            record.notes = f"{record.notes}\n{text}".strip()

    def end_run(self, run: RunRecord, status: RunStatus, result: RunResult) -> None:
        with self.changing():
            run.status = status
            run.result = result

    def set_exclusions(self, run: RunRecord, exclusions: list[Exclusion], result: RunResult) -> None:
        """Store a run's exclusions with its result without them. The result as recorded is kept beside it."""
        with self.changing():
            run.as_recorded = (run.as_recorded or run.result) if exclusions else None
            run.result = result
            run.exclusions = sorted(exclusions, key=lambda exclusion: exclusion.trial)

    def set_date(self, started: datetime) -> None:
        """Correct when the session took place. Its folder keeps its name."""
        with self.changing() as record:
            if record.date_known:
                record.redated_from = record.redated_from or record.started
            before = f"{record.started:%Y-%m-%d %H:%M}" if record.date_known else "none"
            record.corrections.append(SessionCorrection(what=f"The date, from {before} to {started:%Y-%m-%d %H:%M}."))
            for run in record.runs:
                run.started += started - record.started
            record.started = started
            record.date_known = True

    def add_model(
        self, model: Model, *, trained_here: bool, in_review: bool = False, learned_here: bool = False
    ) -> str:
        """Save a model in the session's folder. Returns its file's name."""
        with self.changing() as record:
            file = f"model-{len(record.models) + 1:02d}.npz"
            training = model.training
            save_model(model, self.folder / file)
            record.models.append(
                ModelRecord(
                    file=file,
                    decoder=training.decoder,
                    score=training.score,
                    trained_here=trained_here,
                    in_review=in_review,
                    controls=training.controls,
                    learned_here=learned_here,
                )
            )
            record.simulated |= trained_here and training.simulated
        return file

    def close(self) -> None:
        self._lock.release()
