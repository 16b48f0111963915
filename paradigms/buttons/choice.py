"""The choice board: pick a button by attending to it, and confirm it by imagining the right hand."""

from collections.abc import Collection, Mapping, Sequence
from statistics import mean
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator

from paradigms import markers
from paradigms.buttons.board import BUTTONS, MAX_LABEL, N_BUTTONS, NOTHING, P300_SITES, Board, ChoiceSettings
from paradigms.buttons.choice_run import (
    CONFIRM,
    CONFIRM_CUES,
    CONFIRM_S,
    PICKED,
    PROMPT,
    PROMPT_S,
    RESULT_S,
    ROOM,
    ChoiceRun,
)
from paradigms.buttons.dynamic_stopping import NONE
from paradigms.markers import split_trials
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.protocol.abilities import Ability, CompanionDecoder
from paradigms.record import RunLog, TrialRecord
from paradigms.results import Measure, Results, TrialStep
from paradigms.scene import Scene, Text, message

_COUNTS = ("asked", "picked_right", "idle", "false_choices", "confirmations", "confirmed_right")


class BoardProtocol(ChoiceSettings):
    """The base of the choice board's and the speller's protocols, so that one model drives both."""

    electrodes: ClassVar[tuple[str, ...]] = ("C3", "C4", *P300_SITES)
    kind: ClassVar[str] = "flash"
    decoders: ClassVar[tuple[str, ...]] = ("erp", "swlda")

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
    def abilities(self) -> Sequence[Ability]:
        if not self.confirm:
            return []
        # The subject's eyes have just been on a button, so the slow potential is left out.
        return [CompanionDecoder("bayes", CONFIRM_CUES, CONFIRM, (0.0, CONFIRM_S), {"slow_potential": False})]

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, 0.8

    @property
    def condition(self) -> str:
        return f"{self.certainty_percent:g} % certainty, {'with' if self.confirm else 'without'} confirming"

    def trial_s(self, phase: Phase) -> float:
        rounds = self.calibration_rounds if phase == "calibration" else self.max_rounds
        confirm_s = CONFIRM_S if self.confirm else 0.0
        return PROMPT_S + rounds * self.round_s + confirm_s + RESULT_S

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


class ChoiceProtocol(BoardProtocol):
    """The protocol of the choice board: eight labelled buttons, picked by the P300."""

    title: ClassVar[str] = "Choice board"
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

    @field_validator("labels")
    @classmethod
    def _eight_labels(cls, text: str) -> str:
        labels = [label.strip() for label in text.split(",")]
        if len(labels) != N_BUTTONS or len(set(labels) - {"", NOTHING}) != N_BUTTONS:
            raise ValueError(f"give {N_BUTTONS} different labels, separated by commas")
        if max(map(len, labels)) > MAX_LABEL:
            raise ValueError(f"a label can have at most {MAX_LABEL} characters")
        return text

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The outcome "(nothing)" and then the eight labels, so that each index is a button's number."""
        return NOTHING, *(label.strip() for label in self.labels.split(","))

    @property
    def sent_outcomes(self) -> tuple[str, ...]:
        return self.outcomes[1:]

    def examples(self, phase: Phase) -> Sequence[Scene]:
        board = Board(self.contrast_percent, self.outcomes[1:])
        return [
            board.scene(marked=3),
            board.scene(lit=3, marked=3),
            board.scene(Text(board.labels[2], height=0.12, room=ROOM)),
        ]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        return ChoiceRun(
            self, self.outcomes[1:], phase, n_trials, conditions.seed, self.opening(phase, break_s), guided=self.guided
        )

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return one trial for each attempt to choose, with the label that was asked for and the one chosen."""
        records = []
        for trial in split_trials(log.markers):
            prompt = trial.value(PROMPT)
            cue = None if prompt is None else self.outcomes[int(prompt)]
            decision = None
            if trial.value(PICKED):
                decision = trial.value(markers.CHOSEN) or NOTHING
            records.append(TrialRecord(trial.start, trial.end, cue, trial.void, decision))
        # An imported recording has flashes, but no choices.
        return records or super().trials(log)

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        """Return a run's choices, their mean time in seconds, and the counts that `choice_results` reports.

        Those count right picks, right confirmations, and false choices when no button was asked for. Void trials are
        left out, and so are those whose (start, end) is in `excluded`.
        """
        kept = (trial for trial in split_trials(log.markers) if (trial.start, trial.end) not in excluded)
        settled = [trial for trial in kept if not trial.void and trial.value(PICKED)]
        asked = [trial for trial in settled if trial.value(PROMPT) not in (None, str(NONE))]
        idle = [trial for trial in settled if trial.value(PROMPT) == str(NONE)]
        chosen = [trial for trial in settled if trial.value(markers.CHOSEN)]
        confirming = [trial for trial in settled if trial.values(CONFIRM) and trial.value(PROMPT)]
        found = {
            "choices": [trial.value(markers.CHOSEN) for trial in chosen],
            "seconds_per_choice": mean(trial.end - trial.start - PROMPT_S for trial in chosen) if chosen else None,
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


def choice_results(runs: Sequence[Mapping[str, Any]]) -> Results:
    """Return the choice board's results over some runs, from each run's counts and choices."""
    counts = {key: sum(run.get(key, 0) for run in runs) for key in _COUNTS}
    choices = [choice for run in runs for choice in run["choices"]]
    seconds = sum(run["seconds_per_choice"] * len(run["choices"]) for run in runs if run["choices"])
    seconds_each = seconds / len(choices) if choices else None
    lines, measures = [], []
    if counts["asked"]:
        lines.append(
            f"Picked as asked, before confirming: {counts['picked_right']} of {counts['asked']}. "
            f"False choices while idle: {counts['false_choices']} of {counts['idle']}."
        )
    if counts["confirmations"]:
        lines.append(f"Confirmed or refused as it should be: {counts['confirmed_right']} of {counts['confirmations']}.")
    if seconds_each:
        lines.append(f"Chosen, in {seconds_each:.1f} s each: {', '.join(choices)}.")
        measures.append(Measure("Time per choice", seconds_each, "Seconds", "Of the choices that were made."))
    data = {"choice": counts | {"choices": choices, "seconds_per_choice": seconds_each}}
    steps = [
        TrialStep("picking", counts["picked_right"], counts["asked"], 1 / N_BUTTONS),
        TrialStep("confirming", counts["confirmed_right"], counts["confirmations"], 1 / 2),
    ]
    return Results(lines, data, measures=measures, steps=steps, seconds_per_selection=seconds_each)
