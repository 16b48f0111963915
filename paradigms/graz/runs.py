"""Graz runs, on the protocol's timing or on the source's."""

from collections.abc import Iterator, Sequence

from paradigms import markers
from paradigms.graz import scenes
from paradigms.graz.scenes import Look
from paradigms.graz.settings import TASK_CUES, GrazSettings
from paradigms.paradigm import Output, Step
from paradigms.scene import REST, Scene, cross
from paradigms.scorecard import OUTCOME_S, Scorecard
from paradigms.script import Opening, Scripted
from paradigms.source_cued import SourceCuedRun


def _imagery(card: Scorecard, classes: Sequence[str], look: Look | None) -> Scene:
    """Return the scene during imagery: the feedback as a bar or a hand (`look`), or only the cross for None."""
    return scenes.feedback(look, card.cues[-1], classes, card.output) if look else cross()


class GrazRun(Scripted):
    """A Graz run on the protocol's timing: cross, beep, arrow, imagery and rest.

    `look` is the form of the feedback: "bar", "hand", or None for no feedback.
    """

    def __init__(self, protocol: GrazSettings, look: Look | None, n_trials: int, seed: int, opening: Opening) -> None:
        super().__init__(protocol.classes, n_trials, seed, opening)
        self._protocol, self._look = protocol, look
        self._card = Scorecard(protocol.classes, self.tally)

    def take(self, outputs: Sequence[Output]) -> None:
        self._card.take(outputs)

    def trial(self, cue: str) -> Iterator[Step]:
        protocol, card = self._protocol, self._card
        start = self.now
        self.in_trial = True
        yield from self.show(cross(), protocol.beep_s, markers.TRIAL_START, markers.CROSS)
        yield from self.show(cross(tone=True), start + protocol.cue_s - self.now, markers.BEEP)
        card.cues.append(cue)
        end = self.now + protocol.window_s[1]
        classes = protocol.classes
        yield from self.show(scenes.arrow(cue), protocol.arrow_s, TASK_CUES[cue])
        codes = [markers.FEEDBACK] if self._look else []
        yield from self.show(lambda: _imagery(card, classes, self._look), end - self.now, *codes)
        self.complete()
        card.complete()
        rest_s = self.random.uniform(protocol.rest_min_s, protocol.rest_max_s)
        yield from self.show(lambda: card.outcome() if self.now < end + OUTCOME_S else REST, rest_s, markers.TRIAL_END)


class FollowedGrazRun(SourceCuedRun):
    """A Graz run whose cues come from a file or a stream. `look` is "bar", "hand", or None for no feedback."""

    def __init__(self, protocol: GrazSettings, look: Look | None, n_trials: int) -> None:
        super().__init__(protocol.source_cues, protocol.cues, n_trials, protocol.window_s[1])
        self._protocol, self._look = protocol, look
        self._card = Scorecard(protocol.classes, self.tally)

    def began(self, cue: str) -> None:
        self._card.cues.append(cue)

    def completed(self) -> None:
        self._card.complete()

    def scene(self, now: float, outputs: Sequence[Output]) -> Scene:
        self._card.take(outputs)
        if self.cue is None:
            return self._card.outcome() if now < self.end_time + OUTCOME_S else cross()
        if now < self.cue_time + self._protocol.arrow_s:
            return scenes.arrow(self.cue)
        return _imagery(self._card, self._protocol.classes, self._look)
