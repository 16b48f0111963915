"""How a protocol reads the trials of a recorded run back, so that they can be listed and scored."""

from paradigms.protocol.settings import ProtocolSettings
from paradigms.record import RunLog, TrialRecord, cued_trials


class TrialReader(ProtocolSettings):
    """The part of a protocol that reads trials back. By default each cue is a trial, and each class an outcome."""

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The names of all that a trial can ask for and be decided as: the rows of the confusion matrix."""
        return self.classes

    @property
    def sent_outcomes(self) -> tuple[str, ...]:
        """The `outcomes` that the outputs can send to another program as a numbered decision."""
        return self.outcomes

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return a recorded run's trials, in order."""
        return cued_trials(log, self.cues, self.window_s[1])
