"""How a protocol makes the runs of each phase, and how long they take."""

import string
from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol.abilities import MovementRun
from paradigms.protocol.settings import ProtocolSettings
from paradigms.rest import FreeRun, RestRun
from paradigms.scene import Scene
from paradigms.script import Opening

# The keys that a run can take. Both presenters know them by these names.
KEYS = ("left", "right", "up", "down", "return", "backspace", *string.ascii_lowercase, *string.digits)
_PRACTICE_TRIALS_PER_CLASS = 2
_FREE_RUN_S = 3600.0  # a recording without cues has no end, but this much must fit on the disk


class RunMaker(ProtocolSettings):
    """The part of a protocol that makes its runs. A paradigm writes `trial_s`, `instructions` and `make_run`."""

    keys: ClassVar[tuple[str, ...]] = ()  # those of `KEYS` that are passed to a run's `press`

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if unknown := sorted(set(cls.keys) - set(KEYS)):
            raise ValueError(
                f"{cls.__name__} cannot take the keys {', '.join(unknown)}. It can take: {' '.join(KEYS)}."
            )

    @abstractmethod
    def trial_s(self, phase: Phase) -> float:
        """Return the mean length of a trial in seconds, with the rest that follows it.

        Where a trial ends as soon as the subject succeeds, this is its longest length.
        """

    @abstractmethod
    def instructions(self, phase: Phase) -> Scene:
        """Return the screen that tells the subject what to do in a run of this phase."""

    @abstractmethod
    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        """Return one calibration or feedback run, which begins with a break of `break_s` seconds."""

    def examples(self, phase: Phase) -> Sequence[Scene]:
        """Return a few scenes of a trial, which are shown in turn above the instructions."""
        return ()

    def opening(self, phase: Phase, break_s: float) -> Opening:
        """Return what comes before a run's first trial: the break, the instructions and their examples."""
        return Opening(break_s, self.instructions(phase), self.instruction_s, self.examples(phase))

    @property
    def triggers(self) -> Collection[str]:
        """The markers that start a trial for the live decoder."""
        return self.cues

    @property
    def fixation_cues(self) -> Collection[str]:
        """The markers after which the subject's eyes must stay at the centre until the trial ends."""
        return self.cues

    def size(self, phase: Phase) -> tuple[int, int]:
        """Return the number of runs in a phase, and the number of trials in each."""
        if phase == "calibration":
            return self.calibration_runs, self.calibration_trials
        if phase == "movement":
            return 1, self.calibration_trials
        if phase == "practice":
            return 1, min(_PRACTICE_TRIALS_PER_CLASS * len(self.classes), self.calibration_trials, self.feedback_trials)
        return self.feedback_runs, self.feedback_trials

    def runs(self, phase: Phase, conditions: RunConditions) -> list[Paradigm]:
        """Return all the runs of a phase, in order. Each has a seed of its own.

        If the source gives the cues, all the phase's trials form one run.
        """
        if phase == "baseline":
            return [RestRun(self.eyes_open_s, self.eyes_closed_s)]
        if phase == "free":
            return [FreeRun()]
        n_runs, n_trials = self.size(phase)
        if phase == "movement" and (movement := self.find_ability(MovementRun)):
            return [movement.make_run(n_trials, conditions)]
        if phase == "practice":
            phase = "feedback" if conditions.has_model else "calibration"
        if conditions.follow_source:
            # The source would not wait through a break, so its trials form one run.
            return [self.make_run(phase, n_runs * n_trials, 0.0, conditions)]
        runs = []
        for number in range(n_runs):
            break_s = self.break_s if number > 0 or conditions.after_a_run else 0.0
            runs.append(self.make_run(phase, n_trials, break_s, replace(conditions, seed=conditions.seed + number)))
        return runs

    def duration_s(self, phase: Phase) -> float:
        """Return about how many seconds a whole phase takes, with its instructions and breaks.

        A recording without cues (the phase "free") has no end, and counts as an hour.
        """
        if phase == "baseline":
            return self.eyes_open_s + self.eyes_closed_s
        if phase == "free":
            return _FREE_RUN_S
        n_runs, n_trials = self.size(phase)
        trial_s = self.trial_s("feedback" if phase == "feedback" else "calibration")
        return n_runs * (self.instruction_s + n_trials * trial_s) + max(n_runs - 1, 0) * self.break_s
