"""Sham feedback: show the decoder output of another, recorded run in place of the subject's own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from devices.source import Marker
from paradigms.paradigm import Output

TrialProbabilities = Sequence[tuple[float, ...]]
"""The class probabilities at each decoder update of one trial, (updates, classes)."""


class Sham:
    """The source of sham feedback, which replays the decoder output of a recorded run.

    Each trial gets the recorded run's next trial of the same class, so it goes as well or as badly as that trial did.
    """

    def __init__(
        self, source: Path, trials_by_class: Sequence[Sequence[TrialProbabilities]], cues: Mapping[str, int]
    ) -> None:
        """Replay the run in the file `source`, whose trials are `trials_by_class`.

        `cues` gives the class index for each cue marker's label.
        """
        self.source = source
        self._trials_by_class = trials_by_class
        self._cues = cues
        self._used = Counter[int]()
        self._trials: list[TrialProbabilities] = []
        self._shown = Counter[int]()

    def go_on_from(self, earlier: "Sham") -> None:
        """Continue with the recorded trials where an earlier series stopped, if that series replayed the same run."""
        if earlier.source == self.source:
            self._used = earlier._used.copy()

    def begin_run(self) -> None:
        """Count trials from 0 again, as the new run's decoder does. The place in the recorded run is kept."""
        self._trials = []
        self._shown = Counter()

    def mark(self, marker: Marker) -> None:
        """At a cue, pick the next recorded trial of the cued class. After the class's last trial comes its first."""
        if (place := self._cues.get(marker.label)) is not None:
            self._trials.append(self._trials_by_class[place][self._used[place] % len(self._trials_by_class[place])])
            self._used[place] += 1

    def instead_of(self, output: Output) -> Output:
        """Return the recorded output that is shown in place of this output of the decoder.

        A trial's updates get the recorded trial's probabilities in order. The final update, and any update beyond the
        recorded trial's length, gets the last recorded probabilities.
        """
        course = self._trials[output.trial]
        count = self._shown[output.trial]
        self._shown[output.trial] += 1
        return Output(output.trial, course[-1 if output.final else min(count, len(course) - 1)], output.final)
