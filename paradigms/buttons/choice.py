"""The choice board: pick a button by attending to it, and confirm it by imagining the right hand."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import takewhile
from statistics import mean
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator

from paradigms import markers
from paradigms.buttons.board import BUTTONS, N_BUTTONS, P300_SITES, Board, FlashProtocol, flash, flash_order
from paradigms.buttons.choice_results import choice_results
from paradigms.buttons.evidence import NONE, Evidence
from paradigms.cues import split_trials
from paradigms.paradigm import Output, Paradigm, Phase, RunConditions, Step
from paradigms.protocol import Companion, setting
from paradigms.record import RunLog, TrialRecord
from paradigms.results import Results
from paradigms.scene import BLUE, FIXATION, GREY, WHITE, Phrase, Scene, Shape, Text, message
from paradigms.script import Opening, Scripted

PROMPT, PICKED, CONFIRM = "prompt:", "picked:", "confirm"  # the first two with a button's number, or 0
CONFIRM_CUES = {"770": "confirm", "still": "cancel"}
NOTHING = "(nothing)"
_FREE = "free"
_PROMPT_S, _CONFIRM_S, _RESULT_S, _PATIENCE_S = 2.0, 3.5, 2.0, 1.5
_MAX_LABEL = 16
_ROOM = 0.66  # between the buttons at the sides


def _words(*lines: str, colour: str = WHITE) -> list[Text]:
    return [
        Text(line, (0.0, 0.035 * (len(lines) - 1) - 0.07 * row), 0.042, colour, _ROOM) for row, line in enumerate(lines)
    ]


def _around_fixation(above: str, *below: str) -> list[Shape]:
    """Short lines that can be read without a look away. No button is marked meanwhile."""
    lower = (Text(line, (0.0, -0.045 - 0.045 * row), 0.032, room=_ROOM) for row, line in enumerate(below))
    return [FIXATION, Text(above, (0.0, 0.045), 0.032 if len(below) == 1 else 0.045, room=_ROOM), *lower]


class ChoiceRun(Scripted):
    takes_decisions = False

    def __init__(self, protocol: "ChoiceProtocol", phase: Phase, n_trials: int, seed: int, opening: Opening) -> None:
        self._protocol, self._calibrating = protocol, phase == "calibration"
        prompts = [str(button) for button in (2, 5, 8, NONE, 3, 6, 1, 4, 7) if button or not self._calibrating]
        super().__init__(prompts if protocol.guided or self._calibrating else [_FREE], n_trials, seed, opening)
        self._board = Board(protocol.contrast_percent, protocol.outcomes[1:])
        self._flashed: list[int] = []
        self._first_flash = self._n_confirmations = 0
        self._evidence = Evidence(1.0, 1)
        self._pick: int | None = None
        self._confirmed: dict[int, bool] = {}
        self._imagine = [index % 2 == 0 for index in range(n_trials)]
        self.random.shuffle(self._imagine)

    def saw(self, time: float, label: str) -> None:
        if label.startswith(markers.FLASH):
            self._flashed.append(int(label.removeprefix(markers.FLASH)))
        self._n_confirmations += label == CONFIRM

    def take(self, outputs: Sequence[Output]) -> None:
        for output in (output for output in outputs if output.final):
            if output.companion:
                self._confirmed[output.trial] = output.probabilities[0] > 0.5
            elif output.trial >= self._first_flash and self._pick is None:
                self._evidence.add(self._flashed[output.trial], output.probabilities[0])
                self._pick = self._evidence.pick()

    def trial(self, cue: str) -> Iterator[Step]:
        target, board, self.in_trial = None if cue == _FREE else int(cue), self._board, True
        asking = {
            None: ("Look at what you want.", "Or look at nothing."),
            NONE: ("This time, look here.", "Ignore the buttons."),
        }
        lines = asking.get(target) or ("Look at this button:", board.labels[int(cue) - 1])
        codes = [markers.TRIAL_START] if target is None else [markers.TRIAL_START, f"{PROMPT}{target}"]
        yield from self.show(board.scene(*_words(*lines), marked=target or 0), _PROMPT_S, *codes)
        yield from self._flash(target)
        if self._calibrating:
            yield from self._practise_confirming()
            self.complete()
            yield from self.show(board.scene(), 1.0, markers.TRIAL_END)
        else:
            yield from self._settle(target, self._pick or NONE)

    def _flash(self, target: int | None) -> Iterator[Step]:
        protocol = self._protocol
        rounds = protocol.calibration_rounds if self._calibrating else protocol.max_rounds
        self._evidence = Evidence(protocol.certainty_percent / 100, rounds)
        self._first_flash, self._pick = len(self._flashed), None
        order = takewhile(lambda _: self._pick is None, flash_order(self.random, rounds))
        yield from flash(self, protocol, order, lambda lit: self._board.scene(lit=lit), target)
        until = self.now + (1.0 if self._calibrating else _PATIENCE_S)
        while self._pick is None and self.now < until:
            yield Step(self._board.scene())

    def _practise_confirming(self) -> Iterator[Step]:
        if self._protocol.confirm:
            imagine = self._imagine[self.tally.done]
            lines = ("Right hand", "Imagine squeezing it") if imagine else ("Keep still", "Imagine nothing")
            yield from self.show(
                self._board.scene(*_around_fixation(*lines)), _CONFIRM_S, "770" if imagine else "still"
            )

    def _settle(self, target: int | None, pick: int) -> Iterator[Step]:
        board, chosen, number = self._board, pick, self._n_confirmations
        yield Step(board.scene(marked=pick), (f"{PICKED}{pick}",))
        if pick and self._protocol.confirm:
            lines = (Phrase("{word}?", word=board.labels[pick - 1]), "Yes: right hand", "No: keep still")
            truth = [] if target is None else ["770" if pick == target else "still"]
            yield from self.show(board.scene(*_around_fixation(*lines)), _CONFIRM_S, CONFIRM, *truth)
            until = self.now + _PATIENCE_S
            while number not in self._confirmed and self.now < until:
                yield Step()
            chosen = pick if self._confirmed.get(number) else NONE
        self.complete()
        self.tally.scored += target is not None
        self.tally.hits += chosen == target
        said = (
            [Text(board.labels[chosen - 1], height=0.07, colour=BLUE, room=_ROOM)]
            if chosen
            else _words("Nothing chosen", colour=GREY)
        )
        codes = [markers.CHOSEN + board.labels[chosen - 1]] if chosen else []
        yield from self.show(board.scene(*said, marked=chosen), _RESULT_S, *codes, markers.TRIAL_END)


class ChoiceProtocol(FlashProtocol):
    title: ClassVar[str] = "Choice board"
    electrodes: ClassVar[tuple[str, ...]] = ("C3", "C4", *P300_SITES)
    kind: ClassVar[str] = "flash"
    decoders: ClassVar[tuple[str, ...]] = ("erp", "swlda")
    feedback_fields: ClassVar[tuple[str, ...]] = (
        "labels",
        "guided",
        "confirm",
        "certainty_percent",
        "contrast_percent",
    )

    paradigm: Literal["choice"] = "choice"
    labels: str = Field(
        "Yes, No, Water, Help, Pain, Cold, Tired, Thanks",
        title="Labels",
        description="Eight, separated by commas, clockwise from the top left.",
    )
    guided: bool = Field(True, title="Ask for given buttons", description="Off, the subject chooses freely, unscored.")
    confirm: bool = Field(True, title="Confirm with imagery", description="Off, a button is chosen once it is picked.")
    calibration_rounds: int = setting(6, 2, 20, "Rounds in calibration", "In each, all eight buttons flash once.")
    max_rounds: int = setting(12, 2, 30, "Most rounds per choice", "If that is not enough, nothing is picked.")
    certainty_percent: float = setting(
        99.0, 60, 99.99, "Stop flashing at", "Higher is slower, with fewer false choices."
    )

    @field_validator("labels")
    @classmethod
    def _eight_labels(cls, text: str) -> str:
        labels = [label.strip() for label in text.split(",")]
        if len(labels) != N_BUTTONS or len(set(labels) - {"", NOTHING}) != N_BUTTONS:
            raise ValueError(f"give {N_BUTTONS} different labels, separated by commas")
        if max(map(len, labels)) > _MAX_LABEL:
            raise ValueError(f"a label can have at most {_MAX_LABEL} characters")
        return text

    @classmethod
    def all_classes(cls) -> Collection[str]:
        return "target", "nontarget"

    @property
    def cues(self) -> dict[str, str]:
        return {markers.TARGET: "target", markers.NON_TARGET: "nontarget"}

    @property
    def triggers(self) -> Collection[str]:
        return {f"{markers.FLASH}{button}" for button in BUTTONS}

    @property
    def fixation_cues(self) -> Collection[str]:
        return {CONFIRM, *CONFIRM_CUES}

    @property
    def companion(self) -> Companion | None:
        # The subject's eyes have just been on a button, so the slow potential is left out.
        confirming = Companion("bayes", CONFIRM_CUES, CONFIRM, (0.0, _CONFIRM_S), {"slow_potential": False})
        return confirming if self.confirm else None

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, 0.8

    @property
    def outcomes(self) -> tuple[str, ...]:
        return NOTHING, *(label.strip() for label in self.labels.split(","))

    @property
    def likeness(self) -> str:
        return f"{self.certainty_percent:g} % certainty, {'with' if self.confirm else 'without'} confirming"

    def trial_s(self, phase: Phase) -> float:
        rounds = self.calibration_rounds if phase == "calibration" else self.max_rounds
        return _PROMPT_S + rounds * self.round_s + _CONFIRM_S * self.confirm + _RESULT_S

    def instructions(self, phase: Phase) -> Scene:
        confirming = {
            "calibration": ("Then look at the middle, and do what it says.",),
            "feedback": (
                "Then a word shows in the middle.",
                "If it is yours, imagine squeezing your right hand.",
                "If it is not, keep still.",
            ),
        }
        return message(
            "Eight buttons will flash",
            "Watch one, and count its flashes silently.",
            *(confirming[phase] if self.confirm else ()),
        )

    def examples(self, phase: Phase) -> Sequence[Scene]:
        board = Board(self.contrast_percent, self.outcomes[1:])
        return [
            board.scene(marked=3),
            board.scene(lit=3, marked=3),
            board.scene(Text(board.labels[2], height=0.12, room=_ROOM)),
        ]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        return ChoiceRun(self, phase, n_trials, conditions.seed, self.opening(phase, break_s))

    def trials(self, log: RunLog) -> list[TrialRecord]:
        records = []
        for trial in split_trials(log.markers):
            prompt, decision = trial.value(PROMPT), trial.value(markers.CHOSEN) or NOTHING
            cue = None if prompt is None else self.outcomes[int(prompt)]
            records.append(
                TrialRecord(trial.start, trial.end, cue, trial.void, decision if trial.value(PICKED) else None)
            )
        # An imported recording has flashes, but no choices.
        return records or super().trials(log)

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        kept = (trial for trial in split_trials(log.markers) if (trial.start, trial.end) not in excluded)
        settled = [trial for trial in kept if not trial.void and trial.value(PICKED)]
        asked = [trial for trial in settled if trial.value(PROMPT) not in (None, str(NONE))]
        idle = [trial for trial in settled if trial.value(PROMPT) == str(NONE)]
        chosen = [trial for trial in settled if trial.value(markers.CHOSEN)]
        confirming = [trial for trial in settled if trial.values(CONFIRM) and trial.value(PROMPT)]
        found = {
            "choices": [trial.value(markers.CHOSEN) for trial in chosen],
            "seconds_per_choice": mean(trial.end - trial.start - _PROMPT_S for trial in chosen) if chosen else None,
            "asked": len(asked),
            "picked_right": sum(trial.value(PICKED) == trial.value(PROMPT) for trial in asked),
            "idle": len(idle),
            "false_choices": sum(trial.value(markers.CHOSEN) is not None for trial in idle),
            "confirmations": len(confirming),
            "confirmed_right": sum(
                (trial.value(PICKED) == trial.value(PROMPT)) == bool(trial.value(markers.CHOSEN))
                for trial in confirming
            ),
        }
        return {"choice": found} if settled else {}

    def results(self, runs: Sequence[Mapping[str, Any]]) -> Results:
        return choice_results([run["choice"] for run in runs])

    def for_recording(self, classes: Sequence[str], imagery_s: float) -> Self:
        return self.changed(confirm=False).for_model(classes, self.window_s)
