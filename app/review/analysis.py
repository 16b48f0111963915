"""Gather everything that a session's review shows, in one pass over the session's recordings."""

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
from app.review.scoring.sham import is_mixed, latest_real_or_sham
from app.review.scoring.stored_run import StoredRun, Trial, stored_runs
from app.review.verdict.evidence import Assessment, FeedbackChecks, load_with_checks
from app.review.verdict.grading import Checked, Evidence
from app.sessions.models import Model, load_model
from app.sessions.session import RunRecord, SessionRecord, read_session, runs_of_latest_condition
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
    """A note that the experimenter made during a run, or an alarm, with its time and trial."""

    file: str
    seconds: float  # from the start of the run
    trial: int | None  # the number of the last trial that had begun; None before the first trial
    text: str


_NOT_ASSESSED = Assessment(Evidence(None, unchecked="The session was only read."), FeedbackChecks())


@dataclass
class Analysis:
    """All that a session's review shows: its models, trials, signal quality, ERD, ERPs and notes."""

    folder: Path
    record: SessionRecord
    model: Model | None = None  # the model that was trained in the session
    borrowed_model: Model | None = None  # the model that the session used, if none was trained in it
    assessment: Assessment = _NOT_ASSESSED  # set by `app.station`, because the checks must run a decoder
    trials: list[tuple[str, Trial]] = field(default_factory=list)  # each trial with its run's file name
    void_trials: dict[str, int] = field(default_factory=dict)  # by file name, for each readable run that counts
    problems: list[str] = field(default_factory=list)  # a sentence for each file that could not be read
    channel_faults: dict[str, str] = field(default_factory=dict)  # the lasting fault of each poor EEG channel
    n_channels: int = 0
    seconds: float = 0.0  # the length of all the recordings together
    worst_late_ms: int = 0  # the longest delay of a frame on the subject's screen
    rhythms: ErdAnalysis = field(default_factory=ErdAnalysis)
    sham_rhythms: ErdAnalysis = field(default_factory=ErdAnalysis)  # of sham runs, if there is real feedback too
    movement_rhythms: ErdAnalysis = field(default_factory=ErdAnalysis)  # of runs with real movement
    notes: list[TimedNote] = field(default_factory=list)
    erp_channel: str = ""
    # The epochs at `erp_channel` after target and non-target flashes, in µV, sampled at `ERP_TIMES_S`.
    erps: dict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))
    # For each feedback trial: the times from the cue in seconds, and the decoder's probability of the cued class.
    courses: list[tuple[Floats, Floats]] = field(default_factory=list)
    results: Results = field(default_factory=Results)  # the paradigm's own results
    snapshots: dict[Snapshot, Scene] = field(default_factory=dict)  # the subject's screens that `results` asks for

    @property
    def feedback_checks(self) -> Sequence[Checked]:
        """The eye and muscle checks of the latest feedback: first of the main decoder, then of a second decoder."""
        return self.assessment.feedback.found

    @property
    def unread_runs(self) -> list[str]:
        """The file names of the runs that could not be read, apart from practice, real movement and free recording."""
        return [run.file for run in self.record.runs if run.phase not in SET_APART and run.file not in self.void_trials]

    @property
    def flagged(self) -> Counter[str]:
        """The number of counted trials that have each flag, such as "glance" or "lost samples"."""
        return Counter(flag for _, trial in self.trials if trial.counts for flag in trial.flags)


def analyse(folder: Path, progress: Progress = unwatched) -> Analysis:
    """Read a session's runs, one at a time, and gather what its review shows. The verdict is not included."""
    record = read_session(folder)
    results, detailed = paradigm_results(latest_real_or_sham(record.runs))
    analysis = Analysis(folder, record, results=results)
    scored = runs_of_latest_condition(record.runs)
    analysis.model = _loaded(analysis, record.own_model.file if record.own_model else None)
    if not analysis.model:
        analysis.borrowed_model = _loaded(analysis, _used_model_file(record))
    for done, run in enumerate(stored_runs(folder, record, analysis.problems), 1):
        _add_quality(analysis, run)
        _add_notes(analysis, run)
        if run.record.phase == "movement":
            analysis.movement_rhythms.add(run)
        if run.record.phase in SET_APART:
            continue
        analysis.trials += [(run.record.file, trial) for trial in run.trials]
        analysis.void_trials[run.record.file] = run.void_trials
        stands_apart = run.record.is_sham and is_mixed(record.runs)
        if kind_named(run.protocol.kind).has_rhythms:
            rhythms = analysis.sham_rhythms if stands_apart else analysis.rhythms
            rhythms.add(run)
            if run.record in scored:
                _add_probability_courses(analysis, run)
        if not stands_apart:
            _add_erps(analysis, run)
        _add_snapshots(analysis, run, detailed)
        progress(done / len(record.runs))
    return analysis


