"""A run of the choice board: flash until a button is picked, then have it confirmed."""

from collections.abc import Generator, Iterator, Sequence
from itertools import takewhile

from paradigms import markers
from paradigms.buttons.board import Board, ChoiceSettings, flash, flash_order
from paradigms.buttons.dynamic_stopping import NONE, ButtonPosterior
from paradigms.paradigm import Output, Phase, Step
from paradigms.scene import BLUE, FIXATION, GREY, WHITE, Phrase, Shape, Text
from paradigms.script import Opening, Scripted

PROMPT = "prompt:"  # followed by the number of the button that is asked for, or 0 for none
PICKED = "picked:"  # followed by the number of the button that the flashes point to, or 0 for none
CONFIRM = "confirm"  # starts the imagery that confirms a pick
_IMAGINE, _STILL = markers.CUES["right"], "still"
CONFIRM_CUES = {_IMAGINE: "confirm", _STILL: "cancel"}
_FREE = "free"
PROMPT_S = 2.0
CONFIRM_S = 3.5
RESULT_S = 2.0
_PATIENCE_S = 1.5  # how long a trial waits for a decoder's last output
ROOM = 0.66  # the width for text between the buttons at the sides


def _centred_lines(*lines: str, colour: str = WHITE) -> list[Text]:
    """Return lines of text, centred between the buttons."""
    return [
        Text(line, (0.0, 0.035 * (len(lines) - 1) - 0.07 * row), 0.042, colour, ROOM) for row, line in enumerate(lines)
    ]


def _around_fixation(above: str, *below: str) -> list[Shape]:
    """Return the fixation point with short lines above and below it, which can be read without looking away."""
    lower = (Text(line, (0.0, -0.045 - 0.045 * row), 0.032, room=ROOM) for row, line in enumerate(below))
    return [FIXATION, Text(above, (0.0, 0.045), 0.032 if len(below) == 1 else 0.045, room=ROOM), *lower]


