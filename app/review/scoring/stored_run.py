"""Read a recorded run back: its trials, its signal and what the subject saw."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite
from pathlib import Path

from app.errors import USER_ERRORS, explain
from app.review.scoring.run_scoring import count_void, read_log, trials_of
from app.sessions.models import Model
from app.sessions.session import RunRecord, SessionRecord, as_corrected, as_reviewed
from classifiers.signal.fingerprints import fingerprint
from classifiers.validation.metrics import UNDECIDED, decisions_of
from devices.channels.quality import Quality, lasting_faults
from devices.readers import read_recording
from devices.readers.formats import xdf
from devices.readers.formats.xdf_chunks import load_streams
from devices.recording import Recording
from devices.source import Marker, lost_samples
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.record import NO_DECISION, TrialRecord
from paradigms.scene import Scene, decode_scene

GLANCE, MUSCLE_BURST = "glance", "muscle burst"
_BURSTS = {f"{markers.BURST}gaze": GLANCE, f"{markers.BURST}muscle": MUSCLE_BURST}


@dataclass(frozen=True)
class Trial:
    """One trial of a stored run, with what happened during it and whether a reviewer excluded it."""

    number: int  # counted from 1 in its run
    record: TrialRecord
    flags: tuple[
        str, ...
    ]  # what happened during the trial: lost samples, a late frame, a note, a glance or a muscle burst
    excluded: str | None  # the reviewer's reason for excluding the trial; None if it is not excluded
    unanswered: bool  # the decoder gave no answer. A board's label that is spelled like `NO_DECISION` is an answer

    @property
    def counts(self) -> bool:
        """Whether the trial enters the score: it was not rejected or given up, seen in training, or excluded."""
        return not (self.record.void or self.record.seen) and self.excluded is None

    @property
    def result(self) -> str:
        """The word "correct", "wrong" or "undecided"; empty without a cue or decision, or if seen in training."""
        record = self.record
        if record.cue is None or record.decision is None or record.seen:
            return ""
        if self.unanswered:
            return "undecided"
        return "correct" if record.decision == record.cue else "wrong"

    @property
    def remarks(self) -> str:
        """The trial's flags, and any reason why the trial does not count, as one line of text."""
        remarks = []
        if self.record.void:
            remarks.append("void")
        if self.record.seen:
            remarks.append("seen in training")
        remarks += self.flags
        if self.excluded is not None:
            remarks.append(f"excluded: {self.excluded}")
        return ", ".join(remarks)