def _used_model_file(record: SessionRecord) -> str | None:
    """Return the file of the last feedback run's model, or else of the last model that was not trained in review."""
    for run in reversed(record.runs):
        if run.model and run.phase == "feedback":
            return run.model
    return next((model.file for model in reversed(record.models) if not model.in_review), None)


def _loaded(analysis: Analysis, file: str | None) -> Model | None:
    """Load one of the session's models, if `file` names one. A failure is appended to `analysis.problems`."""
    try:
        return (
            load_with_checks(analysis.record, file, lambda name: load_model(analysis.folder / name)) if file else None
        )
    except USER_ERRORS as error:
        analysis.problems.append(explain(error))
        return None


def _add_snapshots(analysis: Analysis, run: StoredRun, detailed: list[RunRecord]) -> None:
    """Add the pictures of the subject's screen that the paradigm's results ask for from this run.

    `detailed` holds the runs that the results were made from. A snapshot names its run by its index there.
    """
    for snapshot in (snapshot for section in analysis.results.sections for snapshot in section.snapshots):
        if detailed[snapshot.run] is run.record and (scene := run.scene_at(snapshot.time)):
            analysis.snapshots[snapshot] = scene


def _add_notes(analysis: Analysis, run: StoredRun) -> None:
    """Add the experimenter's notes and the alarms of a run to the analysis."""
    for time, label in sorted(run.log.markers):
        if label.startswith(markers.FAULT):
            text = f"Alarm: {label.removeprefix(markers.FAULT)}"
        elif label == markers.NOTE:
            text = "(marked)"
        elif label.startswith(markers.NOTE):
            text = label.removeprefix(markers.NOTE)
        else:
            continue
        n_begun = sum(trial.record.time <= time for trial in run.trials)
        seconds = run.sample_at(time) / run.recording.sfreq
        analysis.notes.append(TimedNote(run.record.file, seconds, n_begun if n_begun else None, text))


def _add_quality(analysis: Analysis, run: StoredRun) -> None:
    """Add a run's length, channel faults and longest frame delay to the analysis."""
    recording = run.recording
    analysis.n_channels = max(analysis.n_channels, len(run.eeg))
    analysis.seconds += recording.n_samples / recording.sfreq
    analysis.channel_faults |= run.channel_faults
    late = (label.removeprefix(markers.LATE) for _, label in run.log.markers if label.startswith(markers.LATE))
    analysis.worst_late_ms = max([analysis.worst_late_ms, *map(int, late)])


def _add_probability_courses(analysis: Analysis, run: StoredRun) -> None:
    """Add the decoder's probability of the cued class over time, for each trial of the run that counts."""
    if not run.log.outputs:
        return
    times = np.array([time for time, _ in run.log.outputs])
    probabilities = np.array([output.probabilities for _, output in run.log.outputs])
    for trial in (trial.record for trial in run.trials if trial.counts):
        inside = (times > trial.time) & (times <= trial.end)
        if trial.cue in run.log.classes and inside.any():
            analysis.courses.append(
                (times[inside] - trial.time, probabilities[inside, run.log.classes.index(trial.cue)])
            )


def _add_erps(analysis: Analysis, run: StoredRun) -> None:
    """Add an epoch from -0.1 to 0.8 s around each flash of a run, for the event-related potentials (ERPs).

    One channel is used: Pz, or else Cz, POz, Oz or the first channel. It is band-passed to 0.5–20 Hz, with no baseline
    correction. Flashes in trials that do not count for the score are left out.
    """
    recording = run.recording
    flashes = [(time, _ERP_LABELS[label]) for time, label in run.log.markers if label in _ERP_LABELS]
    if not flashes or recording.sfreq <= 40:
        return
    choices = (analysis.erp_channel, "Pz", "Cz", "POz", "Oz", recording.channels[0])
    analysis.erp_channel = next(name for name in choices if name in recording.channels)
    row = np.nan_to_num(
        recording.signal[recording.channels.index(analysis.erp_channel)].astype(np.float64), posinf=0, neginf=0
    )
    filtered = signal.sosfiltfilt(signal.butter(2, (0.5, 20), "bandpass", fs=recording.sfreq, output="sos"), row)
    offsets = np.rint(ERP_TIMES_S * recording.sfreq).astype(int)
    dropped = [trial.record for trial in run.trials if not trial.counts]
    for time, kind in flashes:
        samples = run.sample_at(time) + offsets
        if samples[0] >= 0 and samples[-1] < len(filtered) and not any(t.time <= time < t.end for t in dropped):
            analysis.erps[kind].append(filtered[samples])
