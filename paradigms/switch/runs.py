"""One run of the switch: rest that sets its threshold, a short test, and then its use if it has passed."""

import json
import math
from collections.abc import Iterator, Sequence

from paradigms import markers
from paradigms.graz.settings import TASK_CUES
from paradigms.paradigm import UNDECIDED, Output, RunConditions, Step
from paradigms.scene import cross
from paradigms.script import Opening, Scripted
from paradigms.switch import scenes
from paradigms.switch.dwell_detector import DwellDetector, Reading, fitted_threshold
from paradigms.switch.results import SwitchTest
from paradigms.switch.settings import SwitchSettings

THRESHOLD = "threshold:"  # followed by the fitted threshold
TESTED = "tested:"  # followed by the `SwitchTest`, as JSON
POINTS = "points:"  # followed by the game's points so far
CLOSED = "closed"  # an activation in the test
USED = f"{markers.CHOSEN}switch"  # an activation in free use
_REST, _PROMPT, _USE = "rest", "prompt", "use"  # the parts of a run
_LIT_S = 0.8  # how long the lamp shows an activation
_MESSAGE_S = 6.0
_LAST_MARKER_S = 0.25  # a marker is stamped with its frame, after its step, and must still fall into the free use


class SwitchRun(Scripted):
    """A feedback run of the switch. Its trials are the rest for the threshold, each prompt, and the free use."""

    takes_decisions = False

    def __init__(self, protocol: SwitchSettings, n_prompts: int, conditions: RunConditions, opening: Opening) -> None:
        super().__init__([_PROMPT], n_prompts + 2, conditions.seed, opening)
        self.to_do = [_USE, *[_PROMPT] * n_prompts, _REST]
        self._protocol = protocol
        self._is_simulated = conditions.simulated
        self._place = protocol.classes.index(protocol.task)
        self._code = TASK_CUES[protocol.task]
        self._test = SwitchTest(n_prompts, (), 0, 0.0, protocol.prompt_s, protocol.false_per_minute, conditions.doubted)
        self._detector: DwellDetector | None = None
        self._rest: list[Reading] = []
        self._rested_s = self._used_s = 0.0
        self._closed_at = -math.inf
        self._points = 0
        self._readings: list[Reading] = []  # since the last step
        self.in_free_use = False

    def interrupt(self) -> tuple[str, ...]:
        self.in_free_use = False
        return super().interrupt()

    def shuffle(self) -> None:
        """Leave the order as it is: the rest, the prompts and the free use must follow each other."""

    def take(self, outputs: Sequence[Output]) -> None:
        self._readings = [
            (self.now, math.nan if output.likeliest == UNDECIDED else output.probabilities[self._place])
            for output in outputs
        ]

    def trial(self, cue: str) -> Iterator[Step]:
        yield from {_REST: self._fit, _PROMPT: self._prompt, _USE: self._use}[cue]()

    def _fit(self) -> Iterator[Step]:
        """Record the decoder's output at rest, and fit the dwell detector's threshold to it."""
        protocol = self._protocol
        yield from self.show(cross(), protocol.evidence_s + 1)  # until the decoder reads nothing of the instructions
        while self._rested_s < protocol.threshold_rest_s:
            before = self.now
            yield Step(cross())
            self._rested_s += self.now - before
            self._rest += self._readings
        allowed = protocol.false_per_minute * protocol.threshold_rest_s / 60
        threshold = fitted_threshold(self._rest, allowed, protocol.dwell_s, protocol.refractory_s)
        self.complete()
        if threshold is not None:
            self._detector = DwellDetector(threshold, protocol.dwell_s, protocol.refractory_s)
            yield Step(cross(), (f"{THRESHOLD}{threshold:.9g}",))

    @property
    def _lit(self) -> bool:
        return self.now < self._closed_at + _LIT_S

    def _closes(self) -> bool:
        """Pass this step's readings to the dwell detector, and return whether the switch closes."""
        if closes := bool(self._detector and self._detector.activations(self._readings)):
            self._closed_at = self.now
        return closes

    def _watch(self, seconds: float, closings: list[float], words: str = "", *codes: str) -> Iterator[Step]:
        """Show the lamp and `words` for so many seconds, and append the time of each activation to `closings`.

        The times are in seconds from the start of this stretch. The markers `codes` go with its first frame.
        """
        start = self.now
        yield Step(scenes.lamp(lit=self._lit, words=words), codes)
        while self.now < start + seconds:
            if closes := self._closes():
                closings.append(self.now - start)
            yield Step(scenes.lamp(lit=self._lit, words=words), (CLOSED,) if closes else ())

    def _prompt(self) -> Iterator[Step]:
        """Test the switch once: a rest, of which one stretch is marked as a trial, and then the prompt.

        Every activation outside the prompt is false.
        """
        protocol = self._protocol
        false: list[float] = []
        hits: list[float] = []
        start = self.now
        yield from self._watch(protocol.pause_s, false)
        self.in_trial = True
        yield from self._watch(protocol.prompt_s, false, "", markers.TRIAL_START, markers.AT_REST)
        self.in_trial = False
        yield from self._watch(self.random.uniform(0.5, 3.0), false, "", markers.TRIAL_END)
        rest_s = self.now - start
        self.in_trial = True
        yield from self._watch(protocol.prompt_s, hits, "Now", markers.TRIAL_START, self._code)
        test = self._test
        self._test = test._replace(
            delays_s=(*test.delays_s, *(round(delay_s, 3) for delay_s in hits[:1])),
            false=test.false + len(false),
            rest_s=round(test.rest_s + rest_s, 3),
        )
        self.complete()
        self.tally.scored += 1
        self.tally.hits = len(self._test.delays_s)
        told = [TESTED + json.dumps(self._test._asdict())] if self.to_do[-1] == _USE else []
        yield Step(scenes.lamp(lit=self._lit), (markers.TRIAL_END, *told))

    def _use(self) -> Iterator[Step]:
        """Show the test's result. If the switch has passed, let the subject use it freely or play the game."""
        protocol, test = self._protocol, self._test
        yield from self.show(
            scenes.tested(len(test.delays_s), test.prompts, test.false, usable=not test.fault), _MESSAGE_S
        )
        if not test.fault and protocol.use_s:
            yield from self.show(scenes.GAME if protocol.game else scenes.PLAIN, _MESSAGE_S)
            while self._used_s < protocol.use_s:
                start = self.now
                self.in_free_use = True
                yield from self._round(blue=self.random.random() < 0.6)
                self._used_s += self.now - start
            until = self.now + _LAST_MARKER_S
            while self.now < until:
                yield Step()
            self.in_free_use = False
        self.complete()

    def _round(self, *, blue: bool) -> Iterator[Step]:
        """Play one round of the game: a blue or amber ring shrinks onto the lamp, and a pause follows.

        Pressing during a `blue` ring earns a point, and so does not pressing during an amber ring. With the game off,
        only the lamp is shown. A simulated subject cannot choose, so a marker tells it when to press.
        """
        protocol = self._protocol
        start = self.now
        pressed = False
        yield Step(scenes.lamp(lit=self._lit), (self._code,) if self._is_simulated and blue else ())
        ringing = True
        while (left := 1 - (self.now - start) / protocol.prompt_s) > -protocol.pause_s / protocol.prompt_s:
            codes = []
            if self._closes():
                codes.append(USED)
                pressed = True
            if ringing and (pressed or left <= 0):
                ringing = False
                if pressed == blue:
                    self._points += 1
                if protocol.game:
                    codes.append(f"{POINTS}{self._points}")
                if self._is_simulated:
                    codes.append(markers.TRIAL_END)
            scene = scenes.ring(left if ringing else 0.0, self._points, blue=blue, lit=self._lit)
            yield Step(scene if protocol.game else scenes.lamp(lit=self._lit), tuple(codes))
