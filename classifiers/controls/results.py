"""What the eye and muscle checks found. It is stored with a model."""

from dataclasses import dataclass

from classifiers.validation.metrics import Score


@dataclass(frozen=True)
class Controls:
    eyes: Score | None = None  # of a decoder that reads only eye movement; None without the channels
    muscle: Score | None = None  # likewise
    without: Score | None = None  # the decoder's own score after taking out what the next three say
    eyes_removed: bool = False
    muscle_removed: bool = False
    slow_removed: bool = False  # the slow potential, for want of an eye check
    looks_allowed: bool = False  # as at flashes: `eyes` reads only blinks, and muscle is not checked
    too_few_trials: bool = False  # to cross-validate a control
    classes_apart: bool = False  # each was recorded in a stretch of its own, so any drift tells them apart

    @property
    def eyes_follow(self) -> bool:
        """Whether the eyes alone tell the classes apart."""
        return self.eyes is not None and self.eyes.above_chance

    @property
    def muscle_follows(self) -> bool:
        return self.muscle is not None and self.muscle.above_chance
