"""A session folder and its `session.json`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field

from app.errors import USER_ERRORS, AppError
from app.sessions.files import parse_json, software_versions, write_json
from app.sessions.models import Model, save_model
from app.sessions.protocols import protocol_from
from app.sessions.run_result import RunResult, pooled_score
from app.settings import validated
from classifiers.metrics import Score
from devices.montage import Montage
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol

SESSION_FORMAT = 1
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
    imported_from: str | None = None  # the file's name
    as_recorded: RunResult | None = None  # kept once there are exclusions
    result: RunResult = RunResult()  # without the excluded trials
    exclusions: list[Exclusion] = []

    @property
    def settings(self) -> Protocol:
        return protocol_from(self.protocol, f"The protocol of {self.file}")

    def has_classes_of(self, protocol: Protocol) -> bool:
        with suppress(*USER_ERRORS):
            return self.settings.paradigm == protocol.paradigm and self.settings.classes == protocol.classes
        return False


class ModelRecord(BaseModel):
    file: FileName
    decoder: str
    score: Score  # cross-validated
    trained_here: bool  # or copied in, so that the session holds every model that it used


class DeviceRecord(BaseModel):
    spec: str
    name: str
    sfreq: float


class SessionRecord(BaseModel):
    format_version: int = SESSION_FORMAT
    subject: str
    paradigm: str
    started: datetime = Field(default_factory=_now)
    simulated: bool
    protocol: dict[str, Any]
    device: DeviceRecord | None
    montage: Montage | None
    seed: int
    software: dict[str, str] = Field(default_factory=software_versions)
    runs: list[RunRecord] = []
    models: list[ModelRecord] = []
    notes: str = ""

    @property
    def settings(self) -> Protocol:
        return protocol_from(self.protocol, "The session's protocol")

    @property
    def calibration_score(self) -> Score | None:
        return next((model.score for model in reversed(self.models) if model.trained_here), None)

    @property
    def feedback_score(self) -> Score | None:
        return pooled_score(run.result.confusion for run in self.runs)

    @property
    def assisted_score(self) -> Score | None:
        return pooled_score(run.result.assisted_confusion for run in self.runs)


def read_session(folder: Path) -> SessionRecord:
    what = f"The session {folder.name}"
    return validated(SessionRecord, parse_json((folder / SESSION_FILE).read_bytes(), what, SESSION_FORMAT), what)


def excluded_spans(recording: Path) -> list[tuple[float, float]]:
    """None unless the file is a run of a session."""
    with suppress(*USER_ERRORS):
        runs = read_session(recording.parent).runs
        return [exclusion.span for run in runs if run.file == recording.name for exclusion in run.exclusions]
    return []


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
            record.protocol = protocol.model_dump(mode="json")
            file = f"run-{len(record.runs) + 1:02d}.xdf"
            record.runs.append(
                RunRecord(
                    file=file, phase=phase, protocol=record.protocol, model=model, display_delay_s=display_delay_s
                )
            )
            return record.runs[-1]

    def end_run(self, run: RunRecord, status: RunStatus, result: RunResult) -> None:
        with self.changing():
            run.status, run.result = status, result

    def set_exclusions(self, run: RunRecord, exclusions: list[Exclusion], result: RunResult) -> None:
        """Store a run's exclusions with its result without them. The result as recorded is kept beside it."""
        with self.changing():
            run.as_recorded = (run.as_recorded or run.result) if exclusions else None
            run.result, run.exclusions = result, sorted(exclusions, key=lambda exclusion: exclusion.trial)

    def add_model(self, model: Model, *, trained_here: bool) -> str:
        with self.changing() as record:
            file, training = f"model-{len(record.models) + 1:02d}.npz", model.training
            save_model(model, self.folder / file)
            record.models.append(
                ModelRecord(file=file, decoder=training.decoder, score=training.score, trained_here=trained_here)
            )
            record.simulated |= trained_here and training.simulated
        return file

    def close(self) -> None:
        self._lock.release()
