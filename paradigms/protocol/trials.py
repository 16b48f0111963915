"""How a protocol reads the trials of a recorded run back, so that they can be listed and scored."""

from paradigms.protocol.settings import ProtocolSettings
from paradigms.record import RunLog, TrialRecord, cued_trials


class TrialReader(ProtocolSettings):
    """The part of a protocol that reads trials back. By default each cue is a trial, and each class an outcome."""

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The names of all possible answers in a trial, asked for or decided: the rows of the confusion matrix."""
        return self.classes

    @property
    def sent_outcomes(self) -> tuple[str, ...]:
        """Those of the `outcomes` that can be sent to other apparatus as a numbered decision."""
        return self.outcomes

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return a recorded run's trials, in order."""
        return cued_trials(log, self.cues, self.window_s[1])
