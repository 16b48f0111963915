"""Which button is attended, if any, from each flash's log odds of being a target."""

import math
from dataclasses import dataclass, field

from paradigms.buttons.board import BUTTONS, N_BUTTONS

NONE = 0
MIN_ROUNDS = 2
_MAX_LOG_ODDS = 4.0  # so that one blink cannot pick a button


@dataclass
class ButtonPosterior:
    """Bayes' rule over nine hypotheses. Attending to no button starts as likely as all eight together."""

    certainty: float
    max_rounds: int
    flashes: int = 0
    _sums: dict[int, float] = field(default_factory=lambda: dict.fromkeys(BUTTONS, -math.log(N_BUTTONS)) | {NONE: 0.0})

    def add(self, button: int, p_target: float) -> None:
        log_odds = math.log(max(p_target, 1e-12) / max(1 - p_target, 1e-12))
        self._sums[button] += max(-_MAX_LOG_ODDS, min(_MAX_LOG_ODDS, log_odds))
        self.flashes += 1

    def pick(self) -> int | None:
        """A button, `NONE`, or None while more flashes are needed."""
        if self.flashes < min(MIN_ROUNDS, self.max_rounds) * N_BUTTONS:
            return None
        best = max(self._sums, key=self._sums.__getitem__)
        if 1 / sum(math.exp(value - self._sums[best]) for value in self._sums.values()) >= self.certainty:
            return best
        return NONE if self.flashes >= self.max_rounds * N_BUTTONS else None
