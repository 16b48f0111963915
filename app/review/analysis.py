"""Everything that a review needs from a session's recordings, gathered in one pass over them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from app.errors import USER_ERRORS, explain
from app.review.rhythms.erd import ErdAnalysis
from app.review.scoring.paradigm_results import paradigm_results
from app.review.scoring.sham import is_mixed, with_the_latest
from app.review.scoring.stored_run import StoredRun, Trial, stored_runs
from app.review.verdict.evidence import Assessment, FeedbackChecks, load_with_checks
from app.review.verdict.grading import Checked, Evidence
from app.sessions.models import Model, load_model
from app.sessions.session import RunRecord, SessionRecord, latest_alike, read_session
from classifiers.decoder import Progress, unwatched
from classifiers.registry import kind_named
from devices.source import Floats
from paradigms import markers
from paradigms.paradigm import SET_APART
from paradigms.results import Results, Snapshot
from paradigms.scene import Scene

ERP_TIMES_S = np.arange(-0.1, 0.8, 0.01)
_ERP_LABELS = {markers.TARGET: "Target", markers.NON_TARGET: "Non-target"}


class TimedNote(NamedTuple):
    file: str
    seconds: float  # into the run
    trial: int | None  # the last that had begun
    text: str


_NOT_ASSESSED = Assessment(Evidence(None, unchecked="The session was only read."), FeedbackChecks())


@dataclass
class Analysis:
    folder: Path
    record: SessionRecord
    model: Model | None = None  # the session's own
    borrowed_model: Model | None = None  # that it used, if it has none of its own
    assessment: Assessment = _NOT_ASSESSED  # the station adds it, since that needs a decoder to be run
    trials: list[tuple[str, Trial]] = field(default_factory=list)  # each with its run's file
    void_trials: dict[str, int] = field(default_factory=dict)  # by the file of each run that counts and could be read
    problems: list[str] = field(default_factory=list)
    channel_faults: dict[str, str] = field(default_factory=dict)
    n_channels: int = 0
    seconds: float = 0.0
    worst_late_ms: int = 0
    rhythms: ErdAnalysis = field(default_factory=ErdAnalysis)
    sham_rhythms: ErdAnalysis = field(default_factory=ErdAnalysis)  # of the sham runs, if there is real feedback too
    movement_rhythms: ErdAnalysis = field(default_factory=ErdAnalysis)
    notes: list[TimedNote] = field(default_factory=list)
    erp_channel: str = ""
    erps: dict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))
    # For each feedback trial: its times from the cue, and the decoder's probability of the cued class.
    courses: list[tuple[Floats, Floats]] = field(default_factory=list)
    results: Results = field(default_factory=Results)  # the paradigm's own
    snapshots: dict[Snapshot, Scene] = field(default_factory=dict)  # those that its sections ask for

    @property
    def feedback_checks(self) -> Sequence[Checked]:
        return self.assessment.feedback.found

    @property
    def unread_runs(self) -> list[str]:
        """The files of the runs that count, but could not be read."""
        return [run.file for run in self.record.runs if run.phase not in SET_APART and run.file not in self.void_trials]

    @property
    def flagged(self) -> Counter[str]:
        return Counter(flag for _, trial in self.trials if trial.counts for flag in trial.flags)


def analyse(folder: Path, progress: Progress = unwatched) -> Analysis:
    """Read a session's runs, one at a time, and gather what its review shows."""
    record = read_session(folder)
    results, detailed = paradigm_results(with_the_latest(record.runs))
    found, scored = Analysis(folder, record, results=results), latest_alike(record.runs)
    driving = next((run.model for run in reversed(record.runs) if run.model and run.phase == "feedback"), None)
    found.model = _loaded(found, record.own_model.file if record.own_model else None)
    found.borrowed_model = None if found.model else _loaded(found, driving or _recentred_file(record))
    for done, run in enumerate(stored_runs(folder, record, found.problems), 1):
        _add_quality(found, run)
        _add_notes(found, run)
        if run.record.phase == "movement":
            found.movement_rhythms.add(run)
        if run.record.phase in SET_APART:
            continue
        found.trials += [(run.record.file, trial) for trial in run.trials]
        found.void_trials[run.record.file] = run.void_trials
        stands_apart = run.record.is_sham and is_mixed(record.runs)
        if kind_named(run.protocol.kind).has_rhythms:
            (found.sham_rhythms if stands_apart else found.rhythms).add(run)
            if run.record in scored:
                _add_courses(found, run)
        if not stands_apart:
            _add_erps(found, run)
        _add_snapshots(found, run, detailed)
        progress(done / len(record.runs))
    return found


