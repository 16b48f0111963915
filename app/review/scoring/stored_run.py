"""A stored run, read back: its trials, its signal and what the subject saw."""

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
from classifiers.validation.metrics import decisions_of
from devices.channels.quality import Quality, lasting_faults
from devices.readers import read_recording
from devices.readers.formats import xdf
from devices.readers.formats.xdf_chunks import load_streams
from devices.recording import Recording
from devices.source import Marker, lost_samples
from devices.timebase import nearest_sample
from paradigms import markers, scene_codec
from paradigms.record import NO_DECISION, TrialRecord
from paradigms.scene import Scene

GLANCE, MUSCLE_BURST = "glance", "muscle burst"
_BURSTS = {f"{markers.BURST}gaze": GLANCE, f"{markers.BURST}muscle": MUSCLE_BURST}


@dataclass(frozen=True)
class Trial:
    number: int  # counted from 1 in its run
    record: TrialRecord
    flags: tuple[str, ...]  # what touched it: lost samples, a late frame, a note, a glance or a muscle burst
    excluded: str | None  # the reviewer's reason
    unanswered: bool  # the decoder gave no answer. A board's label that is spelled like `NO_DECISION` is an answer

    @property
    def counts(self) -> bool:
        return not (self.record.void or self.record.seen) and self.excluded is None

    @property
    def result(self) -> str:
        record = self.record
        if record.cue is None or record.decision is None or record.seen:
            return ""
        if self.unanswered:
            return "undecided"
        return "correct" if record.decision == record.cue else "wrong"

    @property
    def remarks(self) -> str:
        excluded = [] if self.excluded is None else [f"excluded: {self.excluded}"]
        void = ["void"] if self.record.void else []
        seen = ["seen in training"] if self.record.seen else []
        return ", ".join([*void, *seen, *self.flags, *excluded])


class StoredRun:
    """Each part is read when it is first asked for."""

    def __init__(self, folder: Path, record: RunRecord, session: SessionRecord) -> None:
        self._session = session
        self.record, self.path, self.protocol = record, folder / record.file, record.settings
        self.log, self._heard = read_log(self.path)
        self._faults = [
            *(Marker(time, "lost samples") for time, label in self._heard if lost_samples(label)),
            *(Marker(time, "late frame") for time, label in self.log.markers if label.startswith(markers.LATE)),
            *(Marker(time, "noted") for time, label in self.log.markers if label.startswith(markers.NOTE)),
            *(Marker(time, _BURSTS[label]) for time, label in self.log.markers if label in _BURSTS),
        ]

    @cached_property
    def trials(self) -> list[Trial]:
        reasons = {exclusion.trial: exclusion.reason for exclusion in self.record.exclusions}
        last = max((time for time, _ in self.log.markers), default=0.0)
        records = (
            r if isfinite(r.end) else replace(r, end=last) for r in trials_of(self.log, self._heard, self.protocol)[0]
        )
        is_a_label = NO_DECISION in self.protocol.outcomes
        return [
            Trial(n, record, self._flags(record), reasons.get(n), record.decision == NO_DECISION and not is_a_label)
            for n, record in enumerate(records, 1)
        ]

    @property
    def void_trials(self) -> int:
        """As a run's result counts them."""
        return count_void(self.log, self._heard, self.protocol)

    def _flags(self, record: TrialRecord) -> tuple[str, ...]:
        return tuple(dict.fromkeys(label for time, label in self._faults if record.time <= time <= record.end))

    @cached_property
    def _as_recorded(self) -> Recording:
        return read_recording(self.path)

    @cached_property
    def recording(self) -> Recording:
        return as_corrected(self._as_recorded, self._session)

    @cached_property
    def eeg(self) -> list[str]:
        """The channels that are EEG, and that the session's montage has not given up since."""
        reviewed = as_reviewed(self._as_recorded, self._session)
        return [name for name, is_eeg in zip(reviewed.channels, reviewed.is_eeg, strict=True) if is_eeg]

    @cached_property
    def channel_faults(self) -> dict[str, str]:
        """The EEG channels that were poor most of the time, each with the reason."""
        recording = self.recording
        faults = lasting_faults(recording.signal, recording.sfreq, [recording.channels.index(n) for n in self.eeg])
        return {recording.channels[row]: quality.word for row, quality in faults.items()}

    @property
    def unusable_channels(self) -> set[str]:
        """Those of `channel_faults` whose rhythms mean nothing. Mains hum lies above them."""
        return {name for name, word in self.channel_faults.items() if word != Quality.MAINS.word}

    def held_out_decision(self, trial: Trial, model: Model) -> str | None:
        """Of a trial that the model was trained on: the decision of the fold that had not seen it."""
        courses, fingerprints, recorded = model.held_out.courses, model.fingerprints, self._as_recorded
        if not len(courses) or len(courses) != len(fingerprints.table):
            return None
        for channels in (recorded.channels, self.recording.channels):  # it was trained before a correction, or after
            own = fingerprint(
                recorded.signal, channels, recorded.sfreq, self.sample_at(trial.record.time), fingerprints.channels
            )
            if (places := fingerprints.matches(own).nonzero()[0]).size:
                return (*model.decoder.layout.classes, NO_DECISION)[decisions_of(courses[places[:1], -1])[0]]
        return None

    def sample_at(self, time: float) -> int:
        assert self.recording.stamps is not None
        return nearest_sample(self.recording.stamps, time)

    @cached_property
    def _scenes(self) -> tuple[list[float], list[Scene]]:
        streams, _ = load_streams(self.path, xdf.SCENE_STREAM.__eq__)
        times, scenes = [], [Scene()]
        # Each builds on the one before, so in a damaged file they end at the damage.
        with suppress(ValueError, IndexError, TypeError):
            for time, line in xdf.markers_of(streams[0]) if streams else ():
                scenes.append(scene_codec.decode(line, scenes[-1]))
                times.append(time)
        return times, scenes

    def scene_at(self, time: float) -> Scene | None:
        """None if the run holds no scenes, as an imported one does not."""
        times, scenes = self._scenes
        return scenes[bisect_right(times, time)] if times else None


def stored_runs(folder: Path, session: SessionRecord, problems: list[str]) -> Iterator[StoredRun]:
    """One at a time, so that only one signal need be in memory. What cannot be read is noted in `problems`."""
    for record in session.runs:
        try:
            run = StoredRun(folder, record, session)
            run.recording  # noqa: B018 (read now, so that a failure is caught here)
        except USER_ERRORS as error:
            problems.append(f"{record.file} could not be read: {explain(error)}")
        else:
            yield run
