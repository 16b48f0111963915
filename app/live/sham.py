"""Sham feedback: another run's output, shown in place of the subject's own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from devices.source import Marker
from paradigms.paradigm import Output

TrialProbabilities = Sequence[tuple[float, ...]]
"""The probabilities of one trial's updates."""


class Sham:
    """A trial gets the other run's next trial of the same class, so it goes as well or badly as that did."""

    def __init__(
        self, source: Path, trials_by_class: Sequence[Sequence[TrialProbabilities]], cues: Mapping[str, int]
    ) -> None:
        """`courses` are those of the run in `source`, by class. `cues` give each marker's class."""
        self.source = source
        self._trials_by_class = trials_by_class
        self._cues = cues
        self._used = Counter[int]()
        self._trials: list[TrialProbabilities] = []
        self._shown = Counter[int]()

    def go_on_from(self, earlier: "Sham") -> None:
        """Take up the other run's trials where an earlier series left them, if that showed the same run."""
        if earlier.source == self.source:
            self._used = earlier._used.copy()

    def begin_run(self) -> None:
        self._trials = []
        self._shown = Counter()

    def mark(self, marker: Marker) -> None:
        if (place := self._cues.get(marker.label)) is not None:
            self._trials.append(self._trials_by_class[place][self._used[place] % len(self._trials_by_class[place])])
            self._used[place] += 1

    def instead_of(self, output: Output) -> Output:
        course = self._trials[output.trial]
        count = self._shown[output.trial]
        self._shown[output.trial] += 1
        return Output(output.trial, course[-1 if output.final else min(count, len(course) - 1)], output.final)
