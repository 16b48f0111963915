"""Sham feedback: another run's output, shown in place of the subject's own."""

from collections import Counter
from collections.abc import Mapping, Sequence

from devices.source import Marker
from paradigms.paradigm import Output

Course = Sequence[tuple[float, ...]]
"""The probabilities of one trial's updates."""


class Sham:
    """A trial gets the other run's next trial of the same class, so it goes as well or badly as that did."""

    def __init__(self, courses: Sequence[Sequence[Course]], cues: Mapping[str, int]) -> None:
        """`courses` are by class, and `cues` give each marker's class."""
        self._courses, self._cues = courses, cues
        self._used = Counter[int]()
        self._trials: list[Course] = []
        self._shown = Counter[int]()

    def begin_run(self) -> None:
        self._trials, self._shown = [], Counter()

    def mark(self, marker: Marker) -> None:
        if (place := self._cues.get(marker.label)) is not None:
            self._trials.append(self._courses[place][self._used[place] % len(self._courses[place])])
            self._used[place] += 1

    def instead_of(self, output: Output) -> Output:
        course, count = self._trials[output.trial], self._shown[output.trial]
        self._shown[output.trial] += 1
        return Output(output.trial, course[-1 if output.final else min(count, len(course) - 1)], output.final)
