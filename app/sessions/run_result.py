"""A run's result as `session.json` stores it, and the pooling of several runs' confusion matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import BaseModel

from classifiers.paced.scoring import Shares
from classifiers.signal.resting import Resting
from classifiers.validation.metrics import Score

Confusion = list[list[int]]  # (cued classes, decided classes + 1); the last column counts the undecided trials


class RunResult(BaseModel):
    """The counts and scores of one recorded run."""

    trials: int = 0
    set_apart_trials: int = 0  # practice or real movement; `trials` leaves these out, so that nothing uses them
    void_trials: int = 0
    seen_trials: int = 0  # how many of `trials` the model was trained on; these are not scored
    lost_samples: int = 0
    late_frames: int = 0
    confusion: Confusion | None = None  # without assistance; None if no decoder ran
    assisted_confusion: Confusion | None = None  # of the trials that had assistance
    by_level: dict[int, tuple[int, int]] = {}  # (correct, all) assisted trials, by the confidence level that was shown
    assistance: list[str] = []  # the descriptions of the assistance settings that were used
    shares: Shares | None = None  # a self-paced decoder's correct, wrong and unknown responses
    details: dict[str, Any] = {}  # the results that only this paradigm has
    details_problem: str = ""  # why `details` is empty, if the paradigm failed to give them
    resting: Resting | None = None  # the rhythms that a resting baseline showed

    @property
    def score(self) -> Score | None:
        """The run's score without assistance, or None if no trial was decoded."""
        return pooled_score([self.confusion])


def pooled(confusions: Iterable[Confusion | None]) -> Confusion | None:
    """Return the sum of confusion matrices that have the same classes, or None if they hold no trial."""
    matrices = [confusion for confusion in confusions if confusion]
    return np.sum(matrices, axis=0).tolist() if np.sum(matrices) else None


def pooled_score(confusions: Iterable[Confusion | None]) -> Score | None:
    """Return the score of the summed confusion matrices, or None if they hold no trial."""
    total = pooled(confusions)
    return Score.of(np.array(total)) if total else None