class StoredRun:
    """One recorded run of a session. Its markers are read at once, and its signal and scenes on first use."""

    def __init__(self, folder: Path, record: RunRecord, session: SessionRecord) -> None:
        self._session = session
        self.record = record
        self.path = folder / record.file
        self.protocol = record.settings
        self.log, self._device_markers = read_log(self.path)
        self._flag_markers = [
            *(Marker(time, "lost samples") for time, label in self._device_markers if lost_samples(label)),
            *(Marker(time, "late frame") for time, label in self.log.markers if label.startswith(markers.LATE)),
            *(Marker(time, "noted") for time, label in self.log.markers if label.startswith(markers.NOTE)),
            *(Marker(time, _BURSTS[label]) for time, label in self.log.markers if label in _BURSTS),
        ]

    @cached_property
    def trials(self) -> list[Trial]:
        """All trials of the run, void and excluded ones too. An unfinished trial ends at the last marker."""
        reasons = {exclusion.trial: exclusion.reason for exclusion in self.record.exclusions}
        last = max((time for time, _ in self.log.markers), default=0.0)
        records, _ = trials_of(self.log, self._device_markers, self.protocol)
        records = [record if isfinite(record.end) else replace(record, end=last) for record in records]
        is_a_label = NO_DECISION in self.protocol.outcomes
        return [
            Trial(n, record, self._flags(record), reasons.get(n), record.decision == NO_DECISION and not is_a_label)
            for n, record in enumerate(records, 1)
        ]

    @property
    def void_trials(self) -> int:
        """The number of trials that were rejected, given up (even before their cue) or marked as bad by the source."""
        return count_void(self.log, self._device_markers, self.protocol)

    def _flags(self, record: TrialRecord) -> tuple[str, ...]:
        return tuple(dict.fromkeys(label for time, label in self._flag_markers if record.time <= time <= record.end))

    @cached_property
    def _as_recorded(self) -> Recording:
        return read_recording(self.path)

    @cached_property
    def recording(self) -> Recording:
        """The run's signal and events, with the channel names and types as a reviewer has corrected them."""
        return as_corrected(self._as_recorded, self._session)

    @cached_property
    def eeg(self) -> list[str]:
        """The names of the EEG channels, without the channels that the session has since marked as bad or not EEG."""
        reviewed = as_reviewed(self._as_recorded, self._session)
        return [name for name, is_eeg in zip(reviewed.channels, reviewed.is_eeg, strict=True) if is_eeg]

    @cached_property
    def channel_faults(self) -> dict[str, str]:
        """The fault of each EEG channel that was poor most of the time, by channel name."""
        recording = self.recording
        faults = lasting_faults(recording.signal, recording.sfreq, [recording.channels.index(n) for n in self.eeg])
        return {recording.channels[row]: quality.word for row, quality in faults.items()}

    @property
    def unusable_channels(self) -> set[str]:
        """The names of the faulty channels whose rhythms mean nothing.

        A channel with mains hum is not among them, because the hum lies above the rhythms.
        """
        return {name for name, word in self.channel_faults.items() if word != Quality.MAINS.word}

    def held_out_decision(self, trial: Trial, model: Model) -> str | None:
        """Return the cross-validated decision for a calibration trial, made by the fold that had not seen it.

        The trial is recognised by its fingerprint. Returns None if the model was not trained on the trial, or does not
        store its held-out outputs and fingerprints.
        """
        courses = model.held_out.courses
        fingerprints = model.fingerprints
        recorded = self._as_recorded
        if not len(courses) or len(courses) != len(fingerprints.table):
            return None
        # The model may have been trained before the channels' names were corrected, or after.
        for channels in (recorded.channels, self.recording.channels):
            cue_sample = self.sample_at(trial.record.time)
            of_trial = fingerprint(recorded.signal, channels, recorded.sfreq, cue_sample, fingerprints.channels)
            (matches,) = fingerprints.matches(of_trial).nonzero()
            if matches.size:
                decision = decisions_of(courses[matches[:1], -1])[0]
                return NO_DECISION if decision == UNDECIDED else model.decoder.layout.classes[decision]
        return None

    def sample_at(self, time: float) -> int:
        """Return the index of the sample nearest to a time, given in seconds on the clock of the markers."""
        assert self.recording.stamps is not None
        return nearest_sample(self.recording.stamps, time)

    @cached_property
    def _scenes(self) -> tuple[list[float], list[Scene]]:
        """The times at which the subject's screen changed, and the scenes, with an empty scene put first."""
        streams, _ = load_streams(self.path, xdf.SCENE_STREAM.__eq__)
        times = []
        scenes = [Scene()]
        # Each scene builds on the scene before, so in a damaged file the scenes end at the damage.
        with suppress(ValueError, IndexError, TypeError):
            for time, line in xdf.markers_of(streams[0]) if streams else ():
                scenes.append(decode_scene(line, scenes[-1]))
                times.append(time)
        return times, scenes

    def scene_at(self, time: float) -> Scene | None:
        """Return what the subject's screen showed at a time, or None if the run has no scenes, as after an import."""
        times, scenes = self._scenes
        return scenes[bisect_right(times, time)] if times else None


def stored_runs(folder: Path, session: SessionRecord, problems: list[str]) -> Iterator[StoredRun]:
    """Yield a session's runs one at a time, so that only one signal need be in memory.

    A run that cannot be read is skipped, and a sentence on it is appended to `problems`.
    """
    for record in session.runs:
        try:
            run = StoredRun(folder, record, session)
            run.recording  # noqa: B018 (read now, so that a failure is caught here)
        except USER_ERRORS as error:
            problems.append(f"{record.file} could not be read: {explain(error)}")
        else:
            yield run
