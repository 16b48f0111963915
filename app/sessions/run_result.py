"""A run's result, as `session.json` keeps it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import BaseModel

from classifiers.paced.scoring import Shares
from classifiers.signal.resting import Resting
from classifiers.validation.metrics import Score

Confusion = list[list[int]]  # see `confusion_matrix`


class RunResult(BaseModel):
    trials: int = 0
    set_apart_trials: int = 0  # of practice or real movement, which `trials` leaves out so that nothing uses them
    void_trials: int = 0
    seen_trials: int = 0  # of `trials`, those that the model was trained on; they are not scored
    lost_samples: int = 0
    late_frames: int = 0
    confusion: Confusion | None = None  # where a decoder ran, without assistance
    assisted_confusion: Confusion | None = None  # of the trials that had assistance
    by_level: dict[int, tuple[int, int]] = {}  # of those, the right ones and all, by the confidence that was shown
    assistance: list[str] = []  # the settings that were used
    shares: Shares | None = None  # of a self-paced decoder's responses
    details: dict[str, Any] = {}  # what only this paradigm has
    details_problem: str = ""  # why there are none, if the paradigm failed to give them
    resting: Resting | None = None  # of a baseline

    @property
    def score(self) -> Score | None:
        return pooled_score([self.confusion])


def pooled(confusions: Iterable[Confusion | None]) -> Confusion | None:
    """The sum over runs that have the same classes; None if no trial was decoded."""
    matrices = [confusion for confusion in confusions if confusion]
    return np.sum(matrices, axis=0).tolist() if np.sum(matrices) else None


def pooled_score(confusions: Iterable[Confusion | None]) -> Score | None:
    total = pooled(confusions)
    return Score.of(np.array(total)) if total else None
