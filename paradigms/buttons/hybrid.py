"""The hybrid paradigm: attend the top button, or imagine the right hand (Long et al., section 2.1)."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from paradigms import markers
from paradigms.buttons.board import P300_SITES, Board, FlashProtocol, flash, flash_order
from paradigms.paradigm import UNDECIDED, Output, Paradigm, Phase, RunConditions, Step
from paradigms.protocol import setting
from paradigms.protocol.abilities import Ability, DecoderAliases, SourceCues
from paradigms.scene import (
    BLUE,
    DARK_FIXATION,
    FIXATION,
    GREY,
    REST,
    Phrase,
    Scene,
    Shape,
    Text,
    arrow_shape,
    cross,
    message,
    rectangle,
    scaled,
)
from paradigms.scorecard import OUTCOME_S, Scorecard
from paradigms.script import Opening, Scripted
from paradigms.source_cued import SourceCuedRun

CUES = {markers.ATTEND: "attend", "770": "imagine"}
TOP_BUTTON = 2
_DIRECTIONS = {"attend": (0, 1), "imagine": (1, 0)}
_WORDS = {"attend": "Top button", "imagine": "Right hand"}
_ARROW_OUTLASTS_S = 0.16  # four rounds take 3.84 s, and the paper's arrow stays for 4
_LAST_RESPONSE_S = 0.8  # the decoder reads on for so long, to take in the response to the last flash


def _centre(cue: str | None, output: Output | None) -> list[Shape]:
    """Return the shapes between the buttons: the fixation point on the cue's arrow, and a bar for each task.

    There is no arrow without a `cue`, and there are no bars without an `output`.
    """
    shapes: list[Shape] = [arrow_shape(_DIRECTIONS[cue], length=0.12), DARK_FIXATION] if cue else [FIXATION]
    if output is None:
        return shapes
    for row, (words, share) in enumerate(zip(_WORDS.values(), output.probabilities, strict=True)):
        y = -0.09 - 0.04 * row
        shapes.append(Text(words, (-0.075, y), 0.024, GREY, 0.14))
        shapes.append(rectangle((0.0, y - 0.013), (0.14, y + 0.013), GREY, filled=False))
        shapes.append(rectangle((0.0, y - 0.013), (0.14 * share, y + 0.013), BLUE))
    return shapes


def _decision(card: Scorecard) -> Scene:
    """Return the scene that says how the last trial went, and which task was recognised."""
    outcome, likeliest = card.outcome(), card.output.likeliest
    if outcome == REST or likeliest == UNDECIDED:
        return outcome
    words = list(_WORDS.values())[likeliest]
    return Scene((*outcome.shapes, Text(Phrase("Recognised: {task}", task=words), (0.0, -0.095), 0.028, room=0.4)))


class HybridRun(Scripted):
    """A hybrid run on the protocol's timing: blank, cross, arrow with flashes, and rest."""

    def __init__(self, protocol: "HybridProtocol", phase: Phase, n_trials: int, seed: int, opening: Opening) -> None:
        super().__init__(protocol.classes, n_trials, seed, opening)
        self._protocol = protocol
        self._feedback = phase == "feedback"
        self._board = Board(protocol.contrast_percent)
        self._card = Scorecard(protocol.classes, self.tally)

    def take(self, outputs: Sequence[Output]) -> None:
        self._card.take(outputs)

    def saw(self, time: float, label: str) -> None:
        # A cue that was scheduled may never be shown, so trials are counted as the decoder counts them.
        if label in CUES:
            self._card.cues.append(CUES[label])

    def trial(self, cue: str) -> Iterator[Step]:
        protocol, board, card = self._protocol, self._board, self._card
        self.in_trial = True
        number = len(card.cues)

        def scene(lit: int, arrow: str | None = cue) -> Scene:
            output = card.output if len(card.cues) > number else Output(number, (0.5, 0.5), False)
            return board.scene(*_centre(arrow, output if self._feedback else None), lit=lit)

        yield from self.show(REST, protocol.cross_s, markers.TRIAL_START)
        yield from self.show(board.scene(*cross().shapes), protocol.cue_s - protocol.cross_s - 0.1, markers.CROSS)
        code = next(code for code in CUES if CUES[code] == cue)
        order = flash_order(self.random, protocol.rounds)
        arrow_end = self.now + 0.1 + protocol.arrow_s
        yield from flash(self, protocol, order, scene, TOP_BUTTON if cue == "attend" else 0, (code,))
        yield from self.show(lambda: scene(0), arrow_end - self.now)
        self.complete()
        card.complete()
        yield from self.show(lambda: scene(0, None), _LAST_RESPONSE_S, markers.TRIAL_END)
        until = self.now + 1.5 * OUTCOME_S
        yield from self.show(lambda: _decision(card) if self.now < until else REST, protocol.rest_s - _LAST_RESPONSE_S)