def _recentred_file(record: SessionRecord) -> str | None:
    return next((model.file for model in reversed(record.models) if not model.in_review), None)


def _loaded(found: Analysis, file: str | None) -> Model | None:
    try:
        return load_with_checks(found.record, file, lambda name: load_model(found.folder / name)) if file else None
    except USER_ERRORS as error:
        found.problems.append(explain(error))
        return None


def _add_snapshots(found: Analysis, run: StoredRun, detailed: list[RunRecord]) -> None:
    for snapshot in (snapshot for section in found.results.sections for snapshot in section.snapshots):
        if detailed[snapshot.run] is run.record and (scene := run.scene_at(snapshot.time)):
            found.snapshots[snapshot] = scene


def _add_notes(found: Analysis, run: StoredRun) -> None:
    """The experimenter's, and the alarms."""
    for time, label in sorted(run.log.markers):
        if label.startswith((markers.NOTE, markers.FAULT)):
            text = label.removeprefix(markers.NOTE) or "(marked)"
            text = f"Alarm: {label.removeprefix(markers.FAULT)}" if label.startswith(markers.FAULT) else text
            trial = sum(trial.record.time <= time for trial in run.trials) or None
            found.notes.append(TimedNote(run.record.file, run.sample_at(time) / run.recording.sfreq, trial, text))


def _add_quality(found: Analysis, run: StoredRun) -> None:
    recording = run.recording
    found.n_channels = max(found.n_channels, len(run.eeg))
    found.seconds += recording.n_samples / recording.sfreq
    found.channel_faults |= run.channel_faults
    late = (label.removeprefix(markers.LATE) for _, label in run.log.markers if label.startswith(markers.LATE))
    found.worst_late_ms = max([found.worst_late_ms, *map(int, late)])


def _add_courses(found: Analysis, run: StoredRun) -> None:
    if not run.log.outputs:
        return
    times = np.array([time for time, _ in run.log.outputs])
    probabilities = np.array([output.probabilities for _, output in run.log.outputs])
    for trial in (trial.record for trial in run.trials if trial.counts):
        inside = (times > trial.time) & (times <= trial.end)
        if trial.cue in run.log.classes and inside.any():
            found.courses.append((times[inside] - trial.time, probabilities[inside, run.log.classes.index(trial.cue)]))


def _add_erps(found: Analysis, run: StoredRun) -> None:
    recording = run.recording
    flashes = [(time, _ERP_LABELS[label]) for time, label in run.log.markers if label in _ERP_LABELS]
    if not flashes or recording.sfreq <= 40:
        return
    choices = (found.erp_channel, "Pz", "Cz", "POz", "Oz", recording.channels[0])
    found.erp_channel = next(name for name in choices if name in recording.channels)
    row = np.nan_to_num(
        recording.signal[recording.channels.index(found.erp_channel)].astype(np.float64), posinf=0, neginf=0
    )
    filtered = signal.sosfiltfilt(signal.butter(2, (0.5, 20), "bandpass", fs=recording.sfreq, output="sos"), row)
    offsets = np.rint(ERP_TIMES_S * recording.sfreq).astype(int)
    dropped = [trial.record for trial in run.trials if not trial.counts]
    for time, kind in flashes:
        samples = run.sample_at(time) + offsets
        if samples[0] >= 0 and samples[-1] < len(filtered) and not any(t.time <= time < t.end for t in dropped):
            found.erps[kind].append(filtered[samples])
