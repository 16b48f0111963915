"""How good a decoder's output is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from classifiers.trials import Floats, Ints

UNDECIDED = -1


def chance_limit(n_trials: int, guess: float) -> float:
    """The accuracy that guessing, right with probability `guess`, exceeds at most 5 % of the time."""
    from scipy.special import bdtr  # slow to import, and the window starts without it

    if not n_trials:
        return 1.0
    return int(np.searchsorted(bdtr(np.arange(n_trials + 1), n_trials, guess), 0.95)) / n_trials


def confusion_matrix(labels: Ints, decisions: Ints, n_classes: int) -> Ints:
    """Trials by cued class (rows) and decision (columns). The extra last column is `UNDECIDED`."""
    counts = np.zeros((n_classes, n_classes + 1), dtype=np.int64)
    np.add.at(counts, (labels, decisions), 1)
    return counts


@dataclass(frozen=True)
class Score:
    """An accuracy with all that is needed to judge it."""

    accuracy: float  # of the decided trials
    n_trials: int
    chance_limit: float
    undecided: float

    @classmethod
    def of(cls, confusion: Ints) -> Self:
        """Chance is the largest class's share, since always naming that class scores as much."""
        per_class = confusion[:, :-1].sum(axis=1)
        total, decided = int(confusion.sum()), int(per_class.sum())
        return cls(
            accuracy=int(np.trace(confusion)) / max(decided, 1),
            n_trials=total,
            chance_limit=chance_limit(decided, per_class.max() / max(decided, 1)),
            undecided=(total - decided) / max(total, 1),
        )

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit

    def __str__(self) -> str:
        undecided = f", {100 * self.undecided:.0f} % undecided" if self.undecided else ""
        return (
            f"{100 * self.accuracy:.1f} % of {self.n_trials} trials "
            f"(chance limit {100 * self.chance_limit:.1f} %{undecided})"
        )


def score_courses(courses: Floats, labels: Ints) -> Score:
    """The score of each trial's last update. `courses` is (trials, updates, classes)."""
    return Score.of(confusion_matrix(labels, courses[:, -1].argmax(axis=1), courses.shape[2]))


def error_course(courses: Floats, labels: Ints) -> Floats:
    """The share of wrong trials at each update. A tie counts as a guess among the tied classes."""
    leading = courses == courses.max(axis=2, keepdims=True)
    return 1 - (leading[np.arange(len(labels)), :, labels] / leading.sum(axis=2)).mean(axis=0)


def information_course(courses: Floats, labels: Ints) -> Floats:
    """Mutual information in bits at each update (Lemm et al., eqs. 11 and 12).

    With more than two classes it is the mean over each class against the rest.
    """
    bits = []
    for label in np.unique(labels):
        own, rest = courses[labels == label, :, label], courses[labels != label, :, label]
        if not len(rest):
            return np.zeros(courses.shape[1])
        noise = np.maximum(2 * (own.var(axis=0) + rest.var(axis=0)), 1e-12)
        bits.append(0.5 * np.log2(1 + (own.mean(axis=0) - rest.mean(axis=0)) ** 2 / noise))
    return np.mean(bits, axis=0)
