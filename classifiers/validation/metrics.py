"""How good a decoder's output is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from classifiers.trials import Floats, Ints
from classifiers.validation.chance_limit import chance_limit

UNDECIDED = -1
STEEPNESS_FROM_S = 0.5
READY_ACCURACY = 0.7  # the usual threshold for useful control
TELLING_TRIALS = 10  # with fewer, feedback can hardly show control


def decisions_of(probabilities: Floats) -> Ints:
    """The likeliest class of each row; `UNDECIDED` where none leads, as when there is no signal."""
    leading = probabilities == probabilities.max(axis=1, keepdims=True)
    return np.where(leading.sum(axis=1) == 1, probabilities.argmax(axis=1), UNDECIDED)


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
    # Above 0 if the accuracy is the mean over unequal classes: an even split of this many would be as certain.
    balanced_trials: int = 0

    @classmethod
    def balanced_of(cls, confusion: Ints, *, cross_validated: bool = False) -> Self:
        """For classes of very different size, as flashes are."""
        per_class = confusion.sum(axis=1).clip(1)
        as_certain = int(len(per_class) ** 2 / (1 / per_class).sum())
        accuracy = float((np.diag(confusion) / per_class).mean())
        limit = chance_limit(as_certain, 1 / len(per_class), cross_validated=cross_validated)
        return cls(accuracy, int(confusion.sum()), limit, 0.0, as_certain)

    @classmethod
    def of(cls, confusion: Ints, *, cross_validated: bool = False) -> Self:
        """Chance is the largest class's share, since always naming that class scores as much."""
        per_class = confusion[:, :-1].sum(axis=1)
        total, decided = int(confusion.sum()), int(per_class.sum())
        return cls(
            accuracy=int(np.trace(confusion)) / max(decided, 1),
            n_trials=total,
            chance_limit=chance_limit(decided, per_class.max() / max(decided, 1), cross_validated=cross_validated),
            undecided=(total - decided) / max(total, 1),
        )

    @property
    def independent_trials(self) -> int:
        """What the accuracy's certainty rests on."""
        if self.balanced_trials:
            return self.balanced_trials
        return round(self.n_trials * (1 - self.undecided))

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit

    def bits_per_trial(self, n_classes: int) -> float:
        """Wolpaw's bits, to which an undecided trial adds none. 0 unless the score beats chance."""
        return bits_per_selection(self.accuracy, n_classes) * (1 - self.undecided) if self.above_chance else 0.0

    def __str__(self) -> str:
        limit = f"chance limit {100 * self.chance_limit:.1f} %"
        if self.balanced_trials:
            return f"{100 * self.accuracy:.1f} % of {self.n_trials} flashes, balanced ({limit})"
        if not self.undecided:
            return f"{100 * self.accuracy:.1f} % of {self.n_trials} trials ({limit})"
        if not (answered := self.independent_trials):
            return f"none of {self.n_trials} trials answered"
        counts = f"{round(self.accuracy * answered)} of {answered} answered; {self.n_trials - answered} unanswered"
        return f"right in {counts} ({100 * self.accuracy:.1f} %, {limit})"


def error_course(probabilities: Floats, labels: Ints) -> Floats:
    """The share of wrong trials at each update. A tie counts as a guess among the tied classes."""
    leading = probabilities == probabilities.max(axis=2, keepdims=True)
    return 1 - (leading[np.arange(len(labels)), :, labels] / leading.sum(axis=2)).mean(axis=0)


def information_course(probabilities: Floats, labels: Ints) -> Floats:
    """Mutual information in bits at each update (Lemm et al., eqs. 11 and 12).

    With more than two classes it is the mean over each class against the rest.
    """
    bits = []
    for label in np.unique(labels):
        own, rest = probabilities[labels == label, :, label], probabilities[labels != label, :, label]
        if not len(rest):
            return np.zeros(probabilities.shape[1])
        noise = np.maximum(2 * (own.var(axis=0) + rest.var(axis=0)), 1e-12)
        bits.append(0.5 * np.log2(1 + (own.mean(axis=0) - rest.mean(axis=0)) ** 2 / noise))
    return np.mean(bits, axis=0)


def kappa(accuracy: float, n_classes: int) -> float:
    """0 for guessing and 1 for no errors, with the classes taken as equally likely."""
    return (n_classes * accuracy - 1) / (n_classes - 1)


def steepness(information: Floats, times_s: Floats) -> float:
    """The largest mutual information per second since the cue, from 0.5 s on (Lemm et al., eq. 13)."""
    late = times_s >= STEEPNESS_FROM_S
    return float((information[late] / times_s[late]).max(initial=0))


def bits_per_selection(accuracy: float, n_classes: int) -> float:
    """Wolpaw's formula; 0 at or below guessing."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = (1 - accuracy) * np.log2((1 - accuracy) / (n_classes - 1)) if accuracy < 1 else 0.0
    return float(np.log2(n_classes) + accuracy * np.log2(accuracy) + wrong)


def auc(probabilities: Floats, labels: Ints) -> float:
    """The area under the ROC curve, averaged over each class against the rest. Takes (trials, classes)."""
    from scipy.stats import rankdata

    areas = []
    for label in np.unique(labels):
        own = labels == label
        ranks = rankdata(probabilities[:, label])
        if not own.all():
            areas.append((ranks[own].mean() - (own.sum() + 1) / 2) / (~own).sum())
    return float(np.mean(areas)) if areas else 0.5


def matrix_information(confusion: Ints) -> float:
    """The mutual information between task and answer, in bits."""
    joint = confusion / max(confusion.sum(), 1)
    expected = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    seen = joint > 0
    return float((joint[seen] * np.log2(joint[seen] / expected[seen])).sum())
