"""Search the state machine's thresholds on one subject's held-out output (Ferreira et al., section 3.1).

Each of the six thresholds takes seven values, and all 7⁶ sets are simulated at once. For that, each state is held as an
integer with one bit for each set. A bit is on where that set's machine is in that state.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from classifiers.assistance.performance_engine import LEVELS, BayesianLayer, Thresholds, classifier_output
from classifiers.trials import Floats, Ints

PAPER_GRID = np.linspace(0, 0.3, 7)
WIDE_GRID = np.linspace(0, 0.9, 7)  # a high target needs more caution than the paper's grid can give
MIN_DECIDED_SHARE = 0.2
MIN_DECIDED_TRIALS = 10
_SHAPE = (7,) * (2 * LEVELS)
_N_SETS = 7 ** (2 * LEVELS)


@dataclass(frozen=True)
class OperatingPoint:
    """One set of thresholds, with the numbers of correct and of decided trials that it gave."""

    thresholds: Thresholds
    correct: int
    decided: int
    n_trials: int

    @property
    def accuracy(self) -> float:
        """The share of the decided trials that were correct."""
        return self.correct / max(self.decided, 1)

    @property
    def undecided(self) -> float:
        """The share of all trials that were left undecided."""
        return 1 - self.decided / self.n_trials

    @property
    def expected_accuracy(self) -> float:
        """The accuracy to expect on new trials, (correct + 1) / (decided + 2).

        One hit and one miss are added, since the best of many sets owes something to luck.
        """
        return (self.correct + 1) / (self.decided + 2)


def threshold_set(grid: Floats, index: int) -> Thresholds:
    """Return the set of thresholds with this index, from 0 to 7⁶ - 1, on a grid of seven values."""
    values = grid[list(np.unravel_index(index, _SHAPE))].tolist()
    return Thresholds(tuple(values[:LEVELS]), tuple(values[LEVELS:]))


def count_outcomes(evidence: Floats, labels: Ints, grid: Floats) -> tuple[Ints, Ints]:
    """Count the correct and the decided trials for every set of thresholds on a grid. Returns two arrays, (sets,).

    `evidence` is the Bayesian layer's output, (trials, updates).
    """
    # passes[w][k]: the sets whose threshold w is among the k lowest of the grid
    digits = np.indices(_SHAPE).reshape(len(_SHAPE), -1)
    passes = [[int.from_bytes(np.packbits(row < k).tobytes()) for k in range(8)] for row in digits]
    # Seen in the evidence's direction, three inward moves lead to state 0 and three outward ones from it.
    gates = [*passes[: LEVELS - 1 : -1], *passes[:LEVELS]]
    correct, decided = np.zeros((2, _N_SETS), dtype=np.int64)
    for course, label in zip(evidence, labels, strict=True):
        states = [passes[0][7] if state == 0 else 0 for state in range(-LEVELS, LEVELS + 1)]
        for value, exceeded in zip(course.tolist(), np.searchsorted(grid, abs(course)).tolist(), strict=True):
            facing = states if value > 0 else states[::-1]
            for place in range(2 * LEVELS - 1, -1, -1):
                if facing[place] and (moving := facing[place] & gates[place][exceeded]):
                    facing[place] ^= moving
                    facing[place + 1] |= moving
            states = facing if value > 0 else facing[::-1]
        first, second = sum(states[:LEVELS]), sum(states[LEVELS + 1 :])
        correct += _bits(second if label else first)
        decided += _bits(first | second)
    return correct, decided


def _bits(sets: int) -> NDArray[np.uint8]:
    """Unpack an integer with one bit for each threshold set into an array of 0 and 1, (sets,)."""
    return np.unpackbits(np.frombuffer(sets.to_bytes(ceil(_N_SETS / 8)), np.uint8), count=_N_SETS)


def trade_off(held_out: Floats, labels: Ints) -> list[OperatingPoint]:
    """Return the most accurate set of thresholds for each number of decided trials, with the most decisions first.

    `held_out` is the cross-validated probabilities, (trials, updates, 2). Both `PAPER_GRID` and `WIDE_GRID` are
    searched. Sets that decide under 10 trials, or under a fifth of all trials, are left out.
    """
    outputs = classifier_output(held_out)
    evidence = BayesianLayer(outputs[:, -1], labels).evidence(outputs)
    grids = (PAPER_GRID, WIDE_GRID)
    correct, decided = np.hstack([count_outcomes(evidence, labels, grid) for grid in grids])
    fewest = max(MIN_DECIDED_TRIALS, MIN_DECIDED_SHARE * len(labels))
    front: list[OperatingPoint] = []
    for count in np.unique(decided[decided >= fewest])[::-1]:
        best = int(np.where(decided == count, correct, -1).argmax())
        thresholds = threshold_set(grids[best // _N_SETS], best % _N_SETS)
        front.append(OperatingPoint(thresholds, int(correct[best]), int(count), len(labels)))
    return front


def for_target(front: list[OperatingPoint], accuracy: float) -> tuple[OperatingPoint, bool]:
    """Choose from the result of `trade_off` the point that reaches a target accuracy with the most decisions.

    `accuracy` is a fraction, and is compared with each point's `expected_accuracy`. Returns that point and True. If no
    point reaches the target, returns the point with the highest expected accuracy and False.
    """
    for point in front:
        if point.expected_accuracy >= accuracy:
            return point, True
    return max(front, key=lambda point: point.expected_accuracy), False
