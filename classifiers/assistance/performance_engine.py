"""The Adaptive Performance Engine: it trades decisions for accuracy, on top of any two-class decoder.

Ferreira, Vourvopoulos and Bermúdez i Badia, "Optimizing Performance of Non-Expert Users in
Brain-Computer Interaction by Means of an Adaptive Performance Engine".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from classifiers.trials import Floats, Ints
from classifiers.validation.metrics import UNDECIDED

LEVELS = 3
MAX_GAIN = 0.2


@dataclass(frozen=True)
class Thresholds:
    """The evidence needed to reach level 1, 2 and 3, and the counter-evidence needed to leave each."""

    outward: tuple[float, ...]
    inward: tuple[float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def for_gain(cls, gain: float) -> Self:
        """Eq. 2, for a wished-for gain in accuracy from 0 to 0.2."""
        first = np.polyval([114.42, -36.517, 4.7014, -0.058208], gain)
        second = np.polyval([87.662, -32.613, 2.4013, 0.16366], gain)
        return cls((max(0.0, float(first)), float(second), 0.3))

    def move(self, state: int, evidence: float) -> int:
        """At most one step, between -3 (surely the first class) and 3 (surely the second)."""
        towards = 1 if evidence > 0 else -1
        if state * towards < 0:
            needed = self.inward[abs(state) - 1]
        elif abs(state) < LEVELS:
            needed = self.outward[abs(state)]
        else:
            return state
        return state + towards if abs(evidence) > needed else state


def decision_of(state: int) -> int:
    return UNDECIDED if state == 0 else int(state > 0)


def classifier_output(probabilities: Floats) -> Floats:
    """The log odds of the second class, which for an LDA is its distance from the boundary."""
    logs = np.log(probabilities.clip(1e-9))
    return logs[..., 1] - logs[..., 0]


class BayesianLayer:
    """One Gaussian per class over the classifier's output at the decision (eq. 1)."""

    def __init__(self, outputs: Floats, labels: Ints) -> None:
        self._moments = np.zeros((2, 3))  # count, sum and sum of squares
        for output, label in zip(outputs, labels, strict=True):
            self.learn(output, label)

    def learn(self, output: float, label: int) -> None:
        self._moments[label] += (1, output, output**2)

    def evidence(self, outputs: Floats) -> Floats:
        """P(second class) - P(first class)."""
        count, total, squares = self._moments.T
        means = total / count
        variances = np.maximum(squares / count - means**2, 1e-12)
        # Beyond both means the wider Gaussian would win again, and a clear output would turn the bar round.
        reach = np.sqrt(variances.min())
        outputs = np.clip(outputs, means.min() - reach, means.max() + reach)
        logs = -0.5 * ((np.asarray(outputs)[..., None] - means) ** 2 / variances + np.log(variances))
        return np.tanh((logs[..., 1] - logs[..., 0]) / 2)


class PerformanceEngine:
    """The layer and the state machine, update by update. `thresholds` may be changed at any time."""

    def __init__(self, held_out: Floats, labels: Ints, thresholds: Thresholds) -> None:
        """`held_out` is the calibration's cross-validated output, (trials, updates, 2)."""
        self.thresholds = thresholds
        self._layer = BayesianLayer(classifier_output(held_out[:, -1]), labels)
        self._states: dict[int, int] = {}

    def update(self, trial: int, probabilities: Floats) -> int:
        """The trial's new state. Each trial starts undecided."""
        evidence = float(self._layer.evidence(classifier_output(probabilities)))
        self._states[trial] = self.thresholds.move(self._states.get(trial, 0), evidence)
        return self._states[trial]

    def close(self, trial: int, probabilities: Floats, label: int | None) -> None:
        """After the trial has been scored: learn from its last output, unless it was void."""
        del self._states[trial]
        if label is not None:
            self._layer.learn(float(classifier_output(probabilities)), label)

    def forget(self, trial: int) -> None:
        """Make a trial undecided again."""
        self._states.pop(trial, None)

    def forget_open_trials(self) -> None:
        self._states.clear()

    def decide(self, probabilities: Floats, labels: Ints) -> Ints:
        """The decisions of recorded trials, each made before its label is learned."""
        decisions = []
        for trial, (course, label) in enumerate(zip(probabilities, labels, strict=True)):
            states = [self.update(trial, row) for row in course]
            decisions.append(decision_of(states[-1]))
            self.close(trial, course[-1], label)
        return np.array(decisions)
