"""A session's folder: the record in its `session.json`, and the `Session` through which that record is changed."""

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
    """A trial that a reviewer has left out of a run's scores and of training, with the reason."""

    trial: int  # counted from 1 in its run
    span: tuple[float, float]  # the trial's start and end, in seconds on the recording's clock
    reason: str
    made: datetime = Field(default_factory=_now)


class RunRecord(BaseModel):
    """What `session.json` stores about one run: its file, protocol, model and result."""

    file: FileName
    phase: Phase
    started: datetime = Field(default_factory=_now)
    status: RunStatus = "recording"
    protocol: dict[str, Any]
    model: FileName | None = None  # the model that ran, if any
    display_delay_s: float = 0.0  # measured by the timing check, and already added to the markers
    imported_from: str | None = None  # an imported file's format, such as EDF; in format 1, the file's name
    as_recorded: RunResult | None = None  # the result with all trials; None unless there are exclusions
    result: RunResult = RunResult()  # without the excluded trials
    exclusions: list[Exclusion] = []

    @property
    def settings(self) -> Protocol:
        """The run's protocol as an object. Raises `AppError` if its paradigm is not installed or its data is wrong."""
        return protocol_from(self.protocol, f"The protocol of {self.file}")

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The names of what the run's trials could ask for, such as classes or buttons.

        Empty if the run's protocol cannot be read, as when its paradigm is not installed.
        """
        with suppress(*USER_ERRORS):
            return self.settings.outcomes
        return ()

    @property
    def told_classes(self) -> bool:
        """Whether the run's decoder was told each trial's class after its decision.

        This holds for every run with a model, unless its protocol is of format 1.
        """
        return self.model is not None and self.protocol.get("format_version", 1) > 1

    @property
    def is_sham(self) -> bool:
        """Whether the subject was shown another run's output. The recording still holds the subject's own output."""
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
        """Return whether the run has the protocol's paradigm, and the same classes in the same order."""
        with suppress(*USER_ERRORS):
            return self.settings.paradigm == protocol.paradigm and self.settings.classes == protocol.classes
        return False