class ChoiceRun(Scripted):
    """A calibration or feedback run of the choice board, in which each trial is one attempt to choose a button.

    In calibration, and in `guided` feedback, the subject is told which button to look at. Guided feedback also has some
    trials in which the subject is told to ignore the buttons.
    """

    takes_decisions = False

    def __init__(
        self,
        protocol: ChoiceSettings,
        labels: tuple[str, ...],
        phase: Phase,
        n_trials: int,
        seed: int,
        opening: Opening,
        *,
        guided: bool,
    ) -> None:
        self._protocol = protocol
        self._calibrating = phase == "calibration"
        prompts = [str(button) for button in (2, 5, 8, NONE, 3, 6, 1, 4, 7) if button != NONE or not self._calibrating]
        super().__init__(prompts if guided or self._calibrating else [_FREE], n_trials, seed, opening)
        self._board = Board(protocol.contrast_percent, labels)
        self._middle: Sequence[Shape] = ()  # what stays between the buttons while they flash
        self._flashed: list[int] = []
        self._first_flash = self._n_confirmations = 0
        self._posterior = ButtonPosterior(1.0, 1)
        self._pick: int | None = None
        self._confirmed: dict[int, bool] = {}
        self._imagine = [index % 2 == 0 for index in range(n_trials)]
        self.random.shuffle(self._imagine)

    def saw(self, time: float, label: str) -> None:
        if label.startswith(markers.FLASH):
            self._flashed.append(int(label.removeprefix(markers.FLASH)))
        elif label == CONFIRM:
            self._n_confirmations += 1

    def take(self, outputs: Sequence[Output]) -> None:
        for output in (output for output in outputs if output.final):
            if output.companion:
                self._confirmed[output.trial] = output.probabilities[0] > 0.5
            elif output.trial >= self._first_flash and self._pick is None:
                self._posterior.add(self._flashed[output.trial], output.probabilities[0])
                self._pick = self._posterior.pick()

    def trial(self, cue: str) -> Iterator[Step]:
        target = None if cue == _FREE else int(cue)
        board = self._board
        self.in_trial = True
        if target is None:
            lines = ("Look at what you want.", "Or look at nothing.")
        elif target == NONE:
            lines = ("This time, look here.", "Ignore the buttons.")
        else:
            lines = ("Look at this button:", board.labels[target - 1])
        codes = [markers.TRIAL_START] if target is None else [markers.TRIAL_START, f"{PROMPT}{target}"]
        yield from self.show(board.scene(*_centred_lines(*lines), marked=target or 0), PROMPT_S, *codes)
        yield from self._flash(target)
        if self._calibrating:
            yield from self._practise_confirming()
            self.complete()
            yield from self.show(board.scene(), 1.0, markers.TRIAL_END)
        else:
            yield from self._settle(target)

    def _flash(self, target: int | None) -> Iterator[Step]:
        """Flash until a button is picked or the rounds are used up, and wait for the decoder's last outputs.

        `target` is the button that was asked for, 0 for no button, or None if the subject chooses freely.
        """
        protocol = self._protocol
        rounds = protocol.calibration_rounds if self._calibrating else protocol.max_rounds
        self._posterior = ButtonPosterior(protocol.certainty_percent / 100, rounds)
        self._first_flash = len(self._flashed)
        self._pick = None
        order = takewhile(lambda _: self._pick is None, flash_order(self.random, rounds))
        yield from flash(self, protocol, order, lambda lit: self._board.scene(*self._middle, lit=lit), target)
        until = self.now + (1.0 if self._calibrating else _PATIENCE_S)
        while self._pick is None and self.now < until:
            yield Step(self._board.scene(*self._middle))

    def _practise_confirming(self) -> Iterator[Step]:
        """Cue right-hand imagery or keeping still, as a calibration trial for the decoder that confirms picks.

        Nothing is shown if the protocol does not ask for confirming.
        """
        if self._protocol.confirm:
            imagine = self._imagine[self.tally.done]
            lines = ("Right hand", "Imagine squeezing it") if imagine else ("Keep still", "Imagine nothing")
            yield from self.show(
                self._board.scene(*_around_fixation(*lines)), CONFIRM_S, _IMAGINE if imagine else _STILL
            )

    def _choose(self, target: int | None) -> Generator[Step, None, int]:
        """Have the subject confirm the picked button by imagery, if the protocol asks for that, and score the trial.

        `target` is the button that was asked for, or None for a free choice, which is not scored. Returns the chosen
        button, or `NONE` if nothing was picked or the pick was not confirmed.
        """
        board = self._board
        number = self._n_confirmations
        chosen = pick = NONE if self._pick is None else self._pick
        yield Step(board.scene(*self._middle, marked=pick), (f"{PICKED}{pick}",))
        if pick and self._protocol.confirm:
            lines = (Phrase("{word}?", word=board.labels[pick - 1]), "Yes: right hand", "No: keep still")
            truth = []
            if target is not None:
                truth.append(_IMAGINE if pick == target else _STILL)
            yield from self.show(board.scene(*_around_fixation(*lines)), CONFIRM_S, CONFIRM, *truth)
            until = self.now + _PATIENCE_S
            while number not in self._confirmed and self.now < until:
                yield Step()
            chosen = pick if self._confirmed.get(number) else NONE
        self.complete()
        if target is not None:
            self.tally.scored += 1
        if chosen == target:
            self.tally.hits += 1
        return chosen

    def _settle(self, target: int | None) -> Iterator[Step]:
        """Have the picked button confirmed and scored against `target`, the button asked for. Then show the choice."""
        board = self._board
        chosen = yield from self._choose(target)
        if chosen:
            label = board.labels[chosen - 1]
            said = [Text(label, height=0.07, colour=BLUE, room=ROOM)]
            codes = [markers.CHOSEN + label]
        else:
            said = _centred_lines("Nothing chosen", colour=GREY)
            codes = []
        yield from self.show(board.scene(*said, marked=chosen), RESULT_S, *codes, markers.TRIAL_END)
