"""The Adaptive Performance Engine, which withholds the unsure decisions of any two-class decoder to gain accuracy.

A Bayesian layer turns the decoder's output into evidence, and that drives a machine of seven states. State 0 is
undecided. States -1 to -3 and 1 to 3 are rising levels of confidence in the first and in the second class.

Ferreira, Vourvopoulos and Bermúdez i Badia, "Optimizing Performance of Non-Expert Users in Brain-Computer Interaction
by Means of an Adaptive Performance Engine".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from classifiers.trials import Floats, Ints
from classifiers.validation.metrics import UNDECIDED

LEVELS = 3  # of confidence, for each class
MAX_GAIN = 0.2  # in accuracy, the most that the thresholds' polynomials cover (Ferreira et al., eq. 2)


@dataclass(frozen=True)
class Thresholds:
    """The transition thresholds of the engine's state machine, in units of evidence from 0 to 1."""

    outward: tuple[float, ...]  # the evidence that is needed to reach level 1, 2 and 3
    inward: tuple[float, ...] = (0.0, 0.0, 0.0)  # the counter-evidence that is needed to leave each level

    @classmethod
    def for_gain(cls, gain: float) -> Self:
        """Return the thresholds for a desired gain in accuracy, as a fraction from 0 to 0.2.

        The first two outward thresholds are cubic polynomials of the gain (Ferreira et al., eq. 2). The third is 0.3.
        """
        first = np.polyval([114.42, -36.517, 4.7014, -0.058208], gain)
        second = np.polyval([87.662, -32.613, 2.4013, 0.16366], gain)
        return cls((max(0.0, float(first)), float(second), 0.3))

    def move(self, state: int, evidence: float) -> int:
        """Return the machine's next state, at most one step from `state` in the direction of the evidence.

        States run from -3 (surely the first class) to 3 (surely the second), and the evidence from -1 to 1.
        """
        towards = 1 if evidence > 0 else -1
        if state * towards < 0:
            needed = self.inward[abs(state) - 1]
        elif abs(state) < LEVELS:
            needed = self.outward[abs(state)]
        else:
            return state
        return state + towards if abs(evidence) > needed else state


def decision_of(state: int) -> int:
    """Return the class, 0 or 1, that a state of the machine stands for, or `UNDECIDED` for state 0."""
    return UNDECIDED if state == 0 else int(state > 0)


def classifier_output(probabilities: Floats) -> Floats:
    """Return the log odds of the second class, (...), from probabilities of shape (..., 2).

    For an LDA, the log odds are proportional to the distance from the boundary, which Ferreira et al. use.
    """
    logs = np.log(probabilities.clip(1e-9))
    return logs[..., 1] - logs[..., 0]


class BayesianLayer:
    """One Gaussian for each class over the classifier's output at the decision (Ferreira et al., eq. 1)."""

    def __init__(self, outputs: Floats, labels: Ints) -> None:
        self._moments = np.zeros((2, 3))  # count, sum and sum of squares
        for output, label in zip(outputs, labels, strict=True):
            self.learn(output, label)

    def learn(self, output: float, label: int) -> None:
        """Add one trial's final output, in log odds, to the Gaussian of its class."""
        self._moments[label] += (1, output, output**2)

    def evidence(self, outputs: Floats) -> Floats:
        """Return P(second class) - P(first class), from -1 to 1, for classifier outputs in log odds, of any shape.

        The priors are equal. Each output is first clipped to the range between the two class means, widened on each
        side by the smaller standard deviation.
        """
        count, total, squares = self._moments.T
        means = total / count
        variances = np.maximum(squares / count - means**2, 1e-12)
        # Beyond both means the wider Gaussian would win again, and a clear output would turn the bar round.
        reach = np.sqrt(variances.min())
        outputs = np.clip(outputs, means.min() - reach, means.max() + reach)
        logs = -0.5 * ((np.asarray(outputs)[..., None] - means) ** 2 / variances + np.log(variances))
        return np.tanh((logs[..., 1] - logs[..., 0]) / 2)


class PerformanceEngine:
    """The Bayesian layer and the state machine, run on a decoder's updates. `thresholds` may change at any time."""

    def __init__(self, held_out: Floats, labels: Ints, thresholds: Thresholds) -> None:
        """Fit the Bayesian layer to the calibration's cross-validated probabilities, (trials, updates, 2)."""
        self.thresholds = thresholds
        self._layer = BayesianLayer(classifier_output(held_out[:, -1]), labels)
        self._states: dict[int, int] = {}

    def update(self, trial: int, probabilities: Floats) -> int:
        """Take one update's probabilities, (2,), and return the trial's new state. Each trial starts undecided."""
        evidence = float(self._layer.evidence(classifier_output(probabilities)))
        self._states[trial] = self.thresholds.move(self._states.get(trial, 0), evidence)
        return self._states[trial]

    def close(self, trial: int, probabilities: Floats, label: int | None) -> None:
        """End a scored trial, and learn from its last probabilities, (2,). A void trial has the label None."""
        del self._states[trial]
        if label is not None:
            self._layer.learn(float(classifier_output(probabilities)), label)

    def forget(self, trial: int) -> None:
        """Make a trial undecided again."""
        self._states.pop(trial, None)

    def forget_open_trials(self) -> None:
        self._states.clear()

    def decide(self, probabilities: Floats, labels: Ints) -> Ints:
        """Return the decision for each recorded trial, (trials,), from probabilities of shape (trials, updates, 2).

        Each trial is decided before the engine learns from its label.
        """
        decisions = []
        for trial, (course, label) in enumerate(zip(probabilities, labels, strict=True)):
            states = [self.update(trial, row) for row in course]
            decisions.append(decision_of(states[-1]))
            self.close(trial, course[-1], label)
        return np.array(decisions)
