"""How a protocol's settings are changed to match a trained model, a subject or a recording."""

from collections.abc import Sequence
from typing import Self, TypeVar

from paradigms.protocol.settings import ProtocolSettings

P = TypeVar("P", bound=ProtocolSettings)


class SettingsMatcher(ProtocolSettings):
    """The part of a protocol that gives copies of itself to match a model, a subject or a recording.

    By default nothing can be changed, so a model or a recording must have the protocol's own classes.
    """

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        """Return the protocol that suits a model with these classes and this epoch. Raise ValueError if none does."""
        if set(classes) != set(self.classes):
            raise ValueError(
                f"The model tells {', '.join(classes)} apart, but {self.title} needs {', '.join(self.classes)}. "
                "Choose another model or protocol."
            )
        return self

    def in_order_of(self, classes: Sequence[str]) -> Self:
        """Return the protocol with its classes in the order `classes`, which a model was trained with.

        That matters where the order has a meaning, such as which task has which button. By default nothing changes.
        """
        return self

    def for_subject(self, affected_side: str) -> Self:
        """Return the protocol adapted to a patient whose `affected_side` is "left" or "right".

        By default, and for any other value, nothing changes.
        """
        return self

    def for_recording(self, classes: Sequence[str], imagery_s: float) -> Self:
        """Return the protocol for an imported recording with these classes, and `imagery_s` seconds of imagery a trial.

        Raises ValueError if the paradigm cannot have these classes.
        """
        return self.for_model(classes, self.window_s)


def shortened_to(protocol: P, n_trials: int) -> P:
    """Return a protocol that asks for no more than the `n_trials` that a recording has.

    If there are too few for the whole protocol, two thirds of them form one calibration run, and the others one
    feedback run. A protocol without calibration uses them all for feedback.
    """
    n_wanted = protocol.calibration_runs * protocol.calibration_trials
    n_wanted += protocol.feedback_runs * protocol.feedback_trials
    if n_trials >= n_wanted:
        return protocol
    if not protocol.calibrates:
        return protocol.changed(feedback_runs=1, feedback_trials=n_trials)
    n_calibration = max(2, round(2 * n_trials / 3))
    n_feedback = max(1, n_trials - n_calibration)
    return protocol.changed(
        calibration_runs=1, calibration_trials=n_calibration, feedback_runs=1, feedback_trials=n_feedback
    )
