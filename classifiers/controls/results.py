"""The outcome of the eye and muscle checks, as it is stored with a model."""

from dataclasses import dataclass

from classifiers.validation.metrics import Score


@dataclass(frozen=True)
class Controls:
    """The scores of decoders that read only eyes or only muscle, and the real decoder's score without those sources."""

    eyes: Score | None = None  # of a decoder that reads only eye movement; None without the channels
    muscle: Score | None = None  # of a decoder that reads only muscle; None if muscle could not be checked
    without: Score | None = None  # the real decoder's score after the removals that the next three fields name
    eyes_removed: bool = False
    muscle_removed: bool = False
    slow_removed: bool = False  # the slow potential was removed, because the eyes could not be checked
    looks_allowed: bool = False  # as with P300 flashes: `eyes` reads only blinks, and muscle is not checked
    too_few_trials: bool = False  # a class had too few trials to cross-validate a control
    classes_apart: bool = False  # each class fills a stretch of its own, so any drift tells the classes apart

    @property
    def eyes_follow(self) -> bool:
        """Whether eye movement alone tells the classes apart better than chance."""
        return self.eyes is not None and self.eyes.above_chance

    @property
    def muscle_follows(self) -> bool:
        """Whether muscle activity alone tells the classes apart better than chance."""
        return self.muscle is not None and self.muscle.above_chance
