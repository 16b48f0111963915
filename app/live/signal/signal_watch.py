"""Watch a run's signal for a dead signal, glances, muscle bursts, and trials that the model was trained on."""

from collections import Counter, deque
from collections.abc import Collection

import numpy as np

from app.live.signal.acquisition import Acquisition
from app.sessions.models import Model
from classifiers.controls.bursts import BLOCK_S, BurstDetector
from classifiers.signal.eye_muscle_channels import EyeMuscleSites
from classifiers.signal.fingerprints import FINGERPRINT_S, Fingerprints, fingerprint
from classifiers.signal.silence import lacks_signal
from devices.source import Marker
from devices.timebase import nearest_sample
from paradigms import markers
from paradigms.protocol import Protocol

_JUDGED_S = 1.0
_ALL_S = 1e5  # more than an acquisition keeps


class SignalWatch:
    """A monitor of a run's signal, which finds a dead signal, glances, muscle bursts, and trials seen in training.

    A dead signal is flat or invalid. A trial is seen in training if the model was trained on that very EEG, which can
    happen in a replay. The engine's thread calls `mark` and `look`. Any thread may read the attributes.
    """

    def __init__(self, acquisition: Acquisition, protocol: Protocol, model: Model | None) -> None:
        self._acquisition = acquisition
        montage = acquisition.montage
        self._channels = montage.names
        self._sfreq = acquisition.info.sfreq
        self._rows = (
            [montage.names.index(name) for name in model.decoder.layout.channels] if model else montage.eeg_rows
        )
        sites = EyeMuscleSites.of({channel.name: channel.type for channel in montage.channels})
        self._detector = BurstDetector(sites, montage.names, self._sfreq)
        self._cues: Collection[str] = protocol.cues
        self._fixation_cues = protocol.fixation_cues
        # Only a source that gives the cues, such as a replay, can repeat a trial that the model was trained on.
        self._fingerprints = model.fingerprints if model and acquisition.info.gives_cues else Fingerprints()
        self._cues_to_fingerprint: deque[float] = deque()
        self._looked_at = 0
        self._trial_bursts: set[str] | None = None  # None between trials
        self.dead = False  # the channels that the model reads, or all EEG channels, are flat or invalid
        self.seen_trials = 0  # the number of trials that the model was trained on
        self.bursts = Counter[str](dict.fromkeys(self._detector.watches, 0))  # the trials with a burst, by its kind
        self.bursts_now: frozenset[str] = frozenset()  # the kinds of burst in the present trial, or else the last

    def mark(self, marker: Marker) -> None:
        """Note a cue or a trial's end.

        Glances and muscle bursts count only from a cue at which the eyes must stay still to the end of that trial.
        """
        if marker.label in self._cues and len(self._fingerprints.table):
            self._cues_to_fingerprint.append(marker.time)
        if marker.label in self._fixation_cues:
            self._trial_bursts = set()
            self.bursts_now = frozenset()
        elif marker.label == markers.TRIAL_END:
            self._trial_bursts = None

    def look(self, time: float) -> list[Marker]:
        """Examine the newest signal, update `dead`, and return markers for bursts and for trials seen in training.

        A burst is a glance or muscle activity, and each kind of burst is marked once per trial. `time` is the present
        time on the run's clock, with which the bursts are stamped.
        """
        found = self._find_seen_trials() if self._cues_to_fingerprint else []
        if self._acquisition.n_samples - self._looked_at < BLOCK_S * self._sfreq:
            return found
        recent = self._acquisition.recent(_JUDGED_S)
        self._looked_at = recent.end
        self.dead = lacks_signal(np.nan_to_num(recent.samples[self._rows], posinf=0, neginf=0), self._sfreq)
        bursts = self._detector.look(recent.samples[:, -round(BLOCK_S * self._sfreq) :])
        if self._trial_bursts is not None and not self.dead:
            new = sorted(set(bursts) - self._trial_bursts)
            self._trial_bursts.update(new)
            self.bursts.update(new)
            self.bursts_now = frozenset(self._trial_bursts)
            found += [Marker(time, markers.BURST + name) for name in new]
        return found

    def _find_seen_trials(self) -> list[Marker]:
        """Return a `seen` marker at each new cue whose EEG matches the fingerprint of one of the training trials.

        A cue is examined once, when `FINGERPRINT_S` seconds of EEG after it have arrived.
        """
        recent = self._acquisition.recent(_ALL_S)
        found = []
        while (
            self._cues_to_fingerprint
            and len(recent.stamps)
            and self._cues_to_fingerprint[0] + FINGERPRINT_S + 0.05 < recent.stamps[-1]
        ):
            time = self._cues_to_fingerprint.popleft()
            at = nearest_sample(recent.stamps, time)
            own = fingerprint(recent.samples, self._channels, self._sfreq, at, self._fingerprints.channels)
            if self._fingerprints.matches(own).any():
                found.append(Marker(time, markers.SEEN))
        self.seen_trials += len(found)
        return found