def runs_by_condition(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """Group the scored runs by condition, with the latest run's group last.

    Runs share a condition if they have the same outcomes (classes or buttons), and are all sham or all real. Only the
    runs of one group can be pooled into a score.
    """
    groups: dict[object, list[RunRecord]] = {}
    for run in runs:
        if run.result.confusion:
            key = (run.outcomes, run.is_sham)
            groups[key] = [*groups.pop(key, []), run]
    return list(groups.values())


def runs_of_latest_condition(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Return the scored runs that are like the last scored run: the same classes or buttons, and sham or real alike."""
    return groups[-1] if (groups := runs_by_condition(runs)) else []


def feedback_score(runs: Sequence[RunRecord]) -> Score | None:
    """Return the score without assistance, pooled over the runs that share the last scored run's condition.

    Runs share a condition if they have the same classes or buttons, and are all sham or all real.
    """
    return pooled_score(run.result.confusion for run in runs_of_latest_condition(runs))


class ModelRecord(BaseModel):
    """What `session.json` stores about one model file in the session's folder."""

    file: FileName
    decoder: str
    score: Score  # cross-validated
    trained_here: bool  # False for a model that was copied in; a session holds every model that it used
    in_review: bool = False  # it was trained later, in a review, so its score is not the session's own
    controls: Controls | None = None  # the results of the eye and muscle checks
    learned_here: bool = False  # it was saved after learning from one of the session's feedback runs


class DeviceRecord(BaseModel):
    """What `session.json` stores about the device: its spec, as for `--device`, its name, and its rate in Hz."""

    spec: str
    name: str
    sfreq: float


class SessionCorrection(BaseModel):
    """A correction that was made to a stored session, as a sentence with the time at which it was made."""

    what: str
    made: datetime = Field(default_factory=_now)


class SessionRecord(BaseModel):
    """The content of `session.json`: a session's subject, set-up, runs, models, notes and corrections."""

    format_version: int = SESSION_FORMAT
    subject: str
    paradigm: str
    started: datetime = Field(default_factory=_now)
    date_known: bool = True  # False for an import whose files have no date; `started` is then the import's time
    # The session's start before the first correction of its date. None if no known date was ever corrected.
    redated_from: datetime | None = None
    simulated: bool
    replayed: bool = False  # the signal came from an earlier recording
    protocol: dict[str, Any]
    device: DeviceRecord | None
    montage: Montage | None
    seed: int
    software: dict[str, str] = Field(default_factory=software_versions)
    runs: list[RunRecord] = []
    models: list[ModelRecord] = []
    notes: str = ""
    bad_channels: list[str] = []  # the channels that the experimenter marked as bad for this session
    subject_facts: SubjectFacts | None = None  # as they were on the day of the session
    overrides: list[str] = []  # a sentence for each way in which a command departed from the locked study
    former_subjects: list[str] = []  # the subjects under which the session was filed before it was moved
    corrections: list[SessionCorrection] = []
    corrected_channels: dict[str, tuple[str, ChannelType]] = {}  # the right name and type, by the recorded name

    @model_validator(mode="after")
    def _from_format_1(self) -> Self:
        """Convert a record of format 1, which dated an import by the day of importing and had no field `replayed`."""
        if self.format_version == 1:
            self.format_version = SESSION_FORMAT
            self.date_known = not self.imported
            self.replayed = not self.imported and self.device is not None and self.device.spec.startswith("file:")
        return self

    @property
    def imported(self) -> bool:
        """Whether the session was made by importing recordings."""
        return any(run.imported_from for run in self.runs)

    @property
    def settings(self) -> Protocol:
        """The session's protocol as an object. Raises `AppError` if its paradigm is missing or its data is wrong."""
        return protocol_from(self.protocol, "The session's protocol")

    @property
    def own_model(self) -> ModelRecord | None:
        """The last model that was trained during the session, and not later in a review, or None."""
        return next((model for model in reversed(self.models) if model.trained_here and not model.in_review), None)

    @property
    def calibration_score(self) -> Score | None:
        """The cross-validated score of `own_model`, or None without such a model."""
        return self.own_model.score if self.own_model else None

    @property
    def feedback_score(self) -> Score | None:
        """The score without assistance, pooled over the runs that share the last scored run's condition.

        Runs share a condition if they have the same classes or buttons, and are all sham or all real.
        """
        return feedback_score(self.runs)

    @property
    def assisted_score(self) -> Score | None:
        """The score of the assisted trials, pooled over the runs that share the last scored run's condition.

        Runs share a condition if they have the same classes or buttons, and are all sham or all real.
        """
        return pooled_score(run.result.assisted_confusion for run in runs_of_latest_condition(self.runs))


def read_session(folder: Path) -> SessionRecord:
    """Read the record in a session's folder, without locking the session."""
    what = f"The session {folder.name}"
    return validated(SessionRecord, parse_json((folder / SESSION_FILE).read_bytes(), what, SESSION_FORMAT), what)


def session_of(recording: Path) -> tuple[SessionRecord, RunRecord] | None:
    """Return the records of the session and of the run that a recording belongs to, or None for any other file."""
    with suppress(*USER_ERRORS):
        record = read_session(recording.parent)
        return next(((record, run) for run in record.runs if run.file == recording.name), None)
    return None


def as_corrected(recording: Recording, session: SessionRecord) -> Recording:
    """Return a recording with the channel names and types that a reviewer has corrected in its session."""
    pairs = zip(recording.channels, recording.types, strict=True)
    names, types = zip(*(session.corrected_channels.get(name, (name, kind)) for name, kind in pairs), strict=True)
    return replace(recording, types=types, renamed=dict(zip(channel_names(recording.labels), names, strict=True)))


def as_reviewed(recording: Recording, session: SessionRecord, *, corrected: bool = True) -> Recording:
    """Return a run's recording as its session now describes it: with the session's subject and channel types.

    A channel that has since been marked as bad, or given another type in the montage, no longer has the type EEG. With
    `corrected`, the reviewer's names and types apply too. Turn `corrected` off for a model that ran on the recording,
    since that model knows the uncorrected names.
    """
    channels = session.montage.channels if session.montage and not session.imported else ()
    retyped: dict[str, ChannelType] = dict.fromkeys(session.bad_channels, "other")
    retyped |= {channel.name: channel.type for channel in channels if not channel.eeg}
    pairs = zip(recording.channels, recording.types, strict=True)
    types = tuple(retyped.get(name, kind) if kind == "eeg" else kind for name, kind in pairs)
    reviewed = replace(recording, types=types, subject=session.subject)
    return as_corrected(reviewed, session) if corrected else reviewed


def is_being_written(folder: Path) -> bool:
    """Return whether any Rolandic, this process or another, has the session in this folder open."""
    try:
        with FileLock(folder / ".lock", blocking=False):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


class Session:
    """A session that is open for writing. Its file lock keeps another Rolandic from changing or recovering it."""

    def __init__(self, folder: Path, record: SessionRecord | None = None) -> None:
        """Open the session in `folder`, or with a `record` start a new session there. Raises if it is in use."""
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
        """Yield the record for changing, to one thread at a time, and write `session.json` when the block ends."""
        with self._mutex:
            yield self.record
            write_json(self.folder / SESSION_FILE, self.record.model_dump(mode="json"))

    def begin_run(self, phase: Phase, protocol: Protocol, model: str | None, display_delay_s: float = 0.0) -> RunRecord:
        """Add a run with the status "recording" and the next file name, and return the run's record.

        `model` is the name of the file of the model that will run, if any. `display_delay_s` is the screen's measured
        delay, which is added to the times of the run's markers.
        """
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
        """Add a line to the session's notes."""
        with self.changing() as record:
            record.notes = f"{record.notes}\n{text}".strip()

    def end_run(self, run: RunRecord, status: RunStatus, result: RunResult) -> None:
        """Store the final status and the result of a run."""
        with self.changing():
            run.status = status
            run.result = result

    def set_exclusions(self, run: RunRecord, exclusions: list[Exclusion], result: RunResult) -> None:
        """Store a run's excluded trials, and its result without those trials. The result as recorded is kept too."""
        with self.changing():
            run.as_recorded = (run.as_recorded or run.result) if exclusions else None
            run.result = result
            run.exclusions = sorted(exclusions, key=lambda exclusion: exclusion.trial)

    def set_date(self, started: datetime) -> None:
        """Correct when the session and its runs took place. The session's folder keeps its name."""
        with self.changing() as record:
            if record.date_known:
                record.redated_from = record.redated_from or record.started
            before = f"{record.started:%Y-%m-%d %H:%M}" if record.date_known else "none"
            # The report (`session_facts._unlisted_first_date`) recognises the wording "The date, from …".
            record.corrections.append(SessionCorrection(what=f"The date, from {before} to {started:%Y-%m-%d %H:%M}."))
            for run in record.runs:
                run.started += started - record.started
            record.started = started
            record.date_known = True

    def add_model(
        self, model: Model, *, trained_here: bool, in_review: bool = False, learned_here: bool = False
    ) -> str:
        """Save a model in the session's folder, list it in the record, and return the name of its file.

        `trained_here` says that the model was trained for this session and not copied in, and `in_review` that this was
        done later, in a review. `learned_here` says that the model has learned from one of this session's feedback
        runs. A model that was trained here on simulated data marks the whole session as simulated.
        """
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
        """Release the session's lock. Every change has been written already."""
        self._lock.release()