class FollowedHybridRun(SourceCuedRun):
    """A hybrid run whose cues and flashes come from a file or a stream.

    The source's flashes are recorded and drawn here too, but the subject watched the other program's screen.
    """

    def __init__(self, protocol: "HybridProtocol", phase: Phase, n_trials: int) -> None:
        super().__init__(protocol.source_cues, protocol.cues, n_trials, protocol.window_s[1])
        self._protocol = protocol
        self._feedback = phase == "feedback"
        self._card = Scorecard(protocol.classes, self.tally)
        self._flashes: list[tuple[float, str]] = []
        self._lit_button = 0
        self._lit_until = 0.0

    def hear(self, time: float, label: str) -> None:
        super().hear(time, label)
        button = label.removeprefix(markers.FLASH)
        is_flash = label.startswith(markers.FLASH)
        if is_flash and button.isdecimal():
            self._lit_button = int(button)
            self._lit_until = time + self._protocol.flash_ms / 1000
        if is_flash or label in (markers.TARGET, markers.NON_TARGET):
            self._flashes.append((time, label))

    def step(self, now: float, outputs: Sequence[Output]) -> Step:
        step = super().step(now, outputs)
        flashes, self._flashes = self._flashes, []
        return replace(step, dated=tuple(sorted([*step.dated, *flashes], key=lambda marker: marker[0])))

    def began(self, cue: str) -> None:
        self._card.cues.append(cue)

    def completed(self) -> None:
        self._card.complete()

    def scene(self, now: float, outputs: Sequence[Output]) -> Scene:
        self._card.take(outputs)
        if self.cue is None:
            return _decision(self._card) if now < self.end_time + OUTCOME_S else cross()
        centre = _centre(self.cue, self._card.output if self._feedback else None)
        lit = self._lit_button if now < self._lit_until else 0
        return Board(self._protocol.contrast_percent).scene(*centre, lit=lit)


class HybridProtocol(FlashProtocol):
    """The protocol of the hybrid paradigm, whose decoder tells P300 attention from motor imagery."""

    title: ClassVar[str] = "Hybrid P300 and imagery"
    electrodes: ClassVar[tuple[str, ...]] = ("C3", "C4", *P300_SITES)
    kind: ClassVar[str] = "hybrid"
    decoders: ClassVar[tuple[str, ...]] = ("dual-spectral", "prob", "ds-p300", "sl-p300", "ds-mi", "csp-mi")

    paradigm: Literal["hybrid"] = "hybrid"
    rounds: int = setting(4, 1, 12, "Rounds", "In each, all eight buttons flash once.")
    cross_s: float = setting(2.25, 0, 20, "Cross at", "Counted from the blank screen.")
    cue_s: float = setting(4.0, 0.5, 20, "Arrow at", "The flashes start with it.")
    rest_s: float = setting(4.0, 1, 30, "Rest", "From the arrow's end to the next trial.")

    @model_validator(mode="after")
    def _cross_comes_first(self) -> Self:
        if self.cue_s < self.cross_s + 0.3:
            raise ValueError("the arrow (cue_s) must come at least 0.3 s after the cross (cross_s)")
        return self

    @property
    def abilities(self) -> Sequence[Ability]:
        return [
            SourceCues(unused_settings=("cross_s", "cue_s", "rest_s")),
            DecoderAliases({"swlda": "sl-p300", "csp": "csp-mi"}),
        ]

    @classmethod
    def all_classes(cls) -> Collection[str]:
        return CUES.values()

    @property
    def cues(self) -> dict[str, str]:
        return CUES

    @property
    def fixation_cues(self) -> Collection[str]:
        return [code for code, name in CUES.items() if name == "imagine"]

    @property
    def arrow_s(self) -> float:
        """The seconds for which the arrow shows: a little longer than all the rounds of flashes."""
        return self.rounds * self.round_s + _ARROW_OUTLASTS_S

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, round(self.arrow_s + _LAST_RESPONSE_S, 3)

    def trial_s(self, phase: Phase) -> float:
        return self.cue_s + self.arrow_s + self.rest_s

    def instructions(self, phase: Phase) -> Scene:
        return message(
            "Eight buttons will flash",
            "Up arrow: watch the top middle button.",
            "Count its flashes silently.",
            "Right arrow: imagine squeezing your right hand.",
            "Keep your eyes on the arrow meanwhile.",
            "The bars show what the computer recognises." if phase == "feedback" else "",
        )

    def examples(self, phase: Phase) -> Sequence[Scene]:
        board = Board(self.contrast_percent)
        return [
            board.scene(*scaled(_centre(cue, None), 2.5, (0, 0)), marked=TOP_BUTTON if cue == "attend" else 0)
            for cue in self.classes
        ]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        if conditions.follow_source:
            return FollowedHybridRun(self, phase, n_trials)
        return HybridRun(self, phase, n_trials, conditions.seed, self.opening(phase, break_s))

    def for_model(self, classes: Sequence[str], window_s: tuple[float, float]) -> Self:
        """Return the protocol with as many rounds as fit a model's epoch. Raise ValueError for other classes."""
        rounds = max(1, round((window_s[1] - _LAST_RESPONSE_S - _ARROW_OUTLASTS_S) / self.round_s))
        return FlashProtocol.for_model(self.changed(rounds=rounds), classes, window_s)
