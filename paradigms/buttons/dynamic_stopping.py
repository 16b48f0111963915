"""Dynamic stopping: decide from the flashes so far which button is attended, if any, or that more are needed."""

import math
from dataclasses import dataclass, field

from paradigms.buttons.board import BUTTONS, N_BUTTONS

NONE = 0  # in place of a button's number: no button
MIN_ROUNDS = 2  # before a pick
_MAX_LOG_ODDS = 4.0  # so that one blink cannot pick a button


@dataclass
class ButtonPosterior:
    """The posterior over nine hypotheses in one trial: each of the eight buttons is attended, or none is.

    Each flash adds its log odds of being a target to its button (Bayes' rule). Attending to no button starts as likely
    as all eight together.
    """

    certainty: float  # the posterior probability, from 0 to 1, at which the flashes stop
    max_rounds: int
    flashes: int = 0  # how many have been added
    _log_odds: dict[int, float] = field(
        default_factory=lambda: dict.fromkeys(BUTTONS, -math.log(N_BUTTONS)) | {NONE: 0.0}
    )

    def add(self, button: int, p_target: float) -> None:
        """Add one flash of a button, with the decoder's probability that it was a target.

        The flash's log odds are clipped to ±4, so that one blink cannot pick a button.
        """
        log_odds = math.log(max(p_target, 1e-12) / max(1 - p_target, 1e-12))
        self._log_odds[button] += max(-_MAX_LOG_ODDS, min(_MAX_LOG_ODDS, log_odds))
        self.flashes += 1

    def pick(self) -> int | None:
        """Return the attended button, `NONE` for no button, or None while more flashes are needed.

        An answer needs at least two rounds of flashes, and a posterior of at least `certainty`. If no hypothesis is
        that certain after `max_rounds`, the answer is `NONE`.
        """
        if self.flashes < min(MIN_ROUNDS, self.max_rounds) * N_BUTTONS:
            return None
        best = max(self._log_odds, key=self._log_odds.__getitem__)
        posterior = 1 / sum(math.exp(value - self._log_odds[best]) for value in self._log_odds.values())
        if posterior >= self.certainty:
            return best
        return NONE if self.flashes >= self.max_rounds * N_BUTTONS else None
