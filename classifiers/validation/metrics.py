"""Measures of a decoder's output: accuracy, kappa, AUC, mutual information and information transfer rate (ITR)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from classifiers.trials import Floats, Ints
from classifiers.validation.chance_limit import chance_limit

UNDECIDED = -1  # stands for the decision of a trial that got no class
STEEPNESS_FROM_S = 0.5
READY_ACCURACY = 0.7  # the usual threshold for useful control
MIN_FEEDBACK_TRIALS = 10  # with fewer trials, feedback can hardly show control


def decisions_of(probabilities: Floats) -> Ints:
    """Return the likeliest class, (trials,), for probabilities of shape (trials, classes).

    A tie, as when there is no signal, gives `UNDECIDED`.
    """
    leading = probabilities == probabilities.max(axis=1, keepdims=True)
    return np.where(leading.sum(axis=1) == 1, probabilities.argmax(axis=1), UNDECIDED)


def confusion_matrix(labels: Ints, decisions: Ints, n_classes: int) -> Ints:
    """Count trials by cued class (rows) and decision (columns), as (classes, classes + 1).

    The extra last column counts the `UNDECIDED` trials.
    """
    counts = np.zeros((n_classes, n_classes + 1), dtype=np.int64)
    np.add.at(counts, (labels, decisions), 1)
    return counts


@dataclass(frozen=True)
class Score:
    """An accuracy with all that is needed to judge it: its trial count, its chance limit and the undecided share."""

    accuracy: float  # of the decided trials, from 0 to 1
    n_trials: int  # decided or not
    chance_limit: float  # the accuracy that guessing exceeds at most 5 % of the time
    undecided: float  # the share of all trials
    # Above 0 for a balanced accuracy: this many trials, split evenly over the classes, would be as certain.
    balanced_trials: int = 0

    @classmethod
    def balanced_of(cls, confusion: Ints, *, cross_validated: bool = False) -> Self:
        """Return the balanced accuracy of a confusion matrix: the mean of the classes' hit rates.

        That suits classes of very different size, as the targets and non-targets of P300 flashes are. An undecided
        trial counts as a miss.
        """
        per_class = confusion.sum(axis=1).clip(1)
        as_certain = int(len(per_class) ** 2 / (1 / per_class).sum())
        accuracy = float((np.diag(confusion) / per_class).mean())
        limit = chance_limit(as_certain, 1 / len(per_class), cross_validated=cross_validated)
        return cls(accuracy, int(confusion.sum()), limit, 0.0, as_certain)

    @classmethod
    def of(cls, confusion: Ints, *, cross_validated: bool = False) -> Self:
        """Return the accuracy of the decided trials in a confusion matrix, (classes, classes + 1).

        The chance limit is that of a guesser whose hit rate is the largest class's share of the decided trials, since
        always naming that class scores as much.
        """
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
        """The number of trials on which the accuracy's certainty rests.

        For a plain accuracy, these are the decided trials. For a balanced accuracy, it is the number of trials that
        would be as certain if they were split evenly over the classes.
        """
        if self.balanced_trials:
            return self.balanced_trials
        return round(self.n_trials * (1 - self.undecided))

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit

    def bits_per_trial(self, n_classes: int) -> float:
        """Return Wolpaw's information transfer rate (ITR) in bits per trial, or 0 unless the score beats chance.

        An undecided trial transfers no information.
        """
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
    """Return the error rate at each update, (updates,), from probabilities of shape (trials, updates, classes).

    A tie counts as a guess among the tied classes.
    """
    leading = probabilities == probabilities.max(axis=2, keepdims=True)
    return 1 - (leading[np.arange(len(labels)), :, labels] / leading.sum(axis=2)).mean(axis=0)


def information_course(probabilities: Floats, labels: Ints) -> Floats:
    """Return the mutual information between output and class at each update, (updates,) in bits.

    `probabilities` is (trials, updates, classes). The information is log2(1 + SNR) / 2, where SNR = (m1 - m2)² / (2
    (v1 + v2)) for the output's mean m and variance v in each class (Lemm et al., eqs. 11 and 12). With more than two
    classes, the result is the mean over each class against the rest.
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
    """Return Cohen's kappa for N equally likely classes, (N p - 1) / (N - 1): 0 for guessing and 1 for no errors."""
    return (n_classes * accuracy - 1) / (n_classes - 1)


def steepness(information: Floats, times_s: Floats) -> float:
    """Return the steepness in bit/s: the largest ratio of mutual information to time since the cue.

    This is the measure of Lemm et al., eq. 13. Both arrays are (updates,), and `information` is in bits. Only the
    updates from 0.5 s after the cue count.
    """
    late = times_s >= STEEPNESS_FROM_S
    return float((information[late] / times_s[late]).max(initial=0))


def bits_per_selection(accuracy: float, n_classes: int) -> float:
    """Return Wolpaw's information transfer rate (ITR) in bits per selection, or 0 at or below guessing.

    For N classes and an accuracy P, that is log2 N + P log2 P + (1 - P) log2((1 - P) / (N - 1)). Multiply by the
    selections per minute for the ITR in bits per minute.
    """
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = (1 - accuracy) * np.log2((1 - accuracy) / (n_classes - 1)) if accuracy < 1 else 0.0
    return float(np.log2(n_classes) + accuracy * np.log2(accuracy) + wrong)


def auc(probabilities: Floats, labels: Ints) -> float:
    """Return the area under the ROC curve for probabilities, (trials, classes), averaged over each class against rest.

    The result is 0.5 if the labels have only one class.
    """
    from scipy.stats import rankdata

    areas = []
    for label in np.unique(labels):
        own = labels == label
        ranks = rankdata(probabilities[:, label])
        if not own.all():
            areas.append((ranks[own].mean() - (own.sum() + 1) / 2) / (~own).sum())
    return float(np.mean(areas)) if areas else 0.5


def matrix_information(confusion: Ints) -> float:
    """Return the mutual information between the task and the answer in a confusion matrix, in bits per answer.

    Self-paced control takes its information transfer rate (ITR) from this, since Wolpaw's formula does not apply.
    """
    joint = confusion / max(confusion.sum(), 1)
    expected = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    seen = joint > 0
    return float((joint[seen] * np.log2(joint[seen] / expected[seen])).sum())
