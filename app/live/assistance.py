"""Assist feedback with the Adaptive Performance Engine, which leaves doubtful trials undecided to raise accuracy."""

from dataclasses import dataclass, replace
from typing import Self

from app.sessions.models import Model
from classifiers.assistance.performance_engine import PerformanceEngine, Thresholds, decision_of
from classifiers.assistance.threshold_search import OperatingPoint, for_target
from classifiers.stream import Update
from classifiers.validation.metrics import UNDECIDED, Score
from devices.source import Marker
from paradigms import markers


@dataclass(frozen=True)
class Assistance:
    """A setting of the assistance: the performance engine's thresholds, and a description for markers and reports."""

    thresholds: Thresholds
    description: str

    @classmethod
    def of_percent(cls, percent: float) -> Self:
        """Return the setting that aims to raise the accuracy by `percent`, from 0 to 20.

        The thresholds are polynomials of that desired gain (Ferreira et al., eq. 2).
        """
        return cls(Thresholds.for_gain(percent / 100), f"{percent:g} %")


class Assistant:
    """The assistance for one series of runs, which leaves doubtful trials undecided to raise the accuracy.

    It uses the Adaptive Performance Engine, which learns from each cued trial after that trial is decided.
    """

    def __init__(self, model: Model, cues: dict[str, str], assistance: Assistance | None) -> None:
        self.assistance = assistance  # None while it is off; any thread may change it
        self._engine = PerformanceEngine(model.held_out.courses, model.held_out.labels, Thresholds.for_gain(0))
        self._labels_of = {code: model.decoder.layout.classes.index(name) for code, name in cues.items()}
        self._labels: list[int | None] = []

    def mark(self, marker: Marker) -> None:
        """Note each trial's cued class from the run's markers. A rejected trial loses its class, and is not learned."""
        if marker.label == markers.RUN_START:
            self._labels = []
            self._engine.forget_open_trials()
        elif marker.label in self._labels_of:
            self._labels.append(self._labels_of[marker.label])
        elif marker.label == markers.REJECTED and self._labels:
            self._labels[-1] = None

    def assist(self, update: Update) -> Update:
        """Return a decoder update with the performance engine's decision and confidence level, 0 to 3, added.

        An update without a signal is undecided. While the assistance is off, the update is returned unchanged, but the
        performance engine still learns.
        """
        assistance = self.assistance
        if assistance:
            self._engine.thresholds = assistance.thresholds
        if update.silent:
            self._engine.forget(update.trial)
            return replace(update, decision=UNDECIDED) if assistance else update
        state = self._engine.update(update.trial, update.probabilities)
        if update.final:
            self._engine.close(update.trial, update.probabilities, self._labels[update.trial])
        return replace(update, decision=decision_of(state), level=abs(state)) if assistance else update


@dataclass(frozen=True)
class AssistanceOffer:
    """The assistance that is proposed for a target accuracy, and what the experimenter is told about it."""

    assistance: Assistance | None  # None if assistance is not needed, or cannot help
    reached: bool  # the target is expected to be reached
    said: str  # the message for the experimenter
    point: OperatingPoint | None = None  # what these thresholds gave on the calibration trials


def assistance_for_target(score: Score, front: list[OperatingPoint], accuracy: float) -> AssistanceOffer:
    """Return the assistance that reaches a target `accuracy`, a fraction, with the fewest undecided trials.

    `score` is the model's score without assistance. `front`, from `trade_off`, holds the most accurate thresholds for
    each number of decided trials. If the target is out of reach, the offer says so and has the most accurate setting.
    The offer has no assistance if the model is no better than chance or reaches the target already, or `front` is
    empty.
    """
    target = f"{100 * accuracy:.0f} %"
    if not score.above_chance:
        return AssistanceOffer(
            None, False, f"{target} is out of reach: the model is no better than chance, so none is given."
        )
    if round(score.accuracy, 2) >= accuracy:
        return AssistanceOffer(
            None, True, f"No assistance is needed: the model scored {100 * score.accuracy:.0f} % without."
        )
    if not front:
        return AssistanceOffer(None, False, "There are too few calibration trials to aim at an accuracy.")
    point, reached = for_target(front, accuracy)
    gives = f"{100 * point.accuracy:.0f} % on {point.decided} trials, with {100 * point.undecided:.0f} % undecided"
    luck = "; so few trials cannot promise that" if round(point.accuracy, 2) >= accuracy else ""
    said = f"This gave {gives}." if reached else f"{target} is out of reach. The best setting gave {gives}{luck}."
    return AssistanceOffer(Assistance(point.thresholds, f"aiming at {target} accuracy"), reached, said, point)
